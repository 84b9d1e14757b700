"""The forecasters. Each reads the clouds along back trajectories, as (lead, point) cloudiness C."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.clouds.cloud_state import BackTrajectories, CloudState, bracket
from sunahead.clouds.default_weights import MAP_WEIGHTS
from sunahead.clouds.scale_space import SIGMAS_PX
from sunahead.maths.sampling import sample
from sunahead.report import Method

Forecaster: TypeAlias = Callable[[CloudState, BackTrajectories], Array]

FITTED_LEADS_S = np.array([10, 30, 60, 120, 180, 300, 600])
"""The leads at which `blend` has weights. Others are interpolated."""
MAP_PREDICTORS = (
    "sharp",  # the frozen map, a little blurred
    "soft",  # the same, much blurred
    "cover",  # of the whole sky, which stands for the clouds that are yet to form
    "dmd_change",
)
_SOFTER = 4


def persistence(state: CloudState, paths: BackTrajectories) -> Array:
    """C(x, t) = C(x, 0)."""
    return np.broadcast_to(paths.now, paths.in_view.shape)


def recent_mean(state: CloudState, paths: BackTrajectories) -> Array:
    return np.broadcast_to(paths.recent, paths.in_view.shape)


def frozen(state: CloudState, paths: BackTrajectories) -> Array:
    """Advection alone: C(x, t) = C(x − u·t, 0) for the wind u. This is the paper's baseline."""
    return _relax(sample(state.sky.cloud, paths.upwind), paths)


def blurred(state: CloudState, paths: BackTrajectories, sigmas_px: Array) -> Array:
    """The frozen map, with a Gaussian blur for each lead."""
    between = bracket(sigmas_px.clip(0, SIGMAS_PX[-1]), SIGMAS_PX)
    return _relax(_read(state.blurred_clouds, *between, paths), paths)


def dmd_change(state: CloudState, paths: BackTrajectories) -> Array:
    """How much cloudier DMD expects the arriving air to be by then."""
    between = bracket(paths.leads_s)
    return np.asarray(_read(state.cloud_changes, *between, paths) * paths.in_view)


def dmd(state: CloudState, paths: BackTrajectories) -> Array:
    """C(x, t) = blurred(C(·, 0) + DMD's change by t)(x − u·t).

    What DMD cannot hold is turbulence, which blurs the outlines.
    """
    sharp = blurred(state, paths, state.blur_px(paths.leads_s))
    return np.asarray(np.clip(sharp + dmd_change(state, paths), 0, 1))


def dmd_fixed(state: CloudState, paths: BackTrajectories) -> Array:
    """The paper to the letter. Off its crop, all that it knows is the recent mean."""
    fixed_dmd, recent = state.fixed_dmd, recent_mean(state, paths)
    return fixed_dmd.forecast(paths.points, paths.leads_s, recent) if fixed_dmd else recent


def blend_predictors(state: CloudState, paths: BackTrajectories) -> Array:
    """(lead, point, predictor), in the order of `MAP_PREDICTORS`."""
    # Beyond the view, the whole sky says more than one point's own past does.
    paths = replace(paths, recent=np.array([state.cover], np.float32))
    sigmas_px = state.blur_px(paths.leads_s)
    sharp, soft = (blurred(state, paths, factor * sigmas_px) for factor in (1, _SOFTER))
    cover = np.full_like(sharp, state.cover)
    return np.dstack([sharp, soft, cover, dmd_change(state, paths)])


def blend(state: CloudState, paths: BackTrajectories) -> Array:
    """C = Σ wᵢ(t) · predictorᵢ, for the whole map.

    At the sun, a regression weighs the same predictors and a few more.
    """
    before, onward = bracket(paths.leads_s.clip(*FITTED_LEADS_S[[0, -1]]), FITTED_LEADS_S)
    table = np.array(MAP_WEIGHTS, np.float32) / 100
    weights = table[before] + (table[before + 1] - table[before]) * onward[:, None]
    return np.asarray((blend_predictors(state, paths) @ weights[..., None])[..., 0].clip(0, 1))


METHODS: dict[Method, Forecaster] = {
    "persistence": persistence,
    "frozen": frozen,
    "dmd-fixed": dmd_fixed,
    "dmd": dmd,
    "blend": blend,
}


def forecast_clouds(method: Method, state: CloudState, paths: BackTrajectories) -> Array:
    """(lead, point) cloudiness. Lead 0 is a measurement, whatever the method."""
    return np.where(paths.leads_s[:, None] == 0, paths.now, METHODS[method](state, paths))


def _read(maps: Stack, before: Array, onward: Array, paths: BackTrajectories) -> Array:
    """Read half-size maps where the arriving air is now. Each lead lies between two of them."""
    _, rows, columns = maps.shape
    points = paths.upwind / 2 - np.float32(0.25)
    points[..., 1] = points[..., 1].clip(0, rows - 1) + rows * before[:, None]
    # Laid end to end, all the maps are read in one call.
    both = np.array([points, points + np.array([0, rows], np.float32)])
    earlier, later = sample(maps.reshape(-1, columns), both)
    return np.asarray(earlier + (later - earlier) * onward[:, None])


def _relax(cloud: Array, paths: BackTrajectories) -> Array:
    return np.asarray(paths.recent + (cloud - paths.recent) * paths.in_view)
