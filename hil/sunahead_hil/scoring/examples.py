"""What the camera knew in each frame of a sky, and what came of it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array
from sunahead.clouds.methods import FITTED_LEADS_S, MAP_PREDICTORS, blend_predictors
from sunahead.clouds.scene import FrameScene
from sunahead.config import Config
from sunahead.forecast.regression import RegressionSample
from sunahead.forecast.upwind import CsiTrend, UpwindFeatures, UpwindSampler
from sunahead.frame import Frame
from sunahead.maths.sampling import pixel_grid
from sunahead.pipeline import Pipeline
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.fitting import SunExamples

_PIXELS = np.s_[1::3, 1::3]
_MAPS_APART_S = 30.0
_LEAD_TOLERANCE = 0.2


class FrameFeatures(NamedTuple):
    """A frame in which the sun was known."""

    unix_s: float
    step_s: float
    scene: FrameScene
    features: UpwindFeatures


def frame_features(frames: Iterable[Frame]) -> list[FrameFeatures]:
    pipeline, sampler, seen = Pipeline(Config()), UpwindSampler(), []
    before_s = -math.inf
    for frame in frames:
        scene = pipeline.process(frame).scene
        step_s, before_s = min(frame.time_s - before_s, 60.0), frame.time_s
        if isinstance(scene, FrameScene) and (near := sampler.sample(scene.cloud_state, step_s)):
            seen.append(FrameFeatures(frame.unix_s, step_s, scene, near))
    return seen


def own_readings(seen: Sequence[FrameFeatures]) -> Truth:
    """For a recording with no reference: the CSI that the network read from each frame."""
    csi = [1 - float(each.features.paths.now[0]) for each in seen]
    return Truth.of([each.unix_s for each in seen], csi)


def sun_examples(
    seen: Sequence[FrameFeatures], truth: Truth, from_unix_s: float, weight: float
) -> SunExamples:
    trend, times_s, samples = CsiTrend(), [], []
    for unix_s, _, _, features in seen:
        now = trend.update(unix_s, 1 - float(features.paths.now[0]))
        if unix_s >= from_unix_s:
            times_s.append(unix_s)
            samples.append(RegressionSample.of(features, now))
    return SunExamples(
        np.array([sample.regimes for sample in samples]),
        np.array([sample.cloud for sample in samples]),
        np.array([sample.predictors for sample in samples]),
        1 - truth.at(np.array(times_s)[:, None] + FITTED_LEADS_S),
        weight,
    )


def map_products(seen: Sequence[FrameFeatures]) -> Array:
    """What `fit_maps` needs. The truth is the map that was seen later."""
    size = len(MAP_PREDICTORS) + 1
    sums, pixels = np.zeros((len(FITTED_LEADS_S), size, size)), np.zeros(len(FITTED_LEADS_S))
    times_s = np.array([each.unix_s for each in seen])
    for index in np.unique(times_s // _MAPS_APART_S, return_index=True)[1]:
        scene, ages_s = seen[index].scene, times_s - times_s[index]
        later = np.abs(ages_s - FITTED_LEADS_S[:, None]).argmin(axis=1)
        points = pixel_grid(*scene.lens.plane_shape)[_PIXELS].reshape(-1, 2)
        predictors = blend_predictors(
            scene.cloud_state, scene.cloud_state.trace_back(points, ages_s[later])
        )
        for lead, lead_s in enumerate(FITTED_LEADS_S):
            came = seen[later[lead]].scene
            is_on_time = abs(ages_s[later[lead]] - lead_s) < _LEAD_TOLERANCE * lead_s
            if is_on_time and came.lens == scene.lens:
                rows = np.column_stack([predictors[lead], came.cloud_map()[_PIXELS].ravel()])
                rows = rows[np.isfinite(rows[:, -1])].astype(float)
                sums[lead] += rows.T @ rows
                pixels[lead] += len(rows)
    return np.asarray(sums / np.where(pixels, pixels, np.nan)[:, None, None])
