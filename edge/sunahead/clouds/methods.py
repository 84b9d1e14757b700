"""The forecasters. Each takes a situation and a query, and gives (lead, point) cloudiness."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.clouds.default_weights import MAP_WEIGHTS
from sunahead.clouds.scale_space import SIGMAS_PX
from sunahead.clouds.situation import Query, Situation, bracket
from sunahead.maths.sampling import sample
from sunahead.report import Method

Member: TypeAlias = Callable[[Situation, Query], Array]

FITTED_LEADS_S = np.array([10, 30, 60, 120, 180, 300, 600])
"""The leads at which `blend` has weights. Others are interpolated."""
MAP_PREDICTORS = (
    "sharp",  # the frozen map, a little blurred
    "soft",  # the same, much blurred
    "cover",  # of the whole sky, which stands for the clouds that are yet to form
    "dmd_change",
)
_SOFTER = 4


def persistence(situation: Situation, query: Query) -> Array:
    return np.broadcast_to(query.now, query.in_view.shape)


def recent_mean(situation: Situation, query: Query) -> Array:
    return np.broadcast_to(query.recent, query.in_view.shape)


def frozen(situation: Situation, query: Query) -> Array:
    """Advection alone: C(x, t) = C(x − u·t, 0) for the wind u. This is the paper's baseline."""
    return _relax(sample(situation.sky.cloud, query.upwind), query)


def blurred(situation: Situation, query: Query, sigmas_px: Array) -> Array:
    """The frozen map, with a Gaussian blur for each lead."""
    between = bracket(sigmas_px.clip(0, SIGMAS_PX[-1]), SIGMAS_PX)
    return _relax(_read(situation.blurred_clouds, *between, query), query)


def dmd_change(situation: Situation, query: Query) -> Array:
    """How much cloudier DMD expects the arriving air to be by then."""
    between = bracket(query.leads_s)
    return np.asarray(_read(situation.cloud_changes, *between, query) * query.in_view)


def dmd(situation: Situation, query: Query) -> Array:
    """C(x, t) = blurred(C(·, 0) + DMD's change by t)(x − u·t).

    What DMD cannot hold is turbulence, which blurs the outlines.
    """
    sharp = blurred(situation, query, situation.blur_px(query.leads_s))
    return np.asarray(np.clip(sharp + dmd_change(situation, query), 0, 1))


def dmd_fixed(situation: Situation, query: Query) -> Array:
    """The paper to the letter. Off its strip, all that it knows is the recent mean."""
    strip, recent = situation.strip, recent_mean(situation, query)
    return strip.forecast(query.points, query.leads_s, recent) if strip else recent


def blend_predictors(situation: Situation, query: Query) -> Array:
    """(lead, point, predictor), in the order of `MAP_PREDICTORS`."""
    # Beyond the view, the whole sky says more than one point's own past does.
    query = replace(query, recent=np.array([situation.cover], np.float32))
    sigmas_px = situation.blur_px(query.leads_s)
    sharp, soft = (blurred(situation, query, factor * sigmas_px) for factor in (1, _SOFTER))
    cover = np.full_like(sharp, situation.cover)
    return np.dstack([sharp, soft, cover, dmd_change(situation, query)])


def blend(situation: Situation, query: Query) -> Array:
    """The whole map. At the sun, a regression weighs the same predictors and a few more."""
    before, onward = bracket(query.leads_s.clip(*FITTED_LEADS_S[[0, -1]]), FITTED_LEADS_S)
    table = np.array(MAP_WEIGHTS, np.float32) / 100
    weights = table[before] + (table[before + 1] - table[before]) * onward[:, None]
    return np.asarray((blend_predictors(situation, query) @ weights[..., None])[..., 0].clip(0, 1))


METHODS: dict[Method, Member] = {
    "persistence": persistence,
    "frozen": frozen,
    "dmd-fixed": dmd_fixed,
    "dmd": dmd,
    "blend": blend,
}


def forecast_clouds(method: Method, situation: Situation, query: Query) -> Array:
    """(lead, point) cloudiness. Lead 0 is a measurement, whatever the method."""
    return np.where(query.leads_s[:, None] == 0, query.now, METHODS[method](situation, query))


def _read(maps: Stack, before: Array, onward: Array, query: Query) -> Array:
    """Read half-size maps where the arriving air is now. Each lead lies between two of them."""
    _, rows, columns = maps.shape
    points = query.upwind / 2 - np.float32(0.25)
    points[..., 1] = points[..., 1].clip(0, rows - 1) + rows * before[:, None]
    # Laid end to end, all the maps are read in one call.
    both = np.array([points, points + np.array([0, rows], np.float32)])
    earlier, later = sample(maps.reshape(-1, columns), both)
    return np.asarray(earlier + (later - earlier) * onward[:, None])


def _relax(cloud: Array, query: Query) -> Array:
    return np.asarray(query.recent + (cloud - query.recent) * query.in_view)
