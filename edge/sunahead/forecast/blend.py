"""Weighing forecasters by how they have done, for each lead."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.situation import KNOTS_S, between_knots
from sunahead.sampling import ramp

# In minutes of squared error, of which a cloudy minute brings about 0.1.
_PROBE_PRIOR = 0.003
_SUN_PRIOR = 2.0

_DEFAULT_LEADS_S = [0, 30, 120, 300, 600]
_DEFAULTS = [
    # persistence, frozen, dmd, three spreads, recent mean, sky cover
    [  # while the arriving air is in view
        [0, 0.5, 0.5, 0, 0, 0, 0, 0],
        [0, 0.1, 0.5, 0.3, 0.1, 0, 0, 0],
        [0, 0.1, 0.2, 0.3, 0.3, 0.1, 0, 0],
        [0, 0.05, 0, 0.15, 0.3, 0.25, 0.05, 0.2],
        [0, 0, 0, 0, 0.2, 0.3, 0.1, 0.4],
    ],
    [  # and beyond it
        [1, 0, 0, 0, 0, 0, 0, 0],
        [0.5, 0, 0, 0, 0, 0, 0.15, 0.35],
        [0.2, 0, 0, 0, 0, 0, 0.25, 0.55],
        [0.05, 0, 0, 0, 0, 0, 0.35, 0.6],
        [0, 0, 0, 0, 0, 0, 0.4, 0.6],
    ],
]
_SHARP_MEMBERS = np.s_[1:3]
_SHAPELY = (0.8, 0.45)  # their joint weight for no hedge, and for the whole of it
_HEDGE = np.array([0.35, 0, 0, 0, 0, 0.65, 0, 0])  # persistence, and the widest spread
_HEDGE_SHARE = 0.6 * KNOTS_S / (KNOTS_S + 4) * 300 / (300 + KNOTS_S)


@dataclass(frozen=True)
class Weights:
    """Each is (in view or not, knot, member)."""

    probes: Array
    sun: Array


def learn_weights(probe_errors: Array, sun_errors: Array) -> Weights:
    """From (in view or not, knot, member, member) sums of products of the members' errors.

    The sun has few events, so it starts from the probes' weights. Its glare hides the nearest
    clouds, which no probe suffers, so it leans on the wider sky until its own record says not to.
    """
    if probe_errors.shape[-1] == 1:
        return Weights(np.ones(probe_errors.shape[:-1]), np.ones(probe_errors.shape[:-1]))
    probes = best_weights(probe_errors, _default_weights(), _PROBE_PRIOR)
    hedged = probes.copy()
    # Where clouds are known to keep their shape, carrying them through the glare is safe.
    shapely = probes[0, KNOTS_S == 120, _SHARP_MEMBERS].sum()
    hedged[0] += (_HEDGE - probes[0]) * _HEDGE_SHARE[:, None] * ramp(shapely, *_SHAPELY)
    return Weights(probes, best_weights(sun_errors, hedged, _SUN_PRIOR))


@cache
def _default_weights() -> Array:
    by_member = np.array(_DEFAULTS).swapaxes(1, 2)
    tables = [[np.interp(KNOTS_S, _DEFAULT_LEADS_S, row) for row in table] for table in by_member]
    return np.swapaxes(tables, 1, 2)


def best_weights(error_products: Array, default: Array, prior: float) -> Array:
    """The weights, none negative and summing to 1, with the least squared error so far.

    While the (..., member, member) `error_products` are below `prior`, they stay near `default`.
    """
    identity = np.eye(default.shape[-1])
    scale = prior + 0.002 * np.trace(error_products, axis1=-1, axis2=-2)[..., None]
    system = error_products + scale[..., None] * identity
    targets = np.stack([scale * default, np.ones_like(default)], axis=-1)
    active = np.ones(default.shape, bool)
    while True:
        pairs = active[..., None] & active[..., None, :]
        solved = np.linalg.solve(np.where(pairs, system, identity), targets * active[..., None])
        free, balance = solved[..., 0], solved[..., 1]
        shortfall = (1 - free.sum(axis=-1, keepdims=True)) / balance.sum(axis=-1, keepdims=True)
        weights = free + shortfall * balance
        if not (weights < -1e-9).any():
            return np.asarray(np.maximum(weights, 0))
        active &= weights >= -1e-9


def mix(weights: Array, forecasts: Array, leads_s: Array, in_view: Array) -> Array:
    """From (lead, point, member) forecasts, the (lead, point) blend."""
    seen, unseen = (
        (forecasts @ between_knots(table, leads_s).astype(np.float32)[..., None])[..., 0]
        for table in weights
    )
    return np.asarray(np.clip(unseen + (seen - unseen) * in_view, 0, 1))
