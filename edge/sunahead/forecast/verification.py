"""The live skill: the CSI that was served for each lead, against the CSI that was served then.

Evidence is counted in minutes of broken cloud, and fades only as new evidence comes: a night or a
clear week erases nothing.
"""

import math

import numpy as np

from sunahead.arrays import Series, State
from sunahead.clouds.cloud_state import KNOTS_S
from sunahead.forecast.pending import Pending
from sunahead.maths.state import restore_arrays
from sunahead.report import LEAD_STEP_S, SKILL_LEADS_S

_MEMORY_MIN = 45.0  # the kind of sky changes within an hour
_ENOUGH_MIN = 5.0  # with less, too few clouds have passed the sun to show a skill
_CALM_SQUARED_ERROR = 0.002  # where persistence errs less, there is nothing to beat
_ROWS = KNOTS_S.searchsorted(SKILL_LEADS_S)
"""The saved record has a row for each knot. These are the ones in use."""


def skill_score(error: float, baseline_error: float) -> float:
    """1 - error / baseline's error: 1 is perfect, and 0 no better. NaN if there is none to beat."""
    return 1 - error / baseline_error if baseline_error > 0 else math.nan


class Verification:
    def __init__(self) -> None:
        self.pending: Pending[Series] = Pending(KNOTS_S[_ROWS])
        self._squared_errors = np.zeros((len(KNOTS_S), 2))  # ours, and persistence's
        self._minutes = np.zeros(len(KNOTS_S))

    @property
    def is_learning(self) -> bool:
        return bool(self._minutes[KNOTS_S == 120][0] < _ENOUGH_MIN)

    def skill(self) -> dict[int, float]:
        skill = {}
        for lead_s, row in zip(SKILL_LEADS_S, _ROWS, strict=True):
            (ours, theirs), minutes = self._squared_errors[row], self._minutes[row]
            if minutes >= _ENOUGH_MIN and theirs > _CALM_SQUARED_ERROR * minutes:
                skill[lead_s] = skill_score(math.sqrt(ours), math.sqrt(theirs))
        return skill

    def check(self, time_s: float, step_s: float, csi: Series, sample_weight: float) -> None:
        """Judge the forecasts that are due by this one's start, and put this one on record."""
        for served, lead, minutes in self.pending.due(time_s, step_s):
            row, kept = _ROWS[lead], math.exp(-minutes / _MEMORY_MIN)
            errors = served[[SKILL_LEADS_S[lead] // LEAD_STEP_S, 0]] - csi[0]
            self._squared_errors[row] = kept * self._squared_errors[row] + minutes * errors**2
            self._minutes[row] = kept * self._minutes[row] + minutes
        if self.pending.wants_forecast(time_s, sample_weight):
            self.pending.add(time_s, sample_weight, csi)

    def state(self) -> State:
        return {name: array.copy() for name, array in self._learned().items()}

    def restore(self, state: State) -> None:
        restore_arrays(self._learned(), state)

    def _learned(self) -> State:
        return {"squared_errors": self._squared_errors, "minutes": self._minutes}
