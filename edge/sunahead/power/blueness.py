"""How much bluer than usual each part of the sky is: the red-blue ratio, as a gauge of thickness.

The cloud map tells cloud from sky, but it hardly tells thin cloud from thick. A cloud hides about
as much of the sky's blue as it stops of the sun, so the colour does. Its scale differs from camera
to camera, so only the regression on a meter uses it. For a mono camera it is 0.
"""

import math

import numpy as np

from sunahead.arrays import Field
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import pixel_grid, ramp, resize, sample
from sunahead.sky.cloud_map import Observation

_GREY = 0.08  # a saturation below which noise outweighs the blue
_DARKEST, _CLIPPING = 0.04, (0.98, 0.9)  # of the clipping level
_CSI_PER_BLUENESS = 0.3
_USUAL_S, _PRIOR_S = 1800.0, 30.0
_LONGEST_CARRIED_S = 150.0


class BluenessMap:
    """On the plane at half size: b = log(1 - R/B + grey), less each pixel's usual departure."""

    def __init__(self, plane_shape: tuple[int, int]) -> None:
        self._shape = plane_shape[0] // 2, plane_shape[1] // 2
        self._watched_s, self._departure_s = np.zeros((2, *self._shape), np.float32)
        self._map: Field | None = None

    def update(self, seen: Observation, wind: WindField) -> Field:
        """Scaled so that it changes by about as much as CSI."""
        blue, red = (resize(seen.lens.flatten(each), self._shape) for each in seen.colour[::2])
        saturation = np.clip(1 - red / np.maximum(blue, _DARKEST), 0, 1)
        blueness = _CSI_PER_BLUENESS * np.log(saturation + _GREY)
        clarity = resize(seen.cloud_map.clarity, self._shape)
        clarity *= ramp(np.maximum(blue, red), *_CLIPPING)
        mean = float(np.vdot(blueness, clarity)) / (float(clarity.sum()) + 1e-3)

        # Glare, the horizon and the lens tint each pixel in their own way, but they stay put.
        kept, step_s = math.exp(-seen.step_s / _USUAL_S), min(seen.step_s, _PRIOR_S) * clarity
        self._watched_s = kept * self._watched_s + step_s
        self._departure_s = kept * self._departure_s + step_s * (blueness - mean)
        blueness -= self._departure_s / (self._watched_s + _PRIOR_S)

        hidden: Field | float = mean
        if self._map is not None and seen.step_s <= _LONGEST_CARRIED_S:
            shift_px = resize(wind.velocity_px_s, self._shape) * np.float32(seen.step_s / 2)
            carried = sample(self._map, pixel_grid(*self._shape) - shift_px)
            in_view = seen.cloud_map.in_view[1::2, 1::2]
            hidden = np.where(in_view, carried, np.float32(mean))
        self._map = np.asarray(clarity * blueness + (1 - clarity) * hidden, np.float32)
        return self._map
