"""The warning and the countdown against a reference. The history's rules judge the warning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.history.events import Event, EventFinder, Miss
from sunahead.history.evidence import Evidence, EvidenceCollector
from sunahead.history.moments import GAP_STEPS, SAME_S, Moment
from sunahead.history.tally import Tally
from sunahead.report import LEADS_S, SHADE_CSI
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.averages import median
from sunahead_hil.scoring.trace import Forecasts

_LONG_SUN_S = 120


@dataclass(frozen=True)
class Shading:
    unix_s: float
    sun_before_s: float
    lead_s: float
    """For how long the warning had stood without a break; 0 if it was missed."""
    missed_because: Miss | None
    length_s: float
    depth: float

    @classmethod
    def of(cls, event: Event) -> Self:
        lead_s = 0.0 if event.missed_because else event.warning_s
        sun_before_s, length_s, depth = map(
            _or_nan, (event.sun_before_s, event.length_s, event.depth)
        )
        return cls(event.unix_s, sun_before_s, lead_s, event.missed_because, length_s, depth)


@dataclass(frozen=True)
class WarningScore:
    """Sunny frame by frame against shade within the window, and then shading by shading."""

    hits: int
    false_alarms: int
    misses: int
    precision: float
    recall: float
    f1: float
    always_on_f1: float
    recent_shade_f1: float
    """Of two rules that need no camera."""
    warned_share: float
    """Of the sunny frames."""
    shadings: int
    shadings_warned: int
    median_lead_s: float
    """Over the shadings that were warned of."""
    false_warnings: int
    shadings_after_sun: int
    median_lead_after_sun_s: float
    """Over the shadings that came after two minutes of sun. One that was missed counts as 0."""
    each_shading: list[Shading]


@dataclass(frozen=True)
class CountdownScore:
    """Of the time until shade begins, against the next shading. One that never came is far off."""

    timed_frames: int
    median_error_s: float
    guessed_frames: int
    median_guess_error_s: float


@dataclass(frozen=True)
class WarningRun:
    """A warning, frame by frame, and what it is judged against."""

    unix_s: Array
    warning: Mask
    truth: Truth
    """With `below_w`, it holds the power as a share of that."""
    window_s: float
    served_csi: Array | None = None
    """What each frame said of the present."""
    below_w: float | None = None

    def judge(self) -> tuple[list[Event], Evidence]:
        """The evidence counts frames in place of seconds."""
        finder, collector, events = EventFinder(self.window_s), EvidenceCollector(self.window_s), []
        for moment in self._moments():
            events += finder.add(moment)
            collector.add(moment)
        spanned = [event for event in events + finder.finish() if event.unix_s <= self.unix_s[-1]]
        return spanned, collector.take() or Evidence()

    def score(self) -> WarningScore:
        return _score(*self.judge())

    def _moments(self) -> Iterator[Moment]:
        """The frames, and the samples between and after them, which keep the frame's warning."""
        unix_s, truth = self.unix_s, self.truth
        if not len(unix_s):
            return
        first, last = truth.unix_s.searchsorted([unix_s[0], unix_s[-1] + self.window_s + SAME_S])
        times_s = np.union1d(unix_s, truth.unix_s[first : last + 1])
        frames = np.searchsorted(unix_s, times_s, side="right") - 1
        age_s = times_s - unix_s[frames]
        is_stale = (age_s > GAP_STEPS * median(np.diff(unix_s))) | (times_s > unix_s[-1])
        is_on = self.warning[frames] & ~is_stale
        after_gap = ~truth.covers(np.r_[times_s[0], times_s[:-1]], times_s)
        served = np.ones(len(unix_s)) if self.served_csi is None else self.served_csi
        columns = times_s, is_on, truth.at(times_s), age_s == 0, served[frames] < SHADE_CSI
        rows = zip(after_gap, *(column.tolist() for column in columns), strict=True)
        for is_after_gap, time_s, warning, level, weight, shade in rows:
            if is_after_gap:
                yield Moment(time_s, time_s, warning)
            yield Moment(time_s, time_s, warning, level, "meter", weight, shade, self.below_w)


def _score(events: list[Event], evidence: Evidence) -> WarningScore:
    tally = Tally.of(events)
    shadings = [Shading.of(event) for event in events if event.outcome in ("warned", "missed")]
    after_sun_s = [each.lead_s for each in shadings if each.sun_before_s >= _LONG_SUN_S]
    return WarningScore(
        hits=round(evidence.hit_s),
        false_alarms=round(evidence.false_s),
        misses=round(evidence.due_s - evidence.hit_s),
        precision=_or_nan(evidence.precision),
        recall=_or_nan(evidence.recall),
        f1=_or_nan(evidence.f1),
        always_on_f1=_or_nan(evidence.always_on_f1),
        recent_shade_f1=_or_nan(evidence.recent_shade_f1),
        warned_share=_or_nan(evidence.warned_share),
        shadings=tally.shadings,
        shadings_warned=tally.shadings_warned,
        median_lead_s=_or_nan(tally.median_lead_s),
        false_warnings=tally.false_warnings,
        shadings_after_sun=len(after_sun_s),
        median_lead_after_sun_s=median(after_sun_s),
        each_shading=shadings,
    )


def score_countdown(unix_s: Array, forecasts: Forecasts, truth: Truth) -> CountdownScore:
    timed_s, guessed_s = countdown_errors_s(unix_s, forecasts, truth)
    return CountdownScore(len(timed_s), median(timed_s), len(guessed_s), median(guessed_s))


def countdown_errors_s(unix_s: Array, forecasts: Forecasts, truth: Truth) -> tuple[Array, Array]:
    """Of the onsets that were timed, and of those that were flagged as guesses."""
    if forecasts.shade_begins_s is None or forecasts.onset_guessed is None:
        return np.zeros(0), np.zeros(0)
    begins_s, guessed = forecasts.shade_begins_s, forecasts.onset_guessed
    onsets_s = np.append(truth.shade_onsets_s(), math.inf)
    came_s = np.minimum(onsets_s[onsets_s.searchsorted(unix_s)] - unix_s, begins_s + LEADS_S[-1])
    judged = (begins_s > 0) & (truth.at(unix_s) >= SHADE_CSI)
    judged &= truth.covers(unix_s, unix_s + np.nan_to_num(came_s))
    errors_s = np.abs(begins_s - came_s)
    return errors_s[judged & ~guessed], errors_s[judged & guessed]


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
