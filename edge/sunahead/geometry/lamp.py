"""Telling a lamp from the sun under a wrong clock: only the sun moves."""

import math

from sunahead.arrays import Array

_WATCH_S = 600.0  # the sun moves two and a half degrees
_LEAST_MOVE, _SAME_DISK = 0.004, 0.08  # in picture widths


class LampWatch:
    def __init__(self) -> None:
        self._place: Array | None = None
        self._since_s = 0.0
        self._stood_still: bool | None = None

    def stands_still(self, place: Array, time_s: float) -> bool | None:
        """None until the disk at `place` has been watched for long enough."""
        moved = math.inf if self._place is None else math.dist(place, self._place)
        if moved > _SAME_DISK:
            self._place, self._since_s, self._stood_still = place, time_s, None
        elif time_s - self._since_s >= _WATCH_S:
            self._place, self._since_s, self._stood_still = place, time_s, moved < _LEAST_MOVE
        return self._stood_still
