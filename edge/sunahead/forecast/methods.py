"""The forecasters. Each takes a situation and a query, and gives (lead, point) cloudiness."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.forecast.situation import Query, Situation
from sunahead.report import Method
from sunahead.sampling import sample

Member: TypeAlias = Callable[[Situation, Query], Array]

_DETAIL_LIFE_PX = 9.0  # of travel


def persistence(situation: Situation, query: Query) -> Array:
    return np.broadcast_to(query.now, query.in_view.shape)


def recent_mean(situation: Situation, query: Query) -> Array:
    return np.broadcast_to(query.recent, query.in_view.shape)


def sky_cover(situation: Situation, query: Query) -> Array:
    """Stands for the clouds that are yet to be born or to come into view."""
    return np.full(query.in_view.shape, situation.cover, np.float32)


def frozen(situation: Situation, query: Query) -> Array:
    return _relax(sample(situation.sky.cloud, query.upwind), query)


def dmd(situation: Situation, query: Query) -> Array:
    """What the model cannot hold is turbulence, which is soon forgotten."""
    travel_px = query.leads_s * situation.stirring_px_s
    fading = np.exp(-travel_px / _DETAIL_LIFE_PX, dtype=np.float32)[:, None]
    detail = sample(situation.detail, query.upwind) * fading
    return _relax(
        np.clip(_carry(situation.evolution.clouds, situation, query) + detail, 0, 1), query
    )


def dmd_fixed(situation: Situation, query: Query) -> Array:
    """The paper to the letter. Off its strip, all that it knows is the recent mean."""
    strip, recent = situation.strip, recent_mean(situation, query)
    return strip.forecast(query.points, query.leads_s, recent) if strip else recent


def spread(level: int, situation: Situation, query: Query) -> Array:
    return _relax(_carry(situation.spread_clouds[level], situation, query), query)


MEMBERS: dict[Method, tuple[Member, ...]] = {
    "persistence": (persistence,),
    "frozen": (frozen,),
    "dmd-fixed": (dmd_fixed,),
    "dmd": (dmd,),
    "blend": (
        persistence,
        frozen,
        dmd,
        *(partial(spread, n) for n in range(3)),
        recent_mean,
        sky_cover,
    ),
}


def ask_members(method: Method, situation: Situation, query: Query) -> Array:
    """(lead, point, member) cloudiness. Lead 0 is a measurement, whatever the method."""
    members = np.stack([member(situation, query) for member in MEMBERS[method]], axis=-1)
    members[query.leads_s == 0] = query.now[:, None]
    return members


def _carry(clouds: Stack, situation: Situation, query: Query) -> Array:
    """Read each lead's map where the arriving air is now. The maps may be of reduced size."""
    _, rows, columns = clouds.shape
    points = (query.upwind + 0.5) * np.float32(columns / situation.recent.shape[1]) - 0.5
    before, onward = query.bracket
    # Laid end to end, all the maps are read in one call.
    atlas = clouds.reshape(-1, columns)
    points[..., 1] = np.clip(points[..., 1], 0, rows - 1) + rows * before[:, None]
    earlier = sample(atlas, points)
    points[..., 1] += rows
    return np.asarray(earlier + (sample(atlas, points) - earlier) * onward[:, None])


def _relax(cloud: Array, query: Query) -> Array:
    return np.asarray(query.recent + (cloud - query.recent) * query.in_view)
