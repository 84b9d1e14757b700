"""How long after the camera the meter sees a shadow: it is slow, or stands downwind."""

import numpy as np

from sunahead.arrays import Series, State
from sunahead.maths.state import fits
from sunahead.maths.trailing import Trail
from sunahead.report import LEADS_S

_LAGS_S = np.arange(-20, 41, 2.5)
_CHANGE_OVER_S = 10.0
KEPT_S = float(np.ptp(_LAGS_S)) + _CHANGE_OVER_S
"""Of the trails that are compared."""
_SLOWEST_STEP_S = 30.0
_LEARN_EVERY_S = 4.5  # the changes over 10 s of quicker readings are much the same
_DOUBT = 1.0  # in seconds of products of changes; one sharp shadow brings about ten
_MEMORY = 300.0  # the same unit
_CHANCE_LIKENESS = 0.15  # of the highest covariance


class Lag:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._covariances = np.zeros(len(_LAGS_S))
        self._unlearned_s = 0.0

    def learn(self, time_s: float, step_s: float, picture: Trail, meter: Trail) -> None:
        self._unlearned_s += step_s
        if self._unlearned_s < _LEARN_EVERY_S:
            return
        step_s, self._unlearned_s = self._unlearned_s, 0.0
        ends_s = time_s + _LAGS_S[0] - np.array([[0], [_CHANGE_OVER_S]])
        if step_s > _SLOWEST_STEP_S or meter.times_s[0] > ends_s[1, 0]:
            return
        seen = np.subtract(*picture.at(ends_s - _LAGS_S))
        products = step_s * seen * np.subtract(*meter.at(ends_s))
        self._covariances *= np.exp(-np.abs(products).max() / _MEMORY)
        self._covariances += products
        self._find_peak()

    def delayed(self, time_s: float, past: Trail, future: Series) -> Series:
        """What the meter will show at each lead, of something that the camera sees."""
        seen_s = LEADS_S - self.seconds
        return np.where(seen_s < 0, past.at(time_s + seen_s), np.interp(seen_s, LEADS_S, future))

    def state(self) -> State:
        return {"lag_covariances": self._covariances.copy()}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._covariances = state["lag_covariances"].astype(float)
            self._find_peak()

    def _find_peak(self) -> None:
        """The centre of the lags that fit better than none, which is finer than the frames."""
        covariances = self._covariances
        peak = np.maximum(covariances - max(covariances[_LAGS_S == 0][0], covariances.max() / 3), 0)
        doubt = _DOUBT + _CHANCE_LIKENESS * np.abs(covariances).max()
        self.seconds = float(peak @ _LAGS_S / (peak.sum() + doubt))
