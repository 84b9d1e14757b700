"""An exposure that suits the sky, and follows the time of day but not the clouds."""

import math
from collections import deque

import numpy as np

from sunahead.arrays import Picture

_GAMMA = 2.2
_METERED_PERCENTILE = 90
_TARGET_LEVEL = 190
"""For the bright tenth of the picture. What is left above it keeps texture near the sun."""
_CLIPPED_LEVEL = 235
"""Some sensors never reach 255."""

_MEMORY_S = 900.0
_SAMPLE_S = 10.0
_BRIGHT_MOMENTS_PERCENTILE = 10
_START_STOPS, _STOP_STOPS = 0.5, 0.1
_STOPS_PER_S = 1 / 180


def suited_exposure(pixels: Picture, exposure: float) -> float:
    """The exposure that would have suited a picture which was taken with `exposure`."""
    sample = pixels[::8, ::8]
    level = float(np.percentile(np.atleast_3d(sample).max(axis=2), _METERED_PERCENTILE))
    if level >= _CLIPPED_LEVEL:  # by how much is unknown
        return exposure / 2
    return float(exposure * min(8.0, (_TARGET_LEVEL / max(level, 1.0)) ** _GAMMA))


class SlowExposure:
    """Exposes for the brightest moments of the last quarter of an hour.

    A cloud over the sun therefore changes nothing, and the sun's return finds the exposure right.
    """

    def __init__(self, exposure: float, shortest: float, longest: float) -> None:
        self._limits = shortest, longest
        self.exposure = self._within_limits(exposure)
        self._suited: deque[float] = deque(maxlen=round(_MEMORY_S / _SAMPLE_S))
        self._sampled_s = -math.inf
        self._updated_s: float | None = None
        self._moving = False

    def settle(self, pixels: Picture, exposure: float) -> bool:
        """Jump straight to what suits this picture. True once the picture was about right."""
        self.exposure = self._within_limits(suited_exposure(pixels, exposure))
        return abs(math.log2(self.exposure / exposure)) < _START_STOPS / 2

    def update(self, pixels: Picture, exposure: float, time_s: float) -> None:
        if time_s - self._sampled_s >= _SAMPLE_S:
            self._sampled_s = time_s
            self._suited.append(self._within_limits(suited_exposure(pixels, exposure)))
        elapsed_s = 0.0 if self._updated_s is None else min(time_s - self._updated_s, 120.0)
        self._updated_s = time_s
        aim = float(np.percentile(self._suited, _BRIGHT_MOMENTS_PERCENTILE))
        stops = math.log2(aim / self.exposure)
        self._moving = abs(stops) > (_STOP_STOPS if self._moving else _START_STOPS)
        if self._moving:
            self.exposure *= 2 ** math.copysign(min(abs(stops), _STOPS_PER_S * elapsed_s), stops)

    def _within_limits(self, exposure: float) -> float:
        return min(max(exposure, self._limits[0]), self._limits[1])
