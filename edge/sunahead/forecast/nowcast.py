"""CSI now, from the picture and the plant's reference together."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, State
from sunahead.forecast.verification import restore_arrays

_TREND_S = 10.0
_LAGS_S = np.arange(-20, 41, 2.5)  # an array that stands upwind sees the shade first
_LONGEST_LAG_MADE_UP_S = 10.0  # more than this is distance or size, and no fault of the meter's
_LAG_DOUBT = 1.0  # in seconds of products of changes in CSI; one sharp shadow brings about ten
_LAG_MEMORY = 600.0  # the same unit
_PICTURE_WEIGHT, _METER_WEIGHT = 0.5, 0.35  # in what has happened since the reading was true
_SLOWEST_STEP_S = 30.0  # slower frames show neither a trend nor a lag
_LEVELS = np.linspace(0, 1, 6)
_PEAK_FOOT = 1 / 3  # of its height; below that lies the chance likeness of other clouds
_CURVE_PRIOR_MIN = 4.0  # after this long at one level, half of its error is corrected
_CURVE_MEMORY_MIN = 60.0


@dataclass(frozen=True)
class Now:
    picture_csi: float
    """By the camera alone, corrected as the reference has taught."""
    trend: float
    """Its change over the last seconds."""
    reference_csi: float | None
    """By the reference, brought up to date if that lags."""

    @property
    def csi(self) -> float:
        return self.picture_csi if self.reference_csi is None else self.reference_csi


class Nowcast:
    def __init__(self) -> None:
        self._pictures, self._references = _Series(), _Series()
        self._covariances = np.zeros(len(_LAGS_S))
        self._sums = np.zeros((2, len(_LEVELS)))  # at each level: minutes, and minutes of error
        self._curve = _LEVELS

    @property
    def lag_s(self) -> float:
        """The centre of the peak of the covariance, which is finer than the time between frames."""
        peak = np.maximum(self._covariances - _PEAK_FOOT * self._covariances.max(), 0)
        return float(peak @ _LAGS_S / (peak.sum() + _LAG_DOUBT))

    def update(
        self, time_s: float, step_s: float, picture_csi: float, reference_csi: float | None
    ) -> Now:
        pictures, references = self._pictures, self._references
        pictures.add(time_s, picture_csi)
        references.add(time_s, reference_csi)
        trend = picture_csi - float(pictures.at(time_s - _TREND_S))
        if reference_csi is not None:
            self._learn_lag(time_s, step_s)
            lag_s = max(self.lag_s, 0)
            self._learn_curve(float(pictures.at(time_s - lag_s)), reference_csi, step_s)
            then_s = time_s - min(lag_s, _LONGEST_LAG_MADE_UP_S)
            since = _PICTURE_WEIGHT * (picture_csi - pictures.at(then_s))
            since += _METER_WEIGHT * (reference_csi - references.at(then_s))
            reference_csi = min(max(reference_csi + float(since), 0.0), 1.0)
        return Now(float(np.interp(picture_csi, _LEVELS, self._curve)), trend, reference_csi)

    def _learn_lag(self, time_s: float, step_s: float) -> None:
        ends_s = time_s + _LAGS_S[0] - np.array([[0], [_TREND_S]])
        if self._references.since_s > ends_s[1, 0]:
            return
        changes = np.subtract(*self._pictures.at(ends_s - _LAGS_S))
        products = step_s * changes * np.subtract(*self._references.at(ends_s))
        self._covariances *= np.exp(-np.abs(products).max() / _LAG_MEMORY)
        self._covariances += products

    def _learn_curve(self, picture_csi: float, reference_csi: float, step_s: float) -> None:
        nearness = np.maximum(1 - np.abs(picture_csi - _LEVELS) / _LEVELS[1], 0)
        minutes = nearness * min(step_s / 60, 1)
        self._sums *= np.exp(-minutes / _CURVE_MEMORY_MIN)
        self._sums += [minutes, minutes * (reference_csi - picture_csi)]
        self._fit_curve()

    def _fit_curve(self) -> None:
        minutes, errors = self._sums
        curve = np.clip(_LEVELS + errors / (minutes + _CURVE_PRIOR_MIN), 0, 1)
        # The reference takes its own scale from the clear sun, so it cannot correct that end.
        self._curve = np.append(np.maximum.accumulate(curve[:-1]), 1.0)

    def state(self) -> State:
        return {name: array.copy() for name, array in self._learned().items()}

    def restore(self, state: State) -> None:
        restore_arrays(self._learned(), state)
        self._fit_curve()

    def _learned(self) -> State:
        return {"lag_covariances": self._covariances, "picture_errors": self._sums}


class _Series:
    """The last minute or so of a value, since it last had a gap."""

    _KEPT_S = _LAGS_S[-1] - _LAGS_S[0] + _TREND_S + _SLOWEST_STEP_S

    def __init__(self) -> None:
        self._times_s: deque[float] = deque()
        self._values: deque[float] = deque()

    @property
    def since_s(self) -> float:
        return self._times_s[0]

    def add(self, time_s: float, value: float | None) -> None:
        times_s = self._times_s
        is_broken = value is None or (bool(times_s) and time_s - times_s[-1] > _SLOWEST_STEP_S)
        while times_s and (is_broken or time_s - times_s[0] > self._KEPT_S):
            times_s.popleft()
            self._values.popleft()
        if value is not None:
            times_s.append(time_s)
            self._values.append(value)

    def at(self, times_s: Array | float) -> Array:
        return np.asarray(np.interp(times_s, self._times_s, self._values))
