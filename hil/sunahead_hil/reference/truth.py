"""The true CSI as a function of time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sunahead.arrays import Array, Mask
from sunahead.history.moments import GAP_STEPS, SAME_S
from sunahead.report import SHADE_CSI


def one_per_time(unix_s: ArrayLike, samples: ArrayLike) -> tuple[Array, Array]:
    """Samples in order of time. NaNs are left out, and repeats of a time averaged."""
    values = np.asarray(samples, float)
    known = np.isfinite(values)
    times_s = np.asarray(unix_s, float)[known]
    if (times_s[1:] > times_s[:-1]).all():  # Sorting a year of samples takes 150 MB.
        return times_s, values[known]
    times_s, slot = np.unique(times_s, return_inverse=True)
    return times_s, np.bincount(slot, values[known]) / np.bincount(slot)


@dataclass(frozen=True)
class Truth:
    """Linear between samples, and unknown in gaps and beyond either end."""

    unix_s: Array
    csi: Array

    @classmethod
    def of(cls, unix_s: ArrayLike, csi: ArrayLike) -> Self:
        return cls(*one_per_time(unix_s, csi))

    def at(self, unix_s: Array) -> Array:
        values = np.interp(unix_s, self.unix_s, self.csi)
        return np.where(self.covers(unix_s, unix_s), values, np.nan)

    def covers(self, start_s: Array, end_s: Array) -> Mask:
        """True where no gap falls within the span."""
        firsts_s = self.unix_s[np.r_[True, self._gaps]]
        lasts_s = self.unix_s[np.r_[self._gaps, True]]
        stretch = np.searchsorted(firsts_s, start_s + SAME_S) - 1
        return np.asarray((stretch >= 0) & (end_s <= lasts_s[stretch] + SAME_S))

    def shade_within(self, unix_s: Array, window_s: float) -> Mask:
        """True where a sample in the window after the time shows shade."""
        shaded_s = self.unix_s[self.csi < SHADE_CSI]
        before, after = (
            np.searchsorted(shaded_s, unix_s + lead_s + SAME_S) for lead_s in (0, window_s)
        )
        return np.asarray(after > before)

    def shade_onsets_s(self) -> Array:
        """The time of each sample that shows shade right after one that shows sun."""
        shaded = self.csi < SHADE_CSI
        return np.asarray(self.unix_s[1:][shaded[1:] & ~shaded[:-1] & ~self._gaps])

    @cached_property
    def _gaps(self) -> Mask:
        steps_s = np.diff(self.unix_s)
        return np.asarray(steps_s > GAP_STEPS * np.median(steps_s))
