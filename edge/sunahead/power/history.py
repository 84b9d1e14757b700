"""The last hour of the reading, and the features that the quantile network takes from it.

The reading is kept as its *share* of the clear-sky value, so the features suit any plant.
"""

import numpy as np

from sunahead.arrays import Array
from sunahead.maths.trailing import RecentSeries

LEAST_SHARE = 0.02
LONGEST_STEP_S = 330.0
"""Readings that are further apart say nothing of each other."""
_STEP_S = 5
AGES_S = np.arange(0, 3600 + _STEP_S, _STEP_S)
_COMPARED_AGES_S = np.array([5, 10, 15, 20, 30, 45, 60, 120])
_SPANS_S = (20, 60, 300, 1200, 3600)
_TREND_S, _VARIABILITY_S = 10, 1200
_SMALL_CHANGE, _NO_CHANGE = 0.02, 1e-4


class PowerHistory:
    def __init__(self) -> None:
        self._shares = RecentSeries(float(AGES_S[-1]))

    def __bool__(self) -> bool:
        return bool(self._shares)

    def add(self, time_s: float, share: float) -> None:
        if self._shares and time_s - self._shares.times_s[-1] > LONGEST_STEP_S:
            self._shares.clear()
        self._shares.add(time_s, max(share, LEAST_SHARE))

    def shares(self) -> Array:
        """At `AGES_S` before the newest reading. The oldest one stands for the time before it."""
        return self._shares.at(self._shares.times_s[-1] - AGES_S)

    def sampling_s(self) -> tuple[float, float]:
        """The recent step between two readings, and the time that they cover."""
        times_s = self._shares.times_s
        count = min(len(times_s) - 1, 4)
        step_s = (times_s[-1] - times_s[-1 - count]) / count if count else _STEP_S
        return step_s, times_s[-1] - times_s[0]


def trend(shares: Array) -> Array:
    """The change over the last ten seconds. Here and below, `shares` is (..., age)."""
    return np.asarray(shares[..., 0] - shares[..., _TREND_S // _STEP_S])


def variability(shares: Array) -> Array:
    """The RMS distance of the last 20 minutes from the newest share."""
    recent = shares[..., : _VARIABILITY_S // _STEP_S + 1]
    return np.asarray(np.sqrt(np.mean((recent - shares[..., :1]) ** 2, axis=-1)))


def history_features(shares: Array) -> Array:
    """(..., feature): the log of the share, its last changes, and its statistics over each span."""
    logs = np.log(shares)
    changes = logs - logs[..., :1]
    steps = np.abs(np.diff(logs, axis=-1))
    statistics, roughness = [], []
    for span_s in _SPANS_S:
        within = changes[..., : span_s // _STEP_S + 1]
        statistics += [within.min(axis=-1), within.mean(axis=-1), within.max(axis=-1)]
        roughness.append(steps[..., : span_s // _STEP_S].mean(axis=-1))
    differences = [changes[..., _COMPARED_AGES_S // _STEP_S], np.stack(statistics, axis=-1)]
    return np.concatenate(
        [
            logs[..., :1],
            shares[..., :1].clip(max=1.5),
            compressed(np.concatenate(differences, axis=-1)),
            np.log(np.stack(roughness, axis=-1) + _NO_CHANGE),
        ],
        axis=-1,
    )


def compressed(log_ratios: Array) -> Array:
    """A change of 1% and one of 80% both matter, so large ones are scaled down."""
    return np.asarray(np.arcsinh(log_ratios / _SMALL_CHANGE))
