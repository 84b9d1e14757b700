"""Weighing forecasters by how they have done, for each lead."""

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.situation import KNOTS_S, between_knots

_PRIOR_WEIGHT = 0.02  # in minutes of squared error; a cloudy minute brings about 0.1


def default_weights(members: int) -> Array:
    """(in view or not, knot, member): sharp maps at first, then blurred ones, then the mean."""
    if members == 1:
        return np.ones((2, len(KNOTS_S), 1))
    leads_s = [0, 30, 120, 300, 600]
    in_view = [
        [0, 0.5, 0.5, 0, 0, 0, 0],
        [0, 0.2, 0.3, 0.5, 0, 0, 0],
        [0, 0.1, 0.1, 0.45, 0.25, 0, 0.1],
        [0, 0, 0, 0.2, 0.45, 0.05, 0.3],
        [0, 0, 0, 0, 0.4, 0.1, 0.5],
    ]
    beyond = [
        [fresh, 0, 0, 0, 0, 0.3 * (1 - fresh), 0.7 * (1 - fresh)] for fresh in (1, 0.5, 0.1, 0, 0)
    ]
    tables = np.array([in_view, beyond]).swapaxes(1, 2)
    return np.array([[np.interp(KNOTS_S, leads_s, row) for row in t] for t in tables]).swapaxes(
        1, 2
    )


def best_weights(error_products: Array, default: Array) -> Array:
    """The weights, none negative and summing to 1, with the least squared error so far.

    `error_products` is (..., member, member). While it is small they stay near `default`.
    """
    identity = np.eye(default.shape[-1])
    scale = _PRIOR_WEIGHT + 0.002 * np.trace(error_products, axis1=-1, axis2=-2)[..., None]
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
