"""An exposure that suits the sky, and follows the time of day but not the clouds."""

import math
from collections import deque

import numpy as np

from sunahead.arrays import Picture

GAMMA = 2.2
_METERED_PERCENTILE = 90
TARGET_LEVEL = 110
"""For the bright tenth of the picture. What is left above it keeps texture near the sun."""
_CLIPPED_LEVEL = 235
"""Some sensors never reach 255."""
_LARGEST_STEP = 8.0
"""A picture that is clipped or black does not show how far off it is."""

_MEMORY_S = 900.0
_SAMPLE_S = 10.0
_BRIGHT_MOMENTS_PERCENTILE = 10
_START_STOPS, _STOP_STOPS = 0.5, 0.1
_STOPS_PER_S = 1 / 180
_LEAST_FILTER_STOPS = 1.0
"""The weakest filter that is sold."""


def ideal_exposure(pixels: Picture, exposure: float, target_level: float) -> float:
    """exposure · (target / level)^γ, where the level is that of the picture's bright tenth."""
    sample = pixels[::8, ::8]
    level = float(np.percentile(np.atleast_3d(sample).max(axis=2), _METERED_PERCENTILE))
    if level >= _CLIPPED_LEVEL:
        return exposure / _LARGEST_STEP
    return float(exposure * min(_LARGEST_STEP, (target_level / max(level, 1.0)) ** GAMMA))


class SlowExposure:
    """Exposes for the brightest moments of the last quarter of an hour.

    So a cloud over the sun changes nothing, and the exposure is right when the sun returns.
    """

    def __init__(
        self, exposure: float, shortest: float, longest: float, target_level: float = TARGET_LEVEL
    ) -> None:
        self._limits = shortest, longest
        self._target_level = target_level
        self.filter_stops: float | None = None
        """How much darker the picture should be than the shortest exposure makes it."""
        self.exposure = self._within_limits(exposure)
        self._ideal_exposures: deque[float] = deque(maxlen=round(_MEMORY_S / _SAMPLE_S))
        self._sampled_s = -math.inf
        self._updated_s: float | None = None
        self._moving = False

    def settle(self, pixels: Picture, exposure: float) -> bool:
        """Jump straight to this picture's ideal exposure. True once the picture was about right."""
        self.exposure = self._within_limits(ideal_exposure(pixels, exposure, self._target_level))
        return abs(math.log2(self.exposure / exposure)) < _START_STOPS / 2

    def update(self, pixels: Picture, exposure: float, time_s: float) -> None:
        if time_s - self._sampled_s >= _SAMPLE_S:
            self._sampled_s = time_s
            self._ideal_exposures.append(ideal_exposure(pixels, exposure, self._target_level))
        elapsed_s = 0.0 if self._updated_s is None else min(time_s - self._updated_s, 120.0)
        self._updated_s = time_s
        aim = float(np.percentile(self._ideal_exposures, _BRIGHT_MOMENTS_PERCENTILE))
        excess_stops = math.log2(self._limits[0] / aim)
        self.filter_stops = round(excess_stops, 1) if excess_stops >= _LEAST_FILTER_STOPS else None
        stops = math.log2(self._within_limits(aim) / self.exposure)
        self._moving = abs(stops) > (_STOP_STOPS if self._moving else _START_STOPS)
        if self._moving:
            self.exposure *= 2 ** math.copysign(min(abs(stops), _STOPS_PER_S * elapsed_s), stops)

    def _within_limits(self, exposure: float) -> float:
        return min(max(exposure, self._limits[0]), self._limits[1])
