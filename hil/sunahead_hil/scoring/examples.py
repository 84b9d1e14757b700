"""What the camera knew in each frame of a sky, and what came of it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array
from sunahead.clouds.methods import FITTED_LEADS_S, MAP_PREDICTORS, blend_predictors
from sunahead.clouds.scene import FrameScene
from sunahead.config import Config
from sunahead.forecast.regression import Case
from sunahead.forecast.upwind import Nowcast, UpwindFeatures, UpwindSampler
from sunahead.frame import Frame
from sunahead.maths.sampling import pixel_grid
from sunahead.pipeline import Pipeline
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.fitting import SunExamples

_PIXELS = np.s_[1::3, 1::3]
_MAPS_APART_S = 30.0
_LEAD_TOLERANCE = 0.2


class Watched(NamedTuple):
    """A frame in which the sun was known."""

    unix_s: float
    step_s: float
    scene: FrameScene
    features: UpwindFeatures


def watch(frames: Iterable[Frame]) -> list[Watched]:
    pipeline, sampler, watched = Pipeline(Config()), UpwindSampler(), []
    before_s = -math.inf
    for frame in frames:
        scene = pipeline.process(frame).scene
        step_s, before_s = min(frame.time_s - before_s, 60.0), frame.time_s
        if isinstance(scene, FrameScene) and (near := sampler.sample(scene.cloud_state, step_s)):
            watched.append(Watched(frame.unix_s, step_s, scene, near))
    return watched


def own_readings(watched: Sequence[Watched]) -> Truth:
    """For a recording with no reference: the CSI that the network read from each frame."""
    csi = [1 - float(each.features.paths.now[0]) for each in watched]
    return Truth.of([each.unix_s for each in watched], csi)


def sun_examples(
    watched: Sequence[Watched], truth: Truth, from_unix_s: float, weight: float
) -> SunExamples:
    nowcast, times_s, cases = Nowcast(), [], []
    for unix_s, _, _, features in watched:
        now = nowcast.update(unix_s, 1 - float(features.paths.now[0]))
        if unix_s >= from_unix_s:
            times_s.append(unix_s)
            cases.append(Case.of(features, now))
    return SunExamples(
        np.array([case.regimes for case in cases]),
        np.array([case.cloud for case in cases]),
        np.array([case.predictors for case in cases]),
        1 - truth.at(np.array(times_s)[:, None] + FITTED_LEADS_S),
        weight,
    )


def map_products(watched: Sequence[Watched]) -> Array:
    """What `fit_maps` needs. The truth is the map that was seen later."""
    size = len(MAP_PREDICTORS) + 1
    sums, pixels = np.zeros((len(FITTED_LEADS_S), size, size)), np.zeros(len(FITTED_LEADS_S))
    times_s = np.array([each.unix_s for each in watched])
    for index in np.unique(times_s // _MAPS_APART_S, return_index=True)[1]:
        scene, ages_s = watched[index].scene, times_s - times_s[index]
        later = np.abs(ages_s - FITTED_LEADS_S[:, None]).argmin(axis=1)
        points = pixel_grid(*scene.lens.plane_shape)[_PIXELS].reshape(-1, 2)
        predictors = blend_predictors(
            scene.cloud_state, scene.cloud_state.trace_back(points, ages_s[later])
        )
        for lead, lead_s in enumerate(FITTED_LEADS_S):
            came = watched[later[lead]].scene
            is_on_time = abs(ages_s[later[lead]] - lead_s) < _LEAD_TOLERANCE * lead_s
            if is_on_time and came.lens == scene.lens:
                rows = np.column_stack([predictors[lead], came.cloud_map()[_PIXELS].ravel()])
                rows = rows[np.isfinite(rows[:, -1])].astype(float)
                sums[lead] += rows.T @ rows
                pixels[lead] += len(rows)
    return np.asarray(sums / np.where(pixels, pixels, np.nan)[:, None, None])
