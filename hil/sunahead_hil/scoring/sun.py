"""Forecasts at the sun against a reference.

Saying nothing must not pay: a frame with no forecast has sun or shade wrong, and gives no warning.
"""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEADS_S, SHADE_CSI
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.trace import Forecasts

_REGISTER_STEP = 0.001
"""A band is served in thousandths, so half of one decides nothing."""


@dataclass(frozen=True)
class LeadScore:
    """Over the frames that have a forecast, and a reference both now and at the lead."""

    samples: int
    rmse: float
    persistence_rmse: float
    """Of the reference itself, held at its value now."""
    skill: float
    constant_skill: float
    """What the mean of the outcomes would score, had it been known: skill that warns of nothing."""
    brier: float
    coverage: float
    """The share of outcomes from p10 to p90."""


@dataclass(frozen=True)
class WarningScore:
    """Over the frames with the reference's sun out, against shade within the window."""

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


@dataclass(frozen=True)
class SunScore:
    balanced_accuracy: float
    """Of sun or shade now: the mean of the shares of each that were called right."""
    warning: WarningScore
    leads: dict[int, LeadScore]


def score_sun(unix_s: Array, forecasts: Forecasts, truth: Truth, window_s: float) -> SunScore:
    outcomes = truth.at(unix_s[:, None] + LEADS_S)
    now, called = outcomes[:, 0], forecasts.csi[:, 0]
    sun_right = _mean(called[now >= SHADE_CSI] >= SHADE_CSI)
    shade_right = _mean(called[now < SHADE_CSI] < SHADE_CSI)
    leads = {int(s): _score_lead(forecasts, outcomes, step) for step, s in enumerate(LEADS_S)}
    warning = _score_warning(unix_s, forecasts.warning, truth, window_s)
    return SunScore((sun_right + shade_right) / 2, warning, leads)


def _score_lead(forecasts: Forecasts, outcomes: Array, step: int) -> LeadScore:
    known = np.isfinite(forecasts.csi[:, step] + outcomes[:, step] + outcomes[:, 0])
    csi, p10, p90, p_shade, outcome = (
        table[known, step]
        for table in (forecasts.csi, forecasts.p10, forecasts.p90, forecasts.p_shade, outcomes)
    )
    rmse, persistence_rmse, constant_rmse = (
        math.sqrt(_mean((guess - outcome) ** 2))
        for guess in (csi, outcomes[known, 0], _mean(outcome))
    )
    slack = _REGISTER_STEP / 2
    return LeadScore(
        samples=len(outcome),
        rmse=rmse,
        persistence_rmse=persistence_rmse,
        skill=1 - _ratio(rmse, persistence_rmse),
        constant_skill=1 - _ratio(constant_rmse, persistence_rmse),
        brier=_mean((p_shade - (outcome < SHADE_CSI)) ** 2),
        coverage=_mean((p10 - slack <= outcome) & (outcome <= p90 + slack)),
    )


def _score_warning(unix_s: Array, warning: Mask, truth: Truth, window_s: float) -> WarningScore:
    sunny = truth.at(unix_s) >= SHADE_CSI
    judged = sunny & truth.covers(unix_s, unix_s + window_s)
    warned, came = warning[judged], truth.shade_within(unix_s[judged], window_s)
    hits, false_alarms, misses = (
        int(case.sum()) for case in (warned & came, warned & ~came, ~warned & came)
    )
    leads_s = _warning_leads_s(unix_s, sunny, warning, truth.shade_onsets_s(), window_s)
    given_s = [lead_s for lead_s in leads_s if lead_s > 0]
    return WarningScore(
        hits,
        false_alarms,
        misses,
        precision=_ratio(hits, hits + false_alarms),
        recall=_ratio(hits, hits + misses),
        f1=_ratio(2 * hits, 2 * hits + false_alarms + misses),
        shadings=len(leads_s),
        shadings_warned=len(given_s),
        median_lead_s=float(np.median(given_s)) if given_s else math.nan,
    )


def _warning_leads_s(
    unix_s: Array, sunny: Mask, warning: Mask, onsets_s: Array, window_s: float
) -> list[float]:
    """For each shading that the frames span, the unbroken warning before it while in sun."""
    standing = sunny & warning
    leads_s = []
    for onset_s in onsets_s:
        # Between two samples of a slow logger, the frames can pass into shade before the onset.
        (earlier,) = np.nonzero(sunny[: np.searchsorted(unix_s, onset_s)])
        if not len(earlier) or onset_s > unix_s[-1]:
            continue
        index, began_s = earlier[-1], onset_s
        next_s = unix_s[index + 1]
        while index >= 0 and standing[index] and next_s - unix_s[index] <= window_s:
            began_s = next_s = unix_s[index]
            index -= 1
        leads_s.append(float(onset_s - began_s))
    return leads_s


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan
