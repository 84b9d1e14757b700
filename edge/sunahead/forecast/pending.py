"""Forecasts that await their outcomes."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

from sunahead.arrays import Array

Item = TypeVar("Item")

_ADD_EVERY_S = 9.0  # closer forecasts share their errors
_TOLERANCE_S, _TOLERANCE_SHARE = 3.0, 0.1  # a frame further from the lead says little about it


class Due(NamedTuple, Generic[Item]):
    item: Item
    lead: int
    """An index into the leads."""
    minutes: float
    """How much evidence the forecast is worth."""


class Pending(Generic[Item]):
    def __init__(self, leads_s: Array) -> None:
        self._added_s = -math.inf
        self._queues: dict[float, deque[tuple[float, Item, float]]] = {
            lead_s: deque() for lead_s in leads_s.tolist()
        }

    def __iter__(self) -> Iterator[Item]:
        return (item for _, item, _ in self._queues[max(self._queues)])

    def clear(self) -> None:
        for queue in self._queues.values():
            queue.clear()

    def wants_forecast(self, time_s: float, sample_weight: float) -> bool:
        return sample_weight > 0 and time_s - self._added_s >= _ADD_EVERY_S

    def add(self, time_s: float, sample_weight: float, item: Item) -> None:
        """A forecast stands for the time since the last one, times its `sample_weight`."""
        minutes = min((time_s - self._added_s) / 60, 1) * sample_weight
        self._added_s = time_s
        for lead_s, queue in self._queues.items():
            queue.append((time_s + lead_s, item, minutes))

    def due(self, time_s: float, step_s: float) -> list[Due[Item]]:
        """Each lead is judged by the frame that is nearest to it, if that is near enough."""
        due = []
        for lead, (lead_s, queue) in enumerate(self._queues.items()):
            while queue and queue[0][0] <= time_s + step_s / 2:
                due_s, item, minutes = queue.popleft()
                if abs(time_s - due_s) <= _TOLERANCE_S + _TOLERANCE_SHARE * lead_s:
                    due.append(Due(item, lead, minutes))
        return due
