"""The last half hour of forecasts, kept so that a page opened now has a past to show."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from sunahead.arrays import Series
from sunahead.outputs.snapshot import Reading
from sunahead.outputs.web.document import number
from sunahead.report import LEAD_STEP_S, LEADS_S

SHOWN_S = 1800
SPACING_S = 5.5
"""Between whole numbers of the usual intervals, so that jitter does not make the spacing uneven."""
DIGITS = {"csi": 3, "ghi_w_m2": 0, "ac_w": 0}


@dataclass(frozen=True)
class _Entry:
    time_s: float
    series: dict[str, Series]
    metered_w: float | None


class RecentForecasts:
    def __init__(self) -> None:
        self._entries: deque[_Entry] = deque(maxlen=int((SHOWN_S + LEADS_S[-1]) / SPACING_S) + 1)
        self._now_s = 0.0

    def add(self, reading: Reading) -> None:
        report = (reading.actual or reading).report
        if report is None:
            return
        if report.frame.time_s < self._now_s:  # A new source has its own clock.
            self._entries.clear()
        self._now_s = report.frame.time_s
        if self._entries and self._now_s - self._entries[-1].time_s < SPACING_S:
            return
        series = {"csi": report.forecast.csi} if report.forecast else {}
        for name in ("ghi_w_m2", "ac_w"):
            if band := getattr(report.power, name, None):
                series[name] = band.expected.copy()  # A view would keep its whole table alive.
        sample = report.reference
        metered_w = sample.value if sample and sample.kind == "ac_power" else None
        self._entries.append(_Entry(self._now_s, series, metered_w))

    def chart(self, lead_s: int) -> dict[str, Any]:
        """For each entry: its time relative to the newest frame, what it saw, and what it
        forecast for `lead_s` later."""
        entries = [e for e in self._entries if e.time_s + lead_s >= self._now_s - SHOWN_S]

        def column(name: str, index: int) -> list[float | None]:
            return [
                number(entry.series[name][index], DIGITS[name]) if name in entry.series else None
                for entry in entries
            ]

        return {
            "lead_s": lead_s,
            "time_s": [round(entry.time_s - self._now_s, 1) for entry in entries],
            "seen": {name: column(name, 0) for name in DIGITS},
            "metered_w": [number(entry.metered_w, 0) for entry in entries],
            "forecast": {name: column(name, lead_s // LEAD_STEP_S) for name in DIGITS},
        }
