"""Finds shadings and warnings in a stream of reports, and judges each against the other.

The rules are those of `sunahead-hil score`, applied as the frames arrive.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from sunahead.report import SHADE_CSI, Report

Judge: TypeAlias = Literal["meter", "camera"]
Outcome: TypeAlias = Literal["warned", "missed", "true", "false", "unjudged"]

_GAP_STEPS = 3.5
"""Samples further apart than this many usual steps have a gap between them."""
_STEPS_REMEMBERED = 31
_SAME_S = 1e-3


class Event(NamedTuple):
    unix_s: float
    """When the shade or the warning began."""
    kind: Literal["shading", "warning"]
    outcome: Outcome
    """A shading is warned or missed. A warning is true, false, or unjudged for lack of data."""
    warning_s: float
    """How long the warning stood: before this shading, or in all."""
    judged_by: Judge


class _Sample(NamedTuple):
    time_s: float
    csi: float
    judge: Judge


@dataclass
class _Warning:
    """An unbroken run of frames with the sun out and the warning on."""

    unix_s: float
    first_s: float
    last_s: float
    ended_s: float = math.nan
    watched: bool = True
    """No gap has followed its last frame, so a shading could not have passed unseen."""

    def judged(self, outcome: Outcome, judge: Judge) -> Event:
        return Event(self.unix_s, "warning", outcome, round(self.ended_s - self.first_s, 1), judge)


class EventTracker:
    """Shade is what the plant's meter says while that can be believed, and else the camera."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._steps_s: deque[float] = deque(maxlen=_STEPS_REMEMBERED)
        self._previous: _Sample | None = None
        self._blind_from_s: float | None = None
        """The first frame since the previous sample that showed neither sun nor shade."""
        self._standing: _Warning | None = None
        self._waiting: list[_Warning] = []

    def add(self, report: Report) -> list[Event]:
        """The events that this report settles. A warning may wait a whole window for that."""
        sample = _sample_of(report)
        if sample is None:
            if self._blind_from_s is None:
                self._blind_from_s = report.frame.time_s
            too_late = self._previous and self._is_late(report.frame.time_s, self._previous.time_s)
            return self.finish() if too_late and self._is_gap(report.frame.time_s) else []
        gap = self._is_gap(sample.time_s)
        self._interrupt_warning(sample, gap)
        events = [] if gap else self._shading(report, sample)
        self._follow_warning(report, sample)
        events += self._settle(sample, gap)
        if self._previous:
            self._steps_s.append(sample.time_s - self._previous.time_s)
        self._previous, self._blind_from_s = sample, None
        return events

    def finish(self) -> list[Event]:
        """Give up on the warnings whose outcome is still open."""
        self._end_warning()
        waiting, self._waiting = self._waiting, []
        previous = self._previous
        return [each.judged("unjudged", previous.judge) for each in waiting] if previous else []

    def _is_gap(self, time_s: float) -> bool:
        if self._previous is None:
            return True
        usual_s = statistics.median(self._steps_s) if self._steps_s else math.inf
        return time_s - self._previous.time_s > _GAP_STEPS * usual_s

    def _is_late(self, time_s: float, since_s: float) -> bool:
        return time_s - since_s > self._window_s + _SAME_S

    def _interrupt_warning(self, sample: _Sample, gap: bool) -> None:
        """End a warning that did not last from the previous sample to this one."""
        previous, blind_s = self._previous, self._blind_from_s
        if previous is None:
            return
        if blind_s is not None:
            # Such a frame had no warning. That is no lapse if the shade had begun by then.
            share = (blind_s - previous.time_s) / (sample.time_s - previous.time_s)
            shaded = previous.csi + share * (sample.csi - previous.csi) < SHADE_CSI
            if gap or not shaded:
                self._end_warning(blind_s)
        if self._is_late(sample.time_s, previous.time_s) and gap:
            self._end_warning()

    def _shading(self, report: Report, sample: _Sample) -> list[Event]:
        if not (self._previous and sample.csi < SHADE_CSI <= self._previous.csi):
            return []
        lead_s = round(sample.time_s - self._standing.first_s, 1) if self._standing else 0.0
        outcome: Outcome = "warned" if self._standing else "missed"
        return [Event(report.frame.unix_s, "shading", outcome, lead_s, sample.judge)]

    def _follow_warning(self, report: Report, sample: _Sample) -> None:
        if not (report.forecast and report.forecast.warning and sample.csi >= SHADE_CSI):
            self._end_warning(sample.time_s)
        elif self._standing:
            self._standing.last_s = sample.time_s
        else:
            self._standing = _Warning(report.frame.unix_s, sample.time_s, sample.time_s)

    def _end_warning(self, time_s: float | None = None) -> None:
        if warning := self._standing:
            warning.ended_s = warning.last_s if time_s is None else time_s
            self._waiting.append(warning)
            self._standing = None

    def _settle(self, sample: _Sample, gap: bool) -> list[Event]:
        events, waiting = [], []
        for warning in self._waiting:
            warning.watched &= not gap
            if sample.csi < SHADE_CSI and not self._is_late(sample.time_s, warning.last_s):
                events.append(warning.judged("true", sample.judge))
            elif sample.time_s - warning.last_s >= self._window_s - _SAME_S:
                outcome: Outcome = "false" if warning.watched else "unjudged"
                events.append(warning.judged(outcome, sample.judge))
            else:
                waiting.append(warning)
        self._waiting = waiting
        return events


def _sample_of(report: Report) -> _Sample | None:
    if report.reference_csi is not None:
        return _Sample(report.frame.time_s, report.reference_csi, "meter")
    if report.forecast:
        return _Sample(report.frame.time_s, float(report.forecast.csi[0]), "camera")
    return None
