"""Finds a log's clock offset, by cross-correlating its detrended readings with the camera's CSI."""

import numpy as np

from sunahead.arrays import Array

_OFFSETS_S = 1800 * np.r_[-28:29, -11.5, 11.5]
"""Every half hour, and Nepal's distance from UTC."""
_TREND_S = 1800.0
_POOR_FIT, _GOOD_FIT = 0.3, 0.7
_LEAST_SPREAD = 0.03
"""Of the highest value. Smaller changes are noise, whose fit to anything is chance."""
_OFF_THE_HOUR_PENALTY = 0.05
"""Few zones are off the hour, so a near tie goes to the rounder offset."""


def better_offset_s(log_s: Array, values: Array, frames_s: Array, csi: Array) -> int | None:
    """How far ahead of the pictures the log's clock seems to be. None if nothing shows that."""
    frames_s, csi = frames_s[np.isfinite(csi)], csi[np.isfinite(csi)]
    if len(csi) < 10 or (seen := _detrended(frames_s, csi)).std() < 3 * _LEAST_SPREAD:
        return None
    least_spread = _LEAST_SPREAD * np.abs(values).max()

    half_step_s = float(np.median(np.diff(log_s))) / 2

    def fit(offset_s: float) -> float:
        """A logger stamps the mean of an interval with its start, its middle or its end."""
        penalty = _OFF_THE_HOUR_PENALTY if offset_s % 3600 else 0.0
        return max(correlation(offset_s + side * half_step_s) for side in (-1, 0, 1)) - penalty

    def correlation(offset_s: float) -> float:
        logged = np.interp(frames_s + offset_s, log_s, values, left=np.nan, right=np.nan)
        known = np.isfinite(logged)
        if known.mean() < 0.5 or not seen[known].std():
            return 0.0
        changes = _detrended(frames_s[known], logged[known])
        if changes.std() <= least_spread:
            return 0.0
        return float(np.corrcoef(changes, seen[known])[0, 1])

    best_s = int(max(_OFFSETS_S, key=fit))
    return best_s if fit(0) < _POOR_FIT and fit(best_s) > _GOOD_FIT else None


def _detrended(times_s: Array, values: Array) -> Array:
    """The values less their moving average, which removes the day's slow rise and fall."""
    sums = np.r_[0, np.cumsum(values)]
    first, last = (np.searchsorted(times_s, times_s + side * _TREND_S / 2) for side in (-1, 1))
    return np.asarray(values - (sums[last] - sums[first]) / (last - first))
