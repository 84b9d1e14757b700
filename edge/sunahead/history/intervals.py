"""Records which time could be judged, and what was in the way for the rest."""

from typing import NamedTuple

from sunahead.history.moments import State

LONGEST_INTERVAL_S = 3 * 3600
"""The writer cuts intervals sooner than this, so a search need not look further back."""

_LONGEST_STEP_S = 600
"""A longer step is a jump of the clock, or a pause of the whole daemon."""
_LARGEST_SETBACK_S = 30


class Interval(NamedTuple):
    unix_s: float
    length_s: float
    state: State

    @property
    def end_s(self) -> float:
        return self.unix_s + self.length_s


class IntervalRecorder:
    """Each method returns the interval that it has completed, if any.

    Time that no interval covers was not judged, so a power cut needs no record of its own.
    """

    def __init__(self) -> None:
        self._start_s = self._end_s = 0.0
        self._state: State | None = None

    def add(self, unix_s: float, state: State) -> list[Interval]:
        """`state` holds for the time since the last call."""
        step_s, completed = unix_s - self._end_s, []
        if self._state is None or not -_LARGEST_SETBACK_S <= step_s <= _LONGEST_STEP_S:
            completed = self.unfinished()
            self._start_s = self._end_s = unix_s
        elif state != self._state and self._end_s > self._start_s:
            completed = self.cut()
        self._state, self._end_s = state, max(self._end_s, unix_s)
        return completed

    def cut(self) -> list[Interval]:
        completed, self._start_s = self.unfinished(), self._end_s
        return completed

    def unfinished(self) -> list[Interval]:
        if self._state is None:
            return []
        start_s, end_s = round(self._start_s), round(self._end_s)
        return [Interval(start_s, end_s - start_s, self._state)]
