"""What the page keeps of a run: a bounded number of samples and pictures, and the events."""

import math
from collections import Counter
from typing import NamedTuple

from sunahead.history.events import Event, EventTracker
from sunahead.outputs.run_page.gallery import Gallery
from sunahead.outputs.snapshot import Reading
from sunahead.report import LEAD_STEP_S, SHADE_CSI
from sunahead.status import Flag, Status

SHOWN_LEAD_S = 60
MOST_SAMPLES = 10_000
"""More than the chart has pixels across. Beyond it, every second sample is dropped."""


class Sample(NamedTuple):
    """CSI now, and the forecast for `SHOWN_LEAD_S` later. NaN is no value."""

    unix_s: float
    csi: float = math.nan
    expected: float = math.nan
    p10: float = math.nan
    p90: float = math.nan
    warning: bool = False

    @property
    def is_shaded(self) -> bool:
        return self.csi < SHADE_CSI

    @property
    def has_forecast(self) -> bool:
        return not math.isnan(self.expected)


class Summary:
    def __init__(self, frame_count: int, window_s: int) -> None:
        self.window_s = window_s
        self.utc_offset_s: int | None = None
        """The zone of the first frame, in which the whole page is written."""
        self.last_unix_s = math.nan
        self.statuses: Counter[Status] = Counter()
        self.flags: Counter[Flag] = Counter()
        self.samples: list[Sample] = []
        self.events: list[Event] = []
        self.sun_before_s: dict[Event, float] = {}
        """For each shading, how long the sun had been out. No warning can be earlier."""
        self.gallery = Gallery(frame_count, window_s)
        self._tracker = EventTracker(window_s)
        self._stride = 1
        self._sun_since_s: float | None = None

    def add(self, unix_s: float, utc_offset_s: int | None, reading: Reading) -> None:
        index = self.statuses.total()
        if index == 0:
            self.utc_offset_s = utc_offset_s
        if unix_s - self.last_unix_s > self.window_s:
            self._sun_since_s = None
        self.last_unix_s = unix_s
        self.statuses[reading.status] += 1
        self.flags.update(reading.flags)
        sample = _sample(unix_s, reading)
        if index % self._stride == 0:
            self.samples.append(sample)
        if len(self.samples) > MOST_SAMPLES:
            self.samples, self._stride = self.samples[::2], 2 * self._stride
        if reading.report:
            self._note_events(self._tracker.add(reading.report), sample)
            self.gallery.offer(index, reading.report)

    def finish(self) -> None:
        self.events = sorted(self.events + self._tracker.finish())

    def _note_events(self, events: list[Event], sample: Sample) -> None:
        self.events += events
        since_s = sample.unix_s if self._sun_since_s is None else self._sun_since_s
        for event in events:
            if event.kind == "shading":
                self.sun_before_s[event] = sample.unix_s - since_s
        self._sun_since_s = since_s if sample.csi >= SHADE_CSI else None


def _sample(unix_s: float, reading: Reading) -> Sample:
    report = reading.report
    if report is None or (forecast := report.forecast) is None:
        return Sample(unix_s)
    csi = forecast.csi[0] if report.reference_csi is None else report.reference_csi
    lead = SHOWN_LEAD_S // LEAD_STEP_S
    expected, p10, p90 = (float(each[lead]) for each in (forecast.csi, forecast.p10, forecast.p90))
    return Sample(unix_s, float(csi), expected, p10, p90, bool(forecast.warning))
