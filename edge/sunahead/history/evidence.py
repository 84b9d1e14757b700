"""The warning's contingency table and the power's squared errors, beside those of no camera.

The table counts seconds. F1 = 2 hits / (2 hits + false alarms + misses).
"""

import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Series
from sunahead.history.moments import SAME_S, Moment, metered_w
from sunahead.report import LEADS_S, Report
from sunahead.status import Flag

POWER_LEAD_S = 60
_LATEST_OUTCOME_S = 2 * POWER_LEAD_S


class Evidence(NamedTuple):
    """Every field is a sum, so that minutes add up to days."""

    unix_s: float = 0
    """The minute in which these outcomes became known."""
    sunny_s: float = 0
    warned_s: float = 0
    """Of the sunny time."""
    judged_s: float = 0
    """Sunny time after which a whole warning window was watched."""
    due_s: float = 0
    """Of that, the time which shade followed within the window: the hits and the misses."""
    hit_s: float = 0
    false_s: float = 0
    """The judged time under warning that shade did and did not follow."""
    rule_hit_s: float = 0
    rule_false_s: float = 0
    """The same, for the rule "warn if there was shade within the last window"."""
    power_samples: float = 0
    squared_error_w2: float = 0
    meter_alone_squared_error_w2: float = 0
    held_squared_error_w2: float = 0

    @property
    def warned_share(self) -> float | None:
        return _share(self.warned_s, self.sunny_s)

    @property
    def precision(self) -> float | None:
        return _share(self.hit_s, self.hit_s + self.false_s)

    @property
    def recall(self) -> float | None:
        return _share(self.hit_s, self.due_s)

    @property
    def f1(self) -> float | None:
        return self._f1(self.hit_s, self.false_s)

    @property
    def always_on_f1(self) -> float | None:
        return self._f1(self.due_s, self.judged_s - self.due_s)

    @property
    def recent_shade_f1(self) -> float | None:
        return self._f1(self.rule_hit_s, self.rule_false_s)

    @property
    def no_camera_f1(self) -> float | None:
        """Of the better of the two rules."""
        return max(self.always_on_f1 or 0, self.recent_shade_f1 or 0) if self.due_s else None

    @property
    def rmse_w(self) -> float | None:
        return self._rmse_w(self.squared_error_w2)

    @property
    def meter_alone_rmse_w(self) -> float | None:
        """Of the meter's trend, or of holding its reading if that did better."""
        return self._rmse_w(min(self.meter_alone_squared_error_w2, self.held_squared_error_w2))

    def _f1(self, hit_s: float, false_s: float) -> float | None:
        return _share(2 * hit_s, hit_s + false_s + self.due_s)

    def _rmse_w(self, squares_w2: float) -> float | None:
        return math.sqrt(squares_w2 / self.power_samples) if self.power_samples else None


class _OpenWindow(NamedTuple):
    ends_s: float
    weight: float
    warning: bool
    rule: bool


class _OpenPower(NamedTuple):
    issued_s: float
    expected_w: Series
    meter_alone_w: Series
    held_w: float


class EvidenceCollector:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._sums: Counter[str] = Counter()
        self._shade_s = -math.inf
        self._windows: deque[_OpenWindow] = deque()
        self._powers: deque[_OpenPower] = deque()

    def add(self, moment: Moment) -> None:
        if math.isnan(moment.level):
            self._windows.clear()
            return
        self._close_windows(moment.time_s - SAME_S)
        if moment.is_low:
            self._shade_s = moment.time_s
        self._close_windows(moment.time_s + SAME_S)
        if moment.is_sunny and moment.weight:
            self._count(sunny_s=moment.weight, warned_s=moment.weight * moment.warning)
            rule = moment.time_s - self._shade_s <= self._window_s
            ends_s = moment.time_s + self._window_s
            self._windows.append(_OpenWindow(ends_s, moment.weight, moment.warning, rule))

    def add_power(self, report: Report) -> None:
        time_s, ac_w, power = report.frame.time_s, metered_w(report), report.power
        if Flag.REHEARSAL in report.flags:
            self._powers.clear()
            return
        while self._powers and time_s - self._powers[0].issued_s >= POWER_LEAD_S - SAME_S:
            issued = self._powers.popleft()
            if ac_w is not None and time_s - issued.issued_s <= _LATEST_OUTCOME_S:
                self._judge_power(issued, time_s - issued.issued_s, ac_w)
        if ac_w is not None and power and power.ac_w:
            alone_w = power.meter_alone_ac_w
            alone_w = np.full(len(LEADS_S), ac_w) if alone_w is None else alone_w
            self._powers.append(_OpenPower(time_s, power.ac_w.expected, alone_w, ac_w))

    def take(self, unix_s: float = 0) -> Evidence | None:
        """All that has been summed since the last call."""
        sums, self._sums = self._sums, Counter()
        # SQLite keeps a whole number in fewer bytes.
        rounded = {name: round(float(each), 0 if each > 100 else 1) for name, each in sums.items()}
        return Evidence(unix_s, **rounded) if sums else None

    def _close_windows(self, until_s: float) -> None:
        while self._windows and self._windows[0].ends_s <= until_s:
            ends_s, weight, warning, rule = self._windows.popleft()
            if self._shade_s > ends_s - self._window_s:
                self._count(due_s=weight, hit_s=weight * warning, rule_hit_s=weight * rule)
            else:
                self._count(false_s=weight * warning, rule_false_s=weight * rule)
            self._count(judged_s=weight)

    def _judge_power(self, issued: _OpenPower, lead_s: float, ac_w: float) -> None:
        expected_w, alone_w = (
            float(np.interp(lead_s, LEADS_S, series))
            for series in (issued.expected_w, issued.meter_alone_w)
        )
        if math.isfinite(expected_w + alone_w):
            self._count(
                power_samples=1,
                squared_error_w2=(expected_w - ac_w) ** 2,
                meter_alone_squared_error_w2=(alone_w - ac_w) ** 2,
                held_squared_error_w2=(issued.held_w - ac_w) ** 2,
            )

    def _count(self, **amounts: float) -> None:
        self._sums.update(amounts)


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
