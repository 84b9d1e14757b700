"""One line of the scorecard, and the measures that all lines share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sunahead.arrays import Array
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.report import SHADE_CSI, Forecast
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.averages import mean
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts

SKILL_LEADS_S = (30, 60, 120, 180, 300)
_WINDOW_S = 120


@dataclass(frozen=True)
class Row:
    """A measure with nothing to rest on is NaN."""

    frames: int
    answered: float
    right_now: float = math.nan
    """Sun or shade now: balanced accuracy, with no answer counted as wrong."""
    csi_rmse: float = math.nan
    false_warnings: float = math.nan
    """Of the frames that no shade followed within the window, the share with a warning."""
    skill: Mapping[int, float] = field(default_factory=dict)
    others: Mapping[str, float] = field(default_factory=dict)


Run = tuple[Array, list[Forecast | None]]
"""Each frame's Unix time, and its forecast."""


def run(frames: Iterable[Frame], pipeline: Pipeline, from_unix_s: float = -math.inf) -> Run:
    reports = (pipeline.process(frame) for frame in frames)
    kept = [(each.frame.unix_s, each.forecast) for each in reports]
    kept = [pair for pair in kept if pair[0] >= from_unix_s]
    return np.array([unix_s for unix_s, _ in kept]), [forecast for _, forecast in kept]


def row_now(forecasts: Sequence[Forecast | None], true_csi: Array) -> Row:
    """What can be judged frame by frame."""
    csi = csi_now(forecasts)
    sunny, shaded = true_csi >= SHADE_CSI, true_csi < SHADE_CSI
    rights = [csi[sunny] >= SHADE_CSI, csi[shaded] < SHADE_CSI]
    errors = (csi - true_csi)[np.isfinite(csi + true_csi)]
    return Row(
        frames=len(csi),
        answered=mean(np.isfinite(csi)),
        right_now=mean([each.mean() for each in rights if len(each)]),
        csi_rmse=math.sqrt(mean(errors**2)),
    )


def row_over_time(outcome: Run, truth: Truth) -> Row:
    unix_s, forecasts = outcome
    true_csi = truth.at(unix_s)
    leads = score_sun(unix_s, Forecasts.stack(forecasts), truth, _WINDOW_S).leads
    stays_sunny = (true_csi >= SHADE_CSI) & ~truth.shade_within(unix_s, _WINDOW_S)
    return replace(
        row_now(forecasts, true_csi),
        false_warnings=mean(warnings(forecasts)[stays_sunny]),
        skill={lead_s: leads[lead_s].skill for lead_s in SKILL_LEADS_S},
    )


def csi_now(forecasts: Sequence[Forecast | None]) -> Array:
    return np.array([each.csi[0] if each else np.nan for each in forecasts])


def warnings(forecasts: Sequence[Forecast | None]) -> Array:
    return np.array([bool(each and each.warning) for each in forecasts])
