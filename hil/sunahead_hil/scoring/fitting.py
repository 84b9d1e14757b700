"""Fit the default weights of `blend`: for whole maps to real pixels, and then for the sun."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from sunahead.arrays import Array
from sunahead.clouds.methods import FITTED_LEADS_S, MAP_PREDICTORS
from sunahead.forecast.regression import SHAPE
from sunahead.forecast.upwind import PREDICTORS, REGIMES

_SHRINKAGE = 2e-4 * np.maximum(FITTED_LEADS_S / 30, 1)
"""A penalty on the mean squared error of CSI, which is about 0.05. A longer lead has fewer
independent outcomes, and would otherwise learn the course of one real afternoon."""
_RISING = PREDICTORS.index("fringe")
"""More of any predictor before this one must not mean more sun, on any camera."""
_MAP_RIDGE = 2e-5
_ROUNDS = 6
_AT_THE_END = 0.05  # an outcome this near to a clipped forecast counts as met
_HEADER = '"""Written by `python -m sunahead_hil.scoring.fit_defaults`. Do not edit."""\n\n'


@dataclass(frozen=True)
class SunExamples:
    """Of one sky. The first axis runs over its frames."""

    regimes: Array
    cloud: Array
    predictors: Array
    """(frame, fitted lead, predictor)."""
    outcomes: Array
    """(frame, fitted lead) cloudiness; NaN where it is unknown."""
    weight: float
    """Of the whole sky, however many frames it has."""


def fit_maps(mean_products: Sequence[Array]) -> Array:
    """(fitted lead, map predictor) weights, in which every pixel counts as a sun.

    Each sky gives the (fitted lead, row, column) mean products of its predictors and, last, of
    what came. The three levels share a weight of 1, so that a uniform sky stays as it is.
    """
    sums_to_one = np.array([1, 1, 1, 0, 1.0])
    weights = []
    for products in np.nanmean(mean_products, axis=0) + np.outer(sums_to_one, sums_to_one):
        normal = products[:-1, :-1] + _MAP_RIDGE * np.eye(len(MAP_PREDICTORS))
        weights.append(_least_squares(normal, products[:-1, -1], least=0))
    return np.array(weights)


def fit_sun(skies: Sequence[SunExamples], map_weights: Array) -> Array:
    """Weights of the regression's `SHAPE`: a ridge regression toward the `map_weights`."""
    regimes, cloud, predictors, outcomes = (
        np.concatenate([getattr(sky, name) for sky in skies])
        for name in ("regimes", "cloud", "predictors", "outcomes")
    )
    importance = np.concatenate([np.full(len(s.cloud), s.weight / len(s.cloud)) for s in skies])
    weights = np.zeros(SHAPE)
    weights[..., : len(MAP_PREDICTORS)] = map_weights
    for lead, shrinkage in enumerate(_SHRINKAGE):
        known = np.isfinite(outcomes[:, lead])
        design = regimes[known, :, None] * predictors[known, lead, None]
        weights[:, lead] = _clipped_ridge(
            design.reshape(len(design), weights[:, lead].size),
            cloud[known],
            outcomes[known, lead],
            importance[known] / importance.sum() / shrinkage,
            weights[:, lead].ravel(),
        ).reshape(len(REGIMES), -1)
    return weights


def _clipped_ridge(
    design: Array, start: Array, outcome: Array, importance: Array, prior: Array
) -> Array:
    """The forecast is held to 0–1, so overshooting an outcome at either end costs nothing."""
    weighted = design.T * importance
    normal = weighted @ design + np.eye(len(prior))
    least = np.tile(np.where(np.arange(len(PREDICTORS)) < _RISING, 0, -np.inf), len(REGIMES))
    target = outcome
    for _ in range(_ROUNDS):
        weights = _least_squares(normal, weighted @ (target - start) + prior, least)
        forecast = start + design @ weights
        held = forecast.clip(0, 1)
        target = outcome + (forecast - held) * (np.abs(held - outcome) < _AT_THE_END)
    return weights


def _least_squares(normal: Array, moments: Array, least: Array | float) -> Array:
    """From the normal equations, with a lower bound."""
    root = np.linalg.cholesky(normal)
    return np.asarray(lsq_linear(root.T, np.linalg.solve(root, moments), (least, np.inf), "bvls").x)


def map_source(weights: Array) -> str:
    """The text of clouds/default_weights.py."""
    note = "# In hundredths. The columns are `methods.MAP_PREDICTORS`.\n"
    return f"{_HEADER}{note}MAP_WEIGHTS = [\n{_rows(weights)}]\n"


def sun_source(weights: Array) -> str:
    """The text of forecast/default_weights.py."""
    note = "# In hundredths. The columns are `upwind.PREDICTORS`.\n"
    tables = (
        f"    # {name} clouds\n{_rows(each)}" for name, each in zip(REGIMES, weights, strict=True)
    )
    return f"{_HEADER}{note}DEFAULT_WEIGHTS = [\n{''.join(tables)}]\n"


def _rows(weights: Array) -> str:
    return "".join(
        f"    {[round(100 * weight) for weight in row.tolist()]},  # {lead_s} s\n"
        for lead_s, row in zip(FITTED_LEADS_S, weights, strict=True)
    )
