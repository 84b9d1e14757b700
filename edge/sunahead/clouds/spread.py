"""How fast clouds lose their shape, which says how much a forecast of them must be blurred."""

import math

import numpy as np

from sunahead.clouds.recent_maps import SnapshotWindow
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import blur, pixel_grid, resize, sample

_SPAN_S = 40.0
_LEAST_SPAN_S = 12.0  # over less, clouds change less than the noise
_MEMORY_S = 200.0
_SOFTEN_PX = 2.0  # finer detail is mostly flicker, and says little about the next minutes
_PRIOR_PX_S = 0.1  # a sky that has shown nothing counts as one that changes fast
_PRIOR_WEIGHT = 0.02  # in seconds of summed squared gradient


class SpreadEstimator:
    """An outline that is off by a distance d leaves the error d·|∇map|. So the change that the
    wind does not explain, over the map's gradient, gives a speed:

        spread² = Σ (now − carried)² / (Σ |∇now|² · span²)
    """

    def __init__(self) -> None:
        self._unexplained = self._gradient = 0.0

    def update(self, window: SnapshotWindow, wind: WindField, step_s: float) -> float:
        """In plane pixels a second."""
        index = int(np.argmin(np.abs(window.ages_s - _SPAN_S)))
        if (span_s := float(window.ages_s[index])) >= _LEAST_SPAN_S:
            before, now = window.snapshots[index].seen, window.snapshots[-1].seen
            shift_px = resize(wind.velocity_px_s, now.shape) * np.float32(span_s / 2)
            carried = sample(before, pixel_grid(*now.shape) - shift_px, outside=np.nan)
            residual = now - carried
            seen = np.isfinite(residual)
            unexplained = blur(np.where(seen, residual, 0), _SOFTEN_PX)[seen] * (2 / span_s)
            gradient = np.hypot(*np.gradient(blur(window.snapshots[-1].small, _SOFTEN_PX)))[seen]
            kept = math.exp(-step_s / _MEMORY_S)
            self._unexplained = kept * self._unexplained + step_s * float(unexplained @ unexplained)
            self._gradient = kept * self._gradient + step_s * float(gradient @ gradient)
        prior = _PRIOR_WEIGHT * _PRIOR_PX_S**2
        return math.sqrt((self._unexplained + prior) / (self._gradient + _PRIOR_WEIGHT))
