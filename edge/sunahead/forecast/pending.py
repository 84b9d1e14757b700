"""Forecasts that await their outcomes."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from sunahead.arrays import Array

Item = TypeVar("Item")


class Due(NamedTuple, Generic[Item]):
    item: Item
    lead: int
    """An index into the leads."""
    minutes: float
    """How much evidence the forecast is worth."""


@dataclass
class _Entry(Generic[Item]):
    time_s: float
    minutes: float
    item: Item
    next_lead: int = 0


class Pending(Generic[Item]):
    def __init__(self, leads_s: Array, every_s: float) -> None:
        self._leads_s: list[float] = leads_s.tolist()
        self._every_s = every_s
        self._entries: deque[_Entry[Item]] = deque()

    def __iter__(self) -> Iterator[Item]:
        return (entry.item for entry in self._entries)

    def clear(self) -> None:
        self._entries.clear()

    def wants_forecast(self, time_s: float) -> bool:
        return not self._entries or time_s - self._entries[-1].time_s >= self._every_s

    def add(self, time_s: float, variety: float, item: Item) -> None:
        """A forecast stands for the time since the last one, as far as the sky has `variety`."""
        since_s = time_s - self._entries[-1].time_s if self._entries else self._every_s
        self._entries.append(_Entry(time_s, min(since_s / 60, 1) * variety, item))

    def due(self, time_s: float, step_s: float) -> list[Due[Item]]:
        """Each lead is judged by the frame that is nearest to it, if that is near enough."""
        leads_s, due = self._leads_s, []
        for entry in self._entries:
            age_s = time_s - entry.time_s
            while (lead := entry.next_lead) < len(leads_s) and age_s + step_s / 2 >= leads_s[lead]:
                entry.next_lead += 1
                if abs(age_s - leads_s[lead]) <= 3 + 0.1 * leads_s[lead]:
                    due.append(Due(entry.item, lead, entry.minutes))
        while self._entries and self._entries[0].next_lead == len(leads_s):
            self._entries.popleft()
        return due
