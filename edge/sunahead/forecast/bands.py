"""Honest uncertainty: what came, the last times that this much was forecast this far ahead."""

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.situation import KNOTS_S, bracket
from sunahead.report import SHADE_CSI

FORECAST_CSI = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1])
"""Finest at the ends, where a little doubt changes the band most."""
OUTCOME_EDGES = np.array([0, 0.01, *np.arange(1, 20) / 20, 0.99, 1])
_OUTCOME_CSI = (OUTCOME_EDGES[1:] + OUTCOME_EDGES[:-1]) / 2
_PRIOR_WEIGHT = 0.02  # in minutes


def tally(rows: Array, row_count: int, forecast: Array, outcome: Array, weight: Array) -> Array:
    """(row, forecast, outcome) counts. A forecast is shared between its two nearest levels."""
    level, onward = _bracket_forecast(forecast)
    outcome_bin = np.searchsorted(OUTCOME_EDGES[1:-1], outcome, side="right")
    cell = ((rows * len(FORECAST_CSI) + level) * len(_OUTCOME_CSI) + outcome_bin).ravel()
    size = row_count * len(FORECAST_CSI) * len(_OUTCOME_CSI)
    counts = np.bincount(cell, (weight * (1 - onward)).ravel(), size)
    counts += np.bincount(cell + len(_OUTCOME_CSI), (weight * onward).ravel(), size)
    return counts.reshape(row_count, len(FORECAST_CSI), -1)


def bands(counts: Array, leads_s: Array, csi: Array) -> tuple[Array, Array, Array]:
    """p10, p90 and the chance of shade, from the (knot, forecast, outcome) counts."""
    chances = counts + _PRIOR_WEIGHT * _DEFAULT_CHANCES
    chances /= chances.sum(axis=-1, keepdims=True)
    knot, later = bracket(leads_s)
    level, higher = _bracket_forecast(csi)
    mixed = sum(
        chances[knot + step, level + rise] * (in_time * in_csi)[:, None]
        for step, in_time in enumerate((1 - later, later))
        for rise, in_csi in enumerate((1 - higher, higher))
    )
    below = np.hstack([np.zeros((len(csi), 1)), np.cumsum(mixed, axis=1)])
    p_shade = below[:, np.searchsorted(OUTCOME_EDGES, SHADE_CSI)]
    return np.minimum(_quantile(below, 0.1), csi), np.maximum(_quantile(below, 0.9), csi), p_shade


def window_chance(counts: Array, lowest_csi: float) -> float:
    """The chance of any shade within the window, from (lowest forecast, lowest outcome) counts."""
    default = np.interp(FORECAST_CSI, [0, 0.5, 1], [1, 0.75, 0])
    shaded = counts[:, _OUTCOME_CSI < SHADE_CSI].sum(axis=1) + _PRIOR_WEIGHT * default
    return float(np.interp(lowest_csi, FORECAST_CSI, shaded / (counts.sum(axis=1) + _PRIOR_WEIGHT)))


def _quantile(below: Array, share: float) -> Array:
    rows = np.arange(len(below))
    edge = np.argmax(below >= share, axis=1) - 1
    onward = (share - below[rows, edge]) / (below[rows, edge + 1] - below[rows, edge])
    csi = OUTCOME_EDGES[edge] + onward * np.diff(OUTCOME_EDGES)[edge]
    # The top bin is the clear sun, which is exactly 1.
    return np.where(csi > OUTCOME_EDGES[-2], 1.0, csi)


def _bracket_forecast(csi: Array) -> tuple[Array, Array]:
    level = FORECAST_CSI[1:-1].searchsorted(csi)
    return level, (csi - FORECAST_CSI[level]) / np.diff(FORECAST_CSI)[level]


def _default_chances() -> Array:
    """Near the forecast at first; with lead, ever more either full sun or full shade."""
    width = 0.02 + 0.4 * FORECAST_CSI * (1 - FORECAST_CSI)
    near = np.exp(-0.5 * ((_OUTCOME_CSI - FORECAST_CSI[:, None]) / width[:, None]) ** 2)
    near /= near.sum(axis=1, keepdims=True)
    all_or_nothing = np.zeros_like(near)
    all_or_nothing[:, -1] = 0.02 + 0.96 * FORECAST_CSI
    all_or_nothing[:, 0] = 1 - all_or_nothing[:, -1]
    doubt = 0.8 * (KNOTS_S / (KNOTS_S + 20))[:, None, None]
    return np.asarray(near * (1 - doubt) + all_or_nothing * doubt)


_DEFAULT_CHANCES = _default_chances()
