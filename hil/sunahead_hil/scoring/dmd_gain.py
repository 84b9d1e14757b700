"""What DMD adds to a forecast, and how its order matters."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sunahead.config import Config
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.report import Forecast, Method
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.maps import MAP_LEADS_S, MapScore, MapScorer
from sunahead_hil.scoring.scores import true_csi
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator import cumulus_sky
from sunahead_hil.simulator.sky import START_UNIX_S
from sunahead_hil.terminal import Figures, number

ORDERS = (1, 2, 3, 5)
GAIN_LEADS_S = (30, 60, 120, 180)
_METHODS: tuple[Method, ...] = ("dmd", "blend")
_DURATION_S, _WARM_UP_S, _INTERVAL_S = 1800, 300, 6


class DmdGain(NamedTuple):
    """Each list runs over `GAIN_LEADS_S`."""

    maps: dict[Method, list[float]]
    """The share by which the RMSE of whole maps falls."""
    sun: list[float]
    """The rise of the served forecast's skill over persistence. Empty without a truth."""


def dmd_gain(
    frames: Iterable[Frame], truth: Truth | None = None, from_unix_s: float = -math.inf
) -> DmdGain:
    """The same frames are forecast with DMD, and with it shed."""
    pipelines = Pipeline(Config()), Pipeline(Config())
    scorers = [MapScorer(_METHODS, GAIN_LEADS_S) for _ in pipelines]
    served: dict[float, list[Forecast | None]] = {}
    for frame in frames:
        reports = pipelines[0].process(frame), pipelines[1].process(frame, shed_dmd=True)
        if frame.unix_s >= from_unix_s:
            served[frame.unix_s] = [report.forecast for report in reports]
            for scorer, report in zip(scorers, reports, strict=True):
                scorer.verify(report)
                scorer.issue(report)
    whole, shed = (scorer.scores() for scorer in scorers)
    maps = {m: [1 - whole[m][s].rmse / shed[m][s].rmse for s in GAIN_LEADS_S] for m in _METHODS}
    if truth is None:
        return DmdGain(maps, [])
    at_sun, shed_at_sun = (
        score_sun(np.array(list(served)), Forecasts.stack(each), truth, 120).leads
        for each in zip(*served.values(), strict=True)
    )
    return DmdGain(maps, [at_sun[s].skill - shed_at_sun[s].skill for s in GAIN_LEADS_S])


def dmd_gain_on_cumuli(seeds: Iterable[int]) -> DmdGain:
    """The mean over simulated fields of cumuli, through a plain lens."""
    gains = []
    for sky in map(cumulus_sky, seeds):
        truth = true_csi(sky, _DURATION_S, _INTERVAL_S / 2)
        frames = (frame for frame, _ in sky.frames(_DURATION_S, _INTERVAL_S))
        gains.append(dmd_gain(frames, truth, START_UNIX_S + _WARM_UP_S))
    maps = {m: np.mean([gain.maps[m] for gain in gains], axis=0).tolist() for m in _METHODS}
    return DmdGain(maps, np.mean([gain.sun for gain in gains], axis=0).tolist())


def compare_orders(name: str, frames: Iterable[Frame]) -> Figures:
    """Skill over the map that stays where it is. Every order is scored on the same pixels."""
    settings = (ForecastSettings(method="dmd", dmd_order=order) for order in ORDERS)
    runs = [
        (Pipeline(Config(forecast=each)), MapScorer(("frozen", *_METHODS), MAP_LEADS_S))
        for each in settings
    ]
    for frame in frames:
        for pipeline, scorer in runs:
            report = pipeline.process(frame)
            scorer.verify(report)
            scorer.issue(report)
    scores = {order: scorer.scores() for order, (_, scorer) in zip(ORDERS, runs, strict=True)}
    frozen = scores[ORDERS[0]]["frozen"]
    rows = [_row("`frozen`", frozen)]
    rows += [_row(f"`{m}`, order {r}", scores[r][m]) for m in _METHODS for r in ORDERS]
    rows.append(["Maps scored", *(str(score.maps) for score in frozen.values())])
    headings = ["", *(f"{lead_s} s" for lead_s in MAP_LEADS_S)]
    return Figures(f"The skill of whole maps on `{name}`", headings, rows)


def _row(label: str, by_lead: dict[int, MapScore]) -> list[str]:
    return [label, *(number(score.skill, ".1%") for score in by_lead.values())]
