"""A small network that forecasts the ratio of the coming power to the reading.

It is a quantile regression network (Taylor, J. Forecasting 19, 299, 2000). Its inputs are the
reading's history and, if there is one, the expected ratio that the camera has helped to forecast.
`sunahead_hil.shadows.train_quantiles` trains it on measured days. It learns nothing on the roof.
The quantile q at level τ minimises the pinball loss, max(τ (y - q), (τ - 1) (y - q)).
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from sunahead.arrays import Array
from sunahead.power.history import compressed

WEIGHTS_FILE = Path(__file__).with_name("quantile_network.npz")
KNOTS_S = np.array([10, 20, 30, 60, 120, 180, 300, 600])
"""The leads, and the lengths of window, for which there are outputs. Others are interpolated."""
LOWEST_LEVELS = np.array([0.02, 0.1, 0.25, 0.5, 0.85])
"""The probabilities at which the quantiles of a window's lowest value are given."""
LARGEST_LOG_STEP = 1.2
"""Steps between two quantiles are the exponentials of outputs, which are cut off here."""


class Ratios(NamedTuple):
    change_weights: Array
    """(knot, 2): the change to expect with no camera, for each unit of variability and of trend."""
    below: Array
    above: Array
    """(knot,): the 10th and 90th percentile, over the expected value."""
    lowest: Array
    """(knot, level): quantiles of the lowest value up to the knot, over the reading."""


@dataclass(frozen=True)
class QuantileNetwork:
    layers: tuple[Array, ...]
    """Each is (input + 1, output), with the bias as its last row."""

    @classmethod
    @cache
    def load(cls) -> Self:
        with np.load(WEIGHTS_FILE) as file:
            return cls(tuple(file[name].astype(float) for name in sorted(file) if "layer" in name))

    def ratios(self, features: Array, expected_ratios: Array | None = None) -> Ratios:
        values = np.concatenate([features, camera_features(expected_ratios)])
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        outputs = (values @ self.layers[-1][:-1] + self.layers[-1][-1]).reshape(len(KNOTS_S), -1)
        steps = np.exp(np.minimum(outputs[:, 2:], LARGEST_LOG_STEP))
        lowest = np.exp(-np.cumsum(steps[:, 2:], axis=1))[:, ::-1]
        return Ratios(outputs[:, :2], np.exp(-steps[:, 0]), np.exp(steps[:, 1]), lowest)


def setting_features(step_s: Array, covered_s: Array, side_m: Array, clear_share: Array) -> Array:
    """(..., feature). `clear_share` is the clear-sky value over the rating: small at a low sun."""
    bounded = (
        np.clip(step_s, 5, 300),
        np.clip(covered_s, 20, 3600),
        np.clip(side_m, 50, 2000),
        np.clip(clear_share, 0.02, 0.5),
    )
    return np.asarray(np.log(np.stack(bounded, axis=-1)))


def camera_features(expected_ratios: Array | None) -> Array:
    """(..., feature), from (..., knot) ratios of the expected value to the reading."""
    if expected_ratios is None:
        return np.zeros(2 * len(KNOTS_S) + 1)
    logs = np.log(expected_ratios)
    lowest = np.minimum.accumulate(np.minimum(logs, 0), axis=-1)
    return np.concatenate([np.ones_like(logs[..., :1]), compressed(logs), lowest], axis=-1)
