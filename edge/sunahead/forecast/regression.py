"""What a cloud will do to the sun: a regression of the CSI that followed on what the maps showed.

A map only says how cloudy a pixel looks. How much of the beam such a cloud stops, and how far its
shape can be trusted, differ with the camera and the climate. So the weights start from defaults,
and move towards this sun's own record. There is one set for each regime of the sky and each
of a few leads. With the decaying sums XᵀX and Xᵀy, the defaults w₀ and the prior's precision P:

    w = (XᵀX + P)⁻¹ (Xᵀy + P w₀)    (ridge regression; Hoerl and Kennard 1970)
"""

from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, State
from sunahead.clouds.methods import FITTED_LEADS_S
from sunahead.forecast.default_weights import DEFAULT_WEIGHTS
from sunahead.forecast.pending import Due, Pending
from sunahead.forecast.upwind import PREDICTORS, REGIMES, CsiNow, UpwindFeatures
from sunahead.maths.ridge import solve_ridge
from sunahead.maths.sampling import interpolation_weights
from sunahead.maths.state import restore_arrays
from sunahead.report import LEAD_STEP_S, LEADS_S

SHAPE = (len(REGIMES), len(FITTED_LEADS_S), len(PREDICTORS))

_BATCH = 84  # outcomes are learned from together, which is much cheaper
_MEMORY_MIN = 3000.0  # of broken cloud: weeks, since the camera and the climate change slowly
_OUTCOME_WEIGHT = 0.5  # the picture gives both forecast and outcome, and repeats its errors
_PRIOR = 6.0 * (1 + FITTED_LEADS_S / 30)
"""In minutes of squared predictor. The errors of a longer lead last longer, and teach less."""
_COMMON_GAIN_VARIANCE = 12.0
"""A camera may overrate all its clouds alike, so the weights' common scale moves more freely."""
_BETWEEN_LEADS = interpolation_weights(LEADS_S, np.append(0, FITTED_LEADS_S))[:, 1:]
"""(lead, fitted lead). At lead 0 every weight is 0, which leaves the measurement."""


@dataclass(frozen=True)
class RegressionSample:
    """The predictors of one frame, kept until their outcomes are known."""

    regimes: Array
    cloud: float
    predictors: Array
    """(fitted lead, predictor)."""

    @classmethod
    def of(cls, features: UpwindFeatures, now: CsiNow) -> "RegressionSample":
        predictors = features.predictors(now)[FITTED_LEADS_S // LEAD_STEP_S]
        return cls(features.regimes, 1 - now.csi, predictors)


class Regression:
    def __init__(self, default_weights: Array | None = None) -> None:
        self.pending: Pending[RegressionSample] = Pending(FITTED_LEADS_S)
        shipped = np.reshape(DEFAULT_WEIGHTS, SHAPE) / 100
        self._defaults = shipped if default_weights is None else default_weights
        self._weights = self._defaults
        scaling = _COMMON_GAIN_VARIANCE * self._defaults[..., None] * self._defaults[..., None, :]
        self._prior = _PRIOR[:, None, None] * np.linalg.inv(np.eye(len(PREDICTORS)) + scaling)
        # Sums of the products of the predictors with each other and, last, with what followed.
        self._products = np.zeros((*SHAPE, len(PREDICTORS) + 1))
        self._outcomes: list[tuple[Due[RegressionSample], float]] = []

    def forecast(self, features: UpwindFeatures, now: CsiNow) -> Array:
        """CSI at `LEADS_S`."""
        weights = _BETWEEN_LEADS @ (self._weights.T @ features.regimes).T
        return np.asarray(np.clip(now.csi - (weights * features.predictors(now)).sum(axis=1), 0, 1))

    def learn(self, features: UpwindFeatures, now: CsiNow, step_s: float) -> None:
        time_s = features.time_s
        self._outcomes += [(due, 1 - now.csi) for due in self.pending.due(time_s, step_s)]
        if len(self._outcomes) >= _BATCH:
            self._add_outcomes()
            self._solve()
        if self.pending.wants_forecast(time_s, features.sample_weight):
            self.pending.add(time_s, features.sample_weight, RegressionSample.of(features, now))

    def _add_outcomes(self) -> None:
        outcomes, self._outcomes = self._outcomes, []
        minutes = np.zeros((len(outcomes), *SHAPE[:2]))
        values = np.empty((len(outcomes), len(PREDICTORS) + 1))
        for row, ((sample, lead, worth_min), cloud) in enumerate(outcomes):
            minutes[row, :, lead] = _OUTCOME_WEIGHT * worth_min * sample.regimes
            values[row, :-1], values[row, -1] = sample.predictors[lead], cloud - sample.cloud
        self._products *= np.exp(-minutes.sum(axis=0) / _MEMORY_MIN)[..., None, None]
        self._products += np.tensordot(minutes, values[:, :-1, None] * values[:, None], (0, 0))

    def _solve(self) -> None:
        self._weights = solve_ridge(self._products, self._defaults, self._prior)

    def state(self) -> State:
        return {"regression": self._products.copy()}

    def restore(self, state: State) -> None:
        """Sums of another shape belong to other predictors, and say nothing of these."""
        restore_arrays({"regression": self._products}, state)
        self._solve()
