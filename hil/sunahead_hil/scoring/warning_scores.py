"""The warning and the countdown against a reference. They are judged only while its sun is out."""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEADS_S, SHADE_CSI
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.averages import median, ratio
from sunahead_hil.scoring.trace import Forecasts

LONG_SUN_S = 120
"""Shade that follows closer on the last leaves no time for a full warning."""


@dataclass(frozen=True)
class Shading:
    unix_s: float
    sun_before_s: float
    """For how long the frames before it had sun."""
    lead_s: float
    """For how long the warning had stood without a break; 0 if it was missed."""


@dataclass(frozen=True)
class WarningScore:
    """Frame by frame against shade within the window, and then shading by shading."""

    hits: int
    false_alarms: int
    misses: int
    precision: float
    recall: float
    f1: float
    shadings: int
    shadings_warned: int
    median_lead_s: float
    """How long the warning had stood when shade began, over the shadings that had one."""
    false_warnings: int
    """Unbroken spells of warning that no shade followed."""
    shadings_after_sun: int
    median_lead_after_sun_s: float
    """Over the shadings that came after `LONG_SUN_S` of sun. One that was missed counts as 0."""
    each_shading: list[Shading]


@dataclass(frozen=True)
class CountdownScore:
    """Of the time until shade begins, against the next shading. One that never came is far off."""

    timed_frames: int
    median_error_s: float
    guessed_frames: int
    median_guess_error_s: float


def score_warning(unix_s: Array, warning: Mask, truth: Truth, window_s: float) -> WarningScore:
    sunny = truth.at(unix_s) >= SHADE_CSI
    judged = sunny & truth.covers(unix_s, unix_s + window_s)
    came = truth.shade_within(unix_s, window_s)
    hits, false_alarms, misses = (
        int((judged & case).sum()) for case in (warning & came, warning & ~came, ~warning & came)
    )
    standing = sunny & warning
    goes_on = np.zeros_like(standing)
    goes_on[:-1] = standing[1:] & (np.diff(unix_s) <= window_s)
    shadings = _shadings(unix_s, sunny, standing, truth.shade_onsets_s(), window_s)
    given_s = [each.lead_s for each in shadings if each.lead_s > 0]
    after_sun_s = [each.lead_s for each in shadings if each.sun_before_s >= LONG_SUN_S]
    return WarningScore(
        hits,
        false_alarms,
        misses,
        precision=ratio(hits, hits + false_alarms),
        recall=ratio(hits, hits + misses),
        f1=ratio(2 * hits, 2 * hits + false_alarms + misses),
        shadings=len(shadings),
        shadings_warned=len(given_s),
        median_lead_s=median(given_s),
        false_warnings=int((standing & ~goes_on & judged & ~came).sum()),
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


def _shadings(
    unix_s: Array, sunny: Mask, standing: Mask, onsets_s: Array, window_s: float
) -> list[Shading]:
    """Those that the frames span."""

    def unbroken_s(holds: Mask, index: int, onset_s: float) -> float:
        began_s, next_s = onset_s, unix_s[index + 1]
        while index >= 0 and holds[index] and next_s - unix_s[index] <= window_s:
            began_s = next_s = unix_s[index]
            index -= 1
        return float(onset_s - began_s)

    shadings = []
    for onset_s in onsets_s.tolist():
        # Between two samples of a slow logger, the frames can pass into shade before the onset.
        (earlier,) = np.nonzero(sunny[: np.searchsorted(unix_s, onset_s)])
        if len(earlier) and onset_s <= unix_s[-1]:
            spells_s = (unbroken_s(holds, earlier[-1], onset_s) for holds in (sunny, standing))
            shadings.append(Shading(onset_s, *spells_s))
    return shadings
