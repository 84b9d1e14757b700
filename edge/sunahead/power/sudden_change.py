"""A performance ratio that has just changed: a string trips, or snow slides off.

The calibration takes minutes of sun to follow. This follows at once, but it holds only while the
meter answers, and is never saved.
"""

import math

from sunahead.maths.trailing import RecentSeries

_SAME = (0.7, 1.3)  # thin cloud and bright edges move a reading this far under a "clear" sun
_STEADY = 1.05  # no cloud that the picture misses holds the light as still as a loss does
_BRIGHTEST_EDGE = 1.3
_LEAST_RATIO = 1e-4
_BRIGHT_KEPT_S, _CHANGE_KEPT_S = 300.0, 900.0


class SuddenChange:
    def __init__(self, confirmed_s: float) -> None:
        """A change counts once it has been steady for `confirmed_s` under a clear sun."""
        self._confirmed_s = confirmed_s
        self.forget()

    def forget(self) -> None:
        self._ratio: float | None = None
        self._seen_s = -math.inf
        self._different = RecentSeries(self._confirmed_s)
        self._since_sun = RecentSeries(_BRIGHT_KEPT_S)

    def update(self, time_s: float, ratio: float, calibrated: float, *, is_clear: bool) -> None:
        """`ratio` is a new reading over the usual clear value."""
        different = self._different
        if is_clear and not _SAME[0] <= ratio / calibrated <= _SAME[1]:
            different.add(time_s, ratio)
            has_lasted = time_s - different.times_s[0] >= self._confirmed_s
            is_steady = max(different.values) <= _STEADY * min(different.values)
            if self._ratio is not None or (has_lasted and is_steady):
                self._ratio, self._seen_s = ratio, time_s
        else:
            different.clear()
            if is_clear or (self._ratio is not None and ratio > _BRIGHTEST_EDGE * self._ratio):
                self._ratio = None
        if is_clear:
            self._since_sun.clear()
        self._since_sun.add(time_s, ratio)

    def performance_ratio(self, time_s: float, calibrated: float) -> float:
        """No cloud's edge adds much light, so a bright reading raises it in any weather."""
        if time_s - self._seen_s > _CHANGE_KEPT_S:
            self._ratio = None
        ratios = self._since_sun
        is_recent = ratios and time_s - ratios.times_s[-1] <= _BRIGHT_KEPT_S
        brightest = max(ratios.values) if is_recent else 0.0
        ratio = calibrated if self._ratio is None else self._ratio
        return max(ratio, brightest / _BRIGHTEST_EDGE, _LEAST_RATIO)
