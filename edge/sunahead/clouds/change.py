"""How the clouds have changed of late, apart from moving with the wind."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.clouds.recent_maps import Window
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import pixel_grid, resize, sample

REGIMES = ("steady", "evolving", "turbulent")
_UNEXPLAINED = np.log([0.025, 0.1, 0.45])
"""For each regime, the share of the change between two maps that the wind does not explain."""
_SPAN_S = 40.0
_LEAST_SPAN_S = 18.0  # over less, clouds change less than the noise
_MEMORY_S = 200.0
_CALM_CHANGE = 0.1  # of the map's variance; it makes still clouds in still air count as steady
_DOUBT = 1e-3  # in seconds of squared change: a sky that has shown nothing counts as turbulent


@dataclass(frozen=True)
class Change:
    regimes: Array
    """How far each of `REGIMES` describes the sky. They sum to 1."""
    growth_per_min: Field
    """Of the cloudiness of the air now at each pixel, at half size; 0 where it was not seen."""


class ChangeEstimator:
    def __init__(self) -> None:
        self._unexplained = self._whole = 0.0

    def update(self, window: Window, wind: WindField, step_s: float) -> Change:
        index = int(np.argmin(np.abs(window.ages_s[:-1] - _SPAN_S))) if window.ages_s[0] else 0
        before, now = window.snapshots[index].seen, window.snapshots[-1].seen
        span_s = float(window.ages_s[index])
        growth = np.zeros_like(now)
        if span_s >= _LEAST_SPAN_S:
            shift_px = resize(wind.velocity_px_s, now.shape) * np.float32(span_s / 2)
            carried = sample(before, pixel_grid(*now.shape) - shift_px, outside=np.nan)
            seen = ~np.isnan(carried + before + now)
            np.subtract(now, carried, out=growth, where=seen)
            self._pool(growth[seen], (now - before)[seen], now[seen], step_s)
            growth *= np.float32(60 / max(span_s, _SPAN_S))
        share = (self._unexplained + _DOUBT / 2) / (self._whole + _DOUBT)
        regimes = [np.interp(math.log(share), _UNEXPLAINED, unit) for unit in np.eye(len(REGIMES))]
        return Change(np.array(regimes), growth)

    def _pool(self, unexplained: Array, whole: Array, cloud: Array, step_s: float) -> None:
        kept = math.exp(-step_s / _MEMORY_S)
        self._unexplained *= kept
        self._whole *= kept
        if pixels := len(cloud):
            variance = float(cv2.meanStdDev(cloud)[1][0, 0]) ** 2
            self._unexplained += step_s * float(unexplained @ unexplained) / pixels
            self._whole += step_s * (float(whole @ whole) / pixels + _CALM_CHANGE * variance)
