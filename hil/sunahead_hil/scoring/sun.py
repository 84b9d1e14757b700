"""Forecasts at the sun against a reference.

Saying nothing must not pay: a frame with no forecast has sun or shade wrong, and gives no warning.
"""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.verification import skill_score
from sunahead.report import LEADS_S, SHADE_CSI
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.averages import mean
from sunahead_hil.scoring.baselines import Baseline
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.scoring.warning_scores import (
    CountdownScore,
    WarningRun,
    WarningScore,
    score_countdown,
)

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
    damped_rmse: float
    damped_skill: float
    """Over damped persistence of the reference."""
    band_width: float
    pinball: float
    camera_free_pinball: float
    pinball_skill: float


@dataclass(frozen=True)
class SunScore:
    balanced_accuracy: float
    """Of sun or shade now: the mean of the shares of each that were called right."""
    warning: WarningScore
    countdown: CountdownScore
    leads: dict[int, LeadScore]


def score_sun(
    unix_s: Array,
    forecasts: Forecasts,
    truth: Truth,
    window_s: float,
    baseline: Baseline | None = None,
) -> SunScore:
    """Pass the `baseline` of these times to save working it out again."""
    baseline = baseline or Baseline.of(truth, unix_s)
    outcomes = truth.at(unix_s[:, None] + LEADS_S)
    now, called = outcomes[:, 0], forecasts.csi[:, 0]
    sun_right = mean(called[now >= SHADE_CSI] >= SHADE_CSI)
    shade_right = mean(called[now < SHADE_CSI] < SHADE_CSI)
    return SunScore(
        (sun_right + shade_right) / 2,
        WarningRun(unix_s, forecasts.warning, truth, window_s, called).score(),
        score_countdown(unix_s, forecasts, truth),
        {int(s): _score_lead(forecasts, baseline, outcomes, i) for i, s in enumerate(LEADS_S)},
    )


def _score_lead(forecasts: Forecasts, baseline: Baseline, outcomes: Array, step: int) -> LeadScore:
    known = np.isfinite(forecasts.csi[:, step] + outcomes[:, step] + outcomes[:, 0])
    cells = np.s_[known, step]
    outcome, p10, p90 = outcomes[cells], forecasts.p10[cells], forecasts.p90[cells]
    rmse, persistence_rmse, damped_rmse, constant_rmse = (
        math.sqrt(mean((guess - outcome) ** 2))
        for guess in (forecasts.csi[cells], outcomes[known, 0], baseline.csi[cells], mean(outcome))
    )
    pinball = _pinball(p10, p90, outcome)
    camera_free_pinball = _pinball(baseline.p10[cells], baseline.p90[cells], outcome)
    slack = _REGISTER_STEP / 2
    return LeadScore(
        samples=len(outcome),
        rmse=rmse,
        persistence_rmse=persistence_rmse,
        skill=skill_score(rmse, persistence_rmse),
        constant_skill=skill_score(constant_rmse, persistence_rmse),
        brier=mean((forecasts.p_shade[cells] - (outcome < SHADE_CSI)) ** 2),
        coverage=mean((p10 - slack <= outcome) & (outcome <= p90 + slack)),
        damped_rmse=damped_rmse,
        damped_skill=skill_score(rmse, damped_rmse),
        band_width=mean(p90 - p10),
        pinball=pinball,
        camera_free_pinball=camera_free_pinball,
        pinball_skill=skill_score(pinball, camera_free_pinball),
    )


def _pinball(p10: Array, p90: Array, outcome: Array) -> float:
    """The mean over both percentiles of the loss that the true percentile minimises."""
    errors, shares = outcome - np.array([p10, p90]), np.array([[0.1], [0.9]])
    return mean((errors * (shares - (errors < 0))).ravel())
