"""Averages reports over each minute, beside what had been forecast for that minute."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sunahead.report import LEAD_STEP_S, Report
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.units import MINUTE_S

FORECAST_LEADS_S = (60, 120, 300)
"""Whole minutes, so the forecasts that one minute issues are all for one later minute."""

_LONGEST_STEP_S = 150
"""A little over the longest camera interval. A longer step is an outage, and covers nothing."""
_CLOCK_JUMP_S = 30
"""A smaller correction leaves most of each forecast in the minute that it was meant for."""


class Minute(NamedTuple):
    """Values are means over the minute's frames, or None where no frame had one."""

    unix_s: int
    status: str
    """The one that lasted longest."""
    flags: int = 0
    """Every flag that any frame had."""
    covered_s: int = 0
    """The time that the frames stand for, to turn watts into energy."""
    warning: float | None = None
    csi: float | None = None
    ghi_w_m2: float | None = None
    ac_w: float | None = None
    reference_kind: str | None = None
    reference: float | None = None
    reference_csi: float | None = None
    forecast_60s_csi: float | None = None
    forecast_120s_csi: float | None = None
    forecast_300s_csi: float | None = None
    forecast_60s_ghi_w_m2: float | None = None
    forecast_120s_ghi_w_m2: float | None = None
    forecast_300s_ghi_w_m2: float | None = None
    forecast_60s_ac_w: float | None = None
    forecast_120s_ac_w: float | None = None
    forecast_300s_ac_w: float | None = None


def join_halves(minutes: Iterable[Minute]) -> list[Minute]:
    """Join the two rows that a restart or a reload makes of one minute."""
    joined: list[Minute] = []
    for minute in minutes:
        is_second_half = joined and joined[-1].unix_s == minute.unix_s
        joined.append(_whole(joined.pop(), minute) if is_second_half else minute)
    return joined


def _whole(first: Minute, second: Minute) -> Minute:
    longer, shorter = sorted((first, second), key=lambda half: -half.covered_s)
    covered_s = first.covered_s + second.covered_s
    weight = shorter.covered_s / covered_s if covered_s else 0.5
    means = {}
    for column, one, other in list(zip(Minute._fields, longer, shorter, strict=True))[4:]:
        if isinstance(one, float | int) and isinstance(other, float | int):
            means[column] = _rounded(column, one + weight * (other - one))
        elif one is None:
            means[column] = other  # type: ignore[assignment]
    whole = longer._replace(flags=first.flags | second.flags, covered_s=covered_s)
    return whole._replace(**means)  # type: ignore[arg-type]


@dataclass
class _Samples:
    status_s: defaultdict[Status, float] = field(default_factory=lambda: defaultdict(float))
    flags: Flag = NO_FLAGS
    covered_s: float = 0.0
    reference_kind: str | None = None
    sums: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, column: str, value: float) -> None:
        if math.isfinite(value):
            self.sums[column] += float(value)
            self.counts[column] += 1

    def row(self, minute: int) -> Minute:
        means = {
            column: _rounded(column, self.sums[column] / count)
            for column, count in self.counts.items()
        }
        status = max(self.status_s, key=self.status_s.__getitem__)
        row = Minute(minute * MINUTE_S, status.label, int(self.flags), round(self.covered_s))
        return row._replace(reference_kind=self.reference_kind, **means)  # type: ignore[arg-type]


class MinuteAverager:
    """Each method returns the minute that it has completed, if any."""

    def __init__(self) -> None:
        self._open: int | None = None
        self._samples: defaultdict[int, _Samples] = defaultdict(_Samples)
        """Of the open minute, and of those that have been forecast for."""
        self._last: tuple[float, float] | None = None
        self._status_unix_s = -math.inf

    def add(self, report: Report) -> list[Minute]:
        time_s, unix_s = report.frame.time_s, report.frame.unix_s
        last_time_s, last_unix_s = self._last or (time_s, unix_s)
        self._last, step_s = (time_s, unix_s), time_s - last_time_s
        if abs(unix_s - last_unix_s - step_s) > _CLOCK_JUMP_S:
            self._forget_forecasts()
        completed = self.add_status(unix_s, report.status, report.flags)
        assert self._open is not None
        samples = self._samples[self._open]
        samples.covered_s += step_s if step_s <= _LONGEST_STEP_S else 0
        if report.reference:
            samples.reference_kind = report.reference.kind
        for minutes_ahead, column, value in _values(report):
            self._samples[self._open + minutes_ahead].add(column, value)
        return completed

    def add_status(self, unix_s: float, status: Status, flags: Flag) -> list[Minute]:
        """For a moment that has no frame."""
        minute, completed = int(unix_s // MINUTE_S), []
        # A clock that is set back a little stays in the open minute, which spares a repeated row.
        if self._open is None or minute not in (self._open, self._open - 1):
            completed = self.finish()
            self._open = minute
            for passed in [each for each in self._samples if each < minute]:
                del self._samples[passed]
        samples = self._samples[self._open]
        samples.status_s[status] += max(0, unix_s - max(self._status_unix_s, minute * MINUTE_S))
        self._status_unix_s = unix_s
        samples.flags |= flags
        return completed

    def finish(self) -> list[Minute]:
        minute, self._open = self._open, None
        return [] if minute is None else [self._samples.pop(minute).row(minute)]

    def _forget_forecasts(self) -> None:
        for minute in [each for each in self._samples if each != self._open]:
            del self._samples[minute]


def _values(report: Report) -> Iterator[tuple[int, str, float]]:
    """How many minutes ahead each value is for, its column, and the value."""
    if report.reference:
        yield 0, "reference", report.reference.value
    if report.reference_csi is not None:
        yield 0, "reference_csi", report.reference_csi
    if not report.forecast:
        return
    yield 0, "warning", report.forecast.warning
    trajectories = {"csi": report.forecast.csi}
    for name in ("ghi_w_m2", "ac_w"):
        if band := getattr(report.power, name, None):
            trajectories[name] = band.expected
    for name, series in trajectories.items():
        yield 0, name, series[0]
        for lead_s in FORECAST_LEADS_S:
            yield lead_s // MINUTE_S, f"forecast_{lead_s}s_{name}", series[lead_s // LEAD_STEP_S]


def _rounded(column: str, value: float) -> float:
    """Shares get three decimals and watts none. SQLite keeps a whole number in fewer bytes."""
    return round(value, 3) if column.endswith(("csi", "warning")) else round(value)
