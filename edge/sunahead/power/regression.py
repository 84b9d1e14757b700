"""How the reading will change, by both witnesses: a ridge regression for each lead.

    w = argmin Σ exp(-age / memory) (y - xᵀw)² + σ² (w - w₀)ᵀ Σ₀⁻¹ (w - w₀)

This is least squares with exponential forgetting, and with a Gaussian prior about the defaults w₀.
The weights start from defaults and adapt within minutes, since the same picture means a deep shadow
under one sky and a faint one under the next. What was learned fades with the clock, so after a calm
spell the camera has its default weight again.
"""

import math

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.forecast.pending import Pending
from sunahead.maths.ridge import solve_ridge
from sunahead.maths.sampling import interpolation_weights
from sunahead.power.default_weights import DEFAULT_WEIGHTS, SIDES_M
from sunahead.power.quantile_network import KNOTS_S
from sunahead.report import LEAD_STEP_S, LEADS_S

PREDICTORS = (
    "meter_alone",  # the change that the network expects from the reading's history
    "trend",  # the reading's change over the last 10 s
    "sun",  # the change of the camera's CSI forecast
    "contrast",  # that forecast pushed away from 0.5, since a camera hedges
    "gap",  # what the picture shows now, less the reading
    "gap_in_sun",  # the same, times the CSI forecast: a veil matters only while the sun is out
    "map",  # the change of the cloud map over the footprint, as the wind carries it
    "map_gap",  # what that map shows now, less the reading
    "blueness",  # the change of the sky's colour there, which tells thin cloud from thick
    "blueness_in_cloud",  # the same, where the map shows cloud both now and then
)
KNOT_COLUMNS = KNOTS_S // LEAD_STEP_S
BETWEEN_KNOTS = interpolation_weights(LEADS_S, np.append(0, KNOTS_S))[:, 1:]
"""(lead, knot). At lead 0 every weight is 0, which leaves the reading."""

_PRIOR_SIGMA = np.array([0.3, 0.45, 0.22, 0.22, 0.22, 0.22, 0.3, 0.22, 0.9, 0.9])
_CAMERA_GAIN_SIGMA = np.interp(KNOTS_S, [120, 300], [0.75, 2.0])[:, None]
"""A camera may overrate all its clouds alike, and the distant ones most."""
_IS_FROM_CAMERA = np.array([name not in ("meter_alone", "trend") for name in PREDICTORS])
INDEPENDENT_AFTER_MIN = 1.7 * (1 + KNOTS_S / 30) * np.interp(KNOTS_S, [60, 300], [1, 2])
"""The errors of a longer lead last longer, so a minute holds fewer independent samples."""
_LEAST_ERROR = 0.01
MEMORY_S = 2400.0


class ChangeRegression:
    """All values are shares of the clear-sky value."""

    def __init__(self, side_m: float) -> None:
        size = interpolation_weights(np.log(max(side_m, 1)), np.log(SIDES_M))
        table = np.reshape(DEFAULT_WEIGHTS, (len(SIDES_M), len(KNOTS_S), len(PREDICTORS))) / 100
        self._defaults = self._weights = np.tensordot(size, table, 1)
        gain = _CAMERA_GAIN_SIGMA * _IS_FROM_CAMERA * self._defaults
        self._precision = np.linalg.inv(np.diag(_PRIOR_SIGMA**2) + gain[..., None] * gain[:, None])
        self.pending: Pending[tuple[Array, float]] = Pending(KNOTS_S)
        self._products = np.zeros((len(KNOTS_S), len(PREDICTORS) + 1, len(PREDICTORS) + 1))
        """Of the predictors and, last, of the change that followed."""
        self._minutes = np.zeros(len(KNOTS_S))

    @property
    def camera_share(self) -> float:
        """How much of a change that the camera sees a minute ahead is served."""
        weights = dict(zip(PREDICTORS, self._weights[KNOTS_S == 60][0], strict=True))
        return float(np.clip(weights["sun"] + weights["map"], 0, 1))

    def forecast(self, predictors: Array) -> Series:
        """From (lead, predictor) values."""
        return np.asarray((BETWEEN_KNOTS @ self._weights * predictors).sum(axis=1))

    def record_forecast(
        self, time_s: float, predictors: Array, share: float, sample_weight: float
    ) -> None:
        if self.pending.wants_forecast(time_s, sample_weight):
            self.pending.add(time_s, sample_weight, (predictors[KNOT_COLUMNS], share))

    def update(self, time_s: float, step_s: float, share: float) -> None:
        """Learn from the forecasts that were for now."""
        kept = math.exp(-step_s / MEMORY_S)
        self._products *= kept
        self._minutes *= kept
        for (predictors, before), knot, minutes in self.pending.due(time_s, step_s):
            row = np.append(predictors[knot], share - before)
            self._products[knot] += minutes * np.outer(row, row)
            self._minutes[knot] += minutes
        # Measured against the day's own changes, the defaults weigh the same under any sky.
        variance = self._products[:, -1, -1] / np.maximum(self._minutes, 1e-9) + _LEAST_ERROR**2
        precision = self._precision * (variance * INDEPENDENT_AFTER_MIN)[:, None, None]
        self._weights = solve_ridge(self._products[:, :-1], self._defaults, precision)
