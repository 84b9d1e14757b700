"""The stages of `forecast`, in order, for one cloud plane."""

from collections.abc import Mapping
from dataclasses import replace

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.forecast.evolution import evolve, unchanged
from sunahead.forecast.history import History
from sunahead.forecast.predictor import Predictor
from sunahead.forecast.situation import KNOTS_S, Query, Situation
from sunahead.forecast.verification import SUN_SHARE
from sunahead.forecast.wind import WindGauge
from sunahead.report import LEADS_S, Forecast, Method
from sunahead.sampling import sample, to_pixels
from sunahead.sky.cloud_map import CloudMap
from sunahead.stopwatch import Lap

_PROBES_A_SIDE = 14
_RECENT_S = 1200.0
_COVER_S = 600.0


class Forecaster:
    def __init__(self, shape: tuple[int, int], predictors: Mapping[Method, Predictor]) -> None:
        self._predictors = predictors
        self._drop_pending()
        self._history = History()
        self._gauge = WindGauge(shape)
        self._watched_s = self._sun_watched_s = 0.0
        self._recent: Field = np.zeros(shape, np.float32)
        self._recent_at_sun = self._cover = 0.0
        steps = (np.arange(_PROBES_A_SIDE, dtype=np.float32) + 0.5) / _PROBES_A_SIDE
        self._probes = to_pixels(np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2), shape)

    def zoom(self, factor: float) -> None:
        """The plane has been magnified about its centre. Wind and means carry over."""
        self._drop_pending()
        self._history = History()
        self._gauge.zoom(factor)
        self._recent = np.full_like(self._recent, self._cover)

    def observe(self, seen: CloudMap, step_s: float, lap: Lap, *, shed_dmd: bool) -> Situation:
        self._history.drop_before_gap(seen.time_s)
        if self._gauge.is_due(seen.time_s) and (partner := self._history.flow_partner(seen.time_s)):
            self._gauge.update(partner, seen)
        wind = self._gauge.wind
        window = self._history.add(seen, wind)
        lap("wind")

        cloud = window.snapshots[-1].sky.cloud
        self._watched_s += step_s
        rate = _rate(step_s, self._watched_s, _RECENT_S)
        self._recent = cv2.addWeighted(self._recent, 1 - rate, cloud, rate, 0)
        cover = cv2.mean(cloud, seen.in_view.view(np.uint8))[0]
        self._cover += (cover - self._cover) * _rate(step_s, self._watched_s, _COVER_S)
        if shed_dmd or not {"dmd", "blend"} & self._predictors.keys():
            evolution = unchanged(window, KNOTS_S)
        else:
            evolution = evolve(window, wind, KNOTS_S)
        lap("dmd")
        return Situation(window, wind, evolution, self._recent, self._cover)

    def forecast(self, situation: Situation, step_s: float, lap: Lap) -> dict[Method, Forecast]:
        """Verify what is due, then forecast at the sun. With no sun, nothing is learned or said."""
        sky = situation.sky
        if sky.sun is None:
            self._drop_pending()
            self._sun_watched_s = 0.0
            return {}
        points = np.vstack([sky.sun.position, self._probes]).astype(np.float32)
        cloud = sample(sky.cloud, points)
        weight = (sample(sky.clarity, points) > 0.9).astype(np.float64)
        weight[0] = 0
        weight *= (1 - SUN_SHARE) / max(weight.sum(), 1)
        if sky.sun.csi is not None:
            cloud[0], weight[0] = 1 - sky.sun.csi, SUN_SHARE
        self._sun_watched_s += step_s
        rate = _rate(step_s, self._sun_watched_s, _RECENT_S)
        self._recent_at_sun += (float(cloud[0]) - self._recent_at_sun) * rate

        probes = None
        for predictor in self._predictors.values():
            predictor.verification.check(sky.time_s, step_s, cloud, weight)
            if situation.window.is_full and predictor.verification.wants_forecast(sky.time_s):
                probes = probes or self._ask(situation, points, cloud, KNOTS_S)
                predictor.issue(situation, probes)
        lap("verification")
        sun = self._ask(situation, points[:1], cloud[:1], LEADS_S)
        forecasts = {name: each.forecast(situation, sun) for name, each in self._predictors.items()}
        lap("blend")
        return forecasts

    def _drop_pending(self) -> None:
        for predictor in self._predictors.values():
            predictor.verification.drop_pending()

    def _ask(self, situation: Situation, points: Array, cloud: Array, leads_s: Array) -> Query:
        """The first point is the sun, which has its own record as it moves across the map."""
        assert situation.sky.sun is not None
        drift_px_s = np.zeros_like(points)
        drift_px_s[0] = situation.sky.sun.drift_px_s
        query = situation.ask(points, leads_s, drift_px_s)
        query.recent[0] = self._recent_at_sun
        return replace(query, now=cloud)


def _rate(step_s: float, watched_s: float, memory_s: float) -> float:
    """For a running mean that is a plain mean until it has seen `memory_s`."""
    return min(step_s / min(watched_s, memory_s), 1.0)
