"""What can be forecast with no camera, from the reference's own past."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array
from sunahead.report import LEAD_STEP_S, LEADS_S
from sunahead_hil.reference.truth import Truth

_MEAN_S = 1200.0
_DAMPING_S = 90.0
_BAND_STEPS = 3600 // LEAD_STEP_S
_BAND_EVERY_S = 120


@dataclass(frozen=True)
class Baseline:
    """(frame, lead) CSI."""

    csi: Array
    """Damped persistence (Yang, Solar Energy 193, 981, 2019): the reading, pulled to its mean."""
    p10: Array
    p90: Array
    """The same, plus the percentiles of its own errors over the last hour."""

    @classmethod
    def of(cls, truth: Truth, unix_s: Array) -> Self:
        damped = _DampedPersistence(truth)
        csi = damped.forecast(unix_s)
        slots_s, slot = np.unique(unix_s // _BAND_EVERY_S * _BAND_EVERY_S, return_inverse=True)
        errors = np.reshape([damped.errors_before(at_s) for at_s in slots_s], (-1, 2, len(LEADS_S)))
        p10, p90 = (np.clip(csi + errors[slot, side], 0, 1) for side in (0, 1))
        return cls(csi, p10, p90)


class _DampedPersistence:
    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._sums = np.concatenate([[0], np.cumsum(truth.csi)])

    def forecast(self, unix_s: Array) -> Array:
        now = self._truth.at(unix_s)
        first, last = self._truth.unix_s.searchsorted([unix_s - _MEAN_S, unix_s], side="right")
        mean = (self._sums[last] - self._sums[first]) / np.maximum(last - first, 1)
        return np.asarray(now[:, None] + (now - mean)[:, None] * np.expm1(-LEADS_S / _DAMPING_S))

    def errors_before(self, unix_s: float) -> Array:
        """(10th and 90th percentile, lead) of the errors that were known by then; 0 if none."""
        times_s = unix_s + LEAD_STEP_S * np.arange(-_BAND_STEPS, 1.0)
        readings = np.pad(self._truth.at(times_s), (0, len(LEADS_S)), constant_values=np.nan)
        outcomes = readings[np.add.outer(np.arange(len(times_s)), np.arange(len(LEADS_S)))]
        ranked = np.sort(outcomes - self.forecast(times_s), axis=0)  # NaN comes last
        ranks = np.outer([0.1, 0.9], np.isfinite(ranked).sum(axis=0)).astype(int)
        return np.asarray(np.nan_to_num(np.take_along_axis(ranked, ranks, axis=0)))
