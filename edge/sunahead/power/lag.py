"""How long after the camera the meter sees a shadow: it is slow, or it stands downwind.

The lag is the peak of the normalised cross-correlation between the changes of the picture, x, and
of the meter, y: r(τ) = Σ x(t - τ) y(t) / √(Σ x(t - τ)² Σ y(t)²), with sums that fade.
"""

import math

import numpy as np

from sunahead.arrays import State
from sunahead.maths.state import fits
from sunahead.maths.trailing import RecentSeries
from sunahead.power.sun_history import SunHistory

_LAGS_S = np.arange(-20, 151, 2.5)
_CHANGE_OVER_S = 10.0
_SLOWEST_STEP_S = 30.0
_UPDATE_EVERY_S = 3.5  # the changes of quicker readings are much the same
# These are sums of squared changes of CSI, times seconds. One sharp edge of a shadow brings 3.
_MEMORY, _PRIOR, _ONE_EDGE = 15.0, 0.5, 0.5
_CHANGES = (-0.5, 0.5)  # cut off, so that no single step decides
_USUAL_BEAM = 0.75  # of the clear value
_CHANCE_CORRELATION = 0.1
_SURE_CORRELATION, _KEPT_CORRELATION = 0.45, 0.35  # with hysteresis
_CLEAR_PEAK = 0.8
_PEAK_TOP = 0.3  # of its height
_PROMPT_S, _SHADOW_SPEED_M_S = 25.0, 10.0
_AWAITED_S = 90.0
_UNMOVED = 0.01  # the meter's squared changes, over the picture's


class LagEstimator:
    def __init__(self, side_m: float) -> None:
        self.lag_s = 0.0
        self.is_late = False
        """The lag is more than the distance between the camera and the plant can explain."""
        self.is_awaited = False
        """It has not moved since the first shadow that ever came, and counts as late for now."""
        self._is_surely_late = False
        self._is_prompt = _PROMPT_S + side_m / _SHADOW_SPEED_M_S >= _LAGS_S
        self._readings = RecentSeries(_CHANGE_OVER_S - _LAGS_S[0])
        self._sums = np.zeros((3, len(_LAGS_S)))
        """For each lag: picture times picture, picture times meter, and meter times meter."""
        self._updated_s = -math.inf

    def update(self, time_s: float, value: float, clear: float, sun: SunHistory) -> None:
        """`value` is a new reading, and `clear` what it would be in the sun."""
        readings, step_s = self._readings, time_s - self._updated_s
        if step_s > _SLOWEST_STEP_S:
            readings.clear()
        readings.add(time_s, value)
        if step_s < _UPDATE_EVERY_S:
            return
        self._updated_s = time_s
        if sun and step_s <= _SLOWEST_STEP_S:
            ends_s = time_s + np.minimum(_LAGS_S, 0) - np.array([[0], [_CHANGE_OVER_S]])
            seen = np.clip(np.subtract(*sun.at(ends_s - _LAGS_S)), *_CHANGES)
            read = np.clip(np.subtract(*readings.at(ends_s)) / (_USUAL_BEAM * clear), *_CHANGES)
            products = step_s * np.array([seen * seen, seen * read, read * read])
            self._sums = self._sums * math.exp(-products[2, -1] / _MEMORY) + products
            self._find_peak(may_wait=sun.was_shade_foreseen)

    def state(self) -> State:
        return {"lag_sums": self._sums.copy()}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._sums = state["lag_sums"].astype(float)
        elif fits(state, {"lag_covariances": np.zeros(25)}):  # Earlier releases, up to 40 s.
            covariances = state["lag_covariances"]
            self._sums = np.outer([_MEMORY, 0, _MEMORY], np.ones(len(_LAGS_S)))
            self._sums[1, :25] = covariances * _MEMORY / max(covariances.max(), _MEMORY)
        self._find_peak()

    def _find_peak(self, *, may_wait: bool = False) -> None:
        seen, shared, read = self._sums
        correlations = shared / np.sqrt((np.abs(seen) + _PRIOR) * (np.abs(read) + _PRIOR))
        best, prompt = correlations.argmax(), correlations[self._is_prompt]
        at_once = np.interp(0, _LAGS_S, correlations)
        seen_now, seen_before = np.interp([0, _AWAITED_S], _LAGS_S, seen)
        is_unmoved = self.is_awaited or (may_wait and read[-1] < _UNMOVED * seen_now)
        is_first_edge = seen_before < _ONE_EDGE < seen_now
        self.is_awaited = bool(is_first_edge and is_unmoved and prompt.max() < _SURE_CORRELATION)
        least = _KEPT_CORRELATION if self._is_surely_late else max(_SURE_CORRELATION, 2 * at_once)
        self._is_surely_late = bool(correlations[best] > least and not self._is_prompt[best])
        self.is_late = self.is_awaited or self._is_surely_late
        if self.is_late:
            self.lag_s = _AWAITED_S if self.is_awaited else float(_LAGS_S[best])
        elif (gain := prompt.max() - max(at_once, 0)) > 0:
            # The centre of the peak is finer than the frames, and a low peak may be chance.
            peak = np.maximum(prompt - prompt.max() + _PEAK_TOP * gain, 0)
            confidence = min(gain / _CHANCE_CORRELATION, 1) * min(prompt.max() / _CLEAR_PEAK, 1)
            self.lag_s = float(confidence * (peak @ _LAGS_S[self._is_prompt]) / peak.sum())
        else:
            self.lag_s = 0.0
