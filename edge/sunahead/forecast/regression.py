"""What a cloud will do to the sun: a regression of the CSI that followed on what the maps showed.

A map only says how cloudy a pixel looks. How much of the beam such a cloud stops, and how far its
shape can be trusted, differ with the camera and the climate. So the weights start from defaults,
and move towards this sun's own record. There is one set for each source of CSI now, each regime
of the sky and each of a few leads.
"""

from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Array, State
from sunahead.forecast.approach import PREDICTORS, Approach
from sunahead.forecast.change import REGIMES
from sunahead.forecast.default_weights import DEFAULT_WEIGHTS
from sunahead.forecast.nowcast import Now
from sunahead.forecast.pending import Due, Pending
from sunahead.forecast.verification import restore_arrays
from sunahead.report import LEAD_STEP_S, LEADS_S

SOURCES = ("picture", "reference")
FITTED_LEADS_S = np.array([10, 30, 60, 120, 180, 300, 600])
SHAPE = (len(SOURCES), len(REGIMES), len(FITTED_LEADS_S), len(PREDICTORS))

_ISSUE_EVERY_S = 9.0
_BATCH = 84  # outcomes are learned from together, which is much cheaper
_MEMORY_MIN = 3000.0  # of broken cloud: weeks, since the camera and the climate change slowly
_PICTURE_WORTH = 0.5  # of an outcome that the reference measured: the picture repeats its errors
_PRIOR = 6.0 * (1 + FITTED_LEADS_S / 30)
"""In minutes of squared predictor. The errors of a longer lead last longer, and teach less."""
_GAIN_FREEDOM = 12.0
"""A camera may overrate all its clouds alike, so the weights' common scale moves more freely."""
_BETWEEN_LEADS = np.array(
    [np.interp(LEADS_S, [0, *FITTED_LEADS_S], [0, *unit]) for unit in np.eye(len(FITTED_LEADS_S))]
).T
"""(lead, fitted lead). At lead 0 every weight is 0, which leaves the measurement."""


@dataclass(frozen=True)
class Case:
    """What one frame knew, by one source."""

    source: int
    regimes: Array
    cloud: float
    predictors: Array
    """(fitted lead, predictor)."""

    @classmethod
    def of(cls, approach: Approach, now: Now) -> "Case":
        predictors = approach.predictors(now)[FITTED_LEADS_S // LEAD_STEP_S]
        return cls(_source(now), approach.situation.change.regimes, 1 - now.csi, predictors)


class Regression:
    def __init__(self) -> None:
        self.pending: Pending[list[Case]] = Pending(FITTED_LEADS_S, _ISSUE_EVERY_S)
        self._defaults = np.reshape(DEFAULT_WEIGHTS, SHAPE) / 100
        self._weights = self._defaults
        scaling = _GAIN_FREEDOM * self._defaults[..., None] * self._defaults[..., None, :]
        self._prior = _PRIOR[:, None, None] * np.linalg.inv(np.eye(len(PREDICTORS)) + scaling)
        # Sums of the products of the predictors with each other and, last, with what followed.
        self._products = np.zeros((*SHAPE, len(PREDICTORS) + 1))
        self._outcomes: list[tuple[Due[list[Case]], float]] = []

    def forecast(self, approach: Approach, now: Now) -> Array:
        """CSI at `LEADS_S`."""
        regimes = approach.situation.change.regimes
        weights = _BETWEEN_LEADS @ (self._weights[_source(now)].T @ regimes).T
        return np.asarray(np.clip(now.csi - (weights * approach.predictors(now)).sum(axis=1), 0, 1))

    def learn(self, approach: Approach, now: Now, step_s: float) -> None:
        """A reference also teaches the weights that serve when it is absent."""
        time_s = approach.situation.sky.time_s
        worth = _PICTURE_WORTH if now.reference_csi is None else 1.0
        self._outcomes += [
            (due._replace(minutes=worth * due.minutes), 1 - now.csi)
            for due in self.pending.due(time_s, step_s)
        ]
        if len(self._outcomes) >= _BATCH:
            self._add_outcomes()
            self._solve()
        if self.pending.wants_forecast(time_s, approach.variety):
            nows = [now] if now.reference_csi is None else [now, replace(now, reference_csi=None)]
            cases = [Case.of(approach, each) for each in nows]
            self.pending.add(time_s, approach.variety, cases)

    def _add_outcomes(self) -> None:
        rows = [(case, due, cloud) for due, cloud in self._outcomes for case in due.item]
        self._outcomes = []
        minutes = np.zeros((len(rows), *SHAPE[:3]))
        values = np.empty((len(rows), len(PREDICTORS) + 1))
        for row, (case, due, cloud) in enumerate(rows):
            minutes[row, case.source, :, due.lead] = due.minutes * case.regimes
            values[row, :-1], values[row, -1] = case.predictors[due.lead], cloud - case.cloud
        self._products *= np.exp(-minutes.sum(axis=0) / _MEMORY_MIN)[..., None, None]
        self._products += np.tensordot(minutes, values[:, :-1, None] * values[:, None], (0, 0))

    def _solve(self) -> None:
        system = self._products[..., :-1] + self._prior
        targets = self._products[..., -1:] + self._prior @ self._defaults[..., None]
        self._weights = np.linalg.solve(system, targets)[..., 0]

    def state(self) -> State:
        return {"sun_products": self._products.copy()}

    def restore(self, state: State) -> None:
        restore_arrays({"sun_products": self._products}, state)
        self._solve()


def _source(now: Now) -> int:
    return SOURCES.index("picture" if now.reference_csi is None else "reference")
