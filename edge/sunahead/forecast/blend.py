"""Weighing the forecasters of whole cloud maps by how they have done, for each lead."""

from functools import cache

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.situation import KNOTS_S, between_knots

# In minutes of squared error, of which a cloudy minute brings about 0.1.
_PRIOR = 0.003
_RIDGE = 0.002  # of all the squared errors; the members are too alike to be weighed without it

_DEFAULT_LEADS_S = [0, 30, 120, 300, 600]
_DEFAULTS = [
    # persistence, frozen, dmd, three blurs, recent mean, sky cover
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


def learn_weights(error_products: Array) -> Array:
    """(in view or not, knot, member) weights, from sums of products of the members' errors."""
    if error_products.shape[-1] == 1:
        return np.ones(error_products.shape[:-1])
    return best_weights(error_products, _default_weights(), _PRIOR)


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
    scale = prior + _RIDGE * np.trace(error_products, axis1=-1, axis2=-2)[..., None]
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
