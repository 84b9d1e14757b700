"""Timing the stages from outside, so that they need no clock of their own."""

from collections.abc import Callable
from typing import TypeAlias

Lap: TypeAlias = Callable[[str], None]
"""A stage calls this with its name when it is done."""


def untimed(_stage: str) -> None:
    """The `Lap` of a caller that keeps no time."""


class Stopwatch:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.stage_s: dict[str, float] = {}
        self._clock = clock
        self._last_s = clock()

    def lap(self, stage: str) -> None:
        now_s = self._clock()
        self.stage_s[stage] = self.stage_s.get(stage, 0.0) + now_s - self._last_s
        self._last_s = now_s
