"""How much bluer than usual each part of the sky is.

The cloud map tells cloud from sky, but hardly tells thin cloud from thick. A cloud hides about as
much of the sky's blue as it stops of the sun, so the colour does. Its scale differs from camera to
camera, so it is of use mainly beside a meter. Without colour, the cloud map stands in for it.
"""

import math
from functools import lru_cache

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.maths.sampling import WHOLLY_INSIDE, pixel_grid, ramp, resize, sample
from sunahead.sky.colour import is_mono
from sunahead.sky.lens import Lens
from sunahead.sky.observation import Observation

_GREY = 0.08  # a saturation below which noise outweighs the blue
_DARKEST, _CLIPPING = 10.0, (250.0, 230.0)  # in grey levels
_USUAL_S = 1800.0
_USUAL_DOUBT_S = 30.0


class Blueness:
    def __init__(self) -> None:
        self._sums = np.zeros((2, 0, 0), np.float32)
        """For each pixel: the seconds for which it was watched, and its blueness over them."""

    def measure(self, seen: Observation) -> tuple[Field, Field]:
        """On the half-size plane: the blueness, and how far each pixel is to be believed."""
        clarity = _halved(seen.cloud_map.clarity)
        blue, red, sky = map(_halved, (*seen.colour[::2], seen.sky.astype(np.float32)))
        if is_mono(blue, red, sky > WHOLLY_INSIDE):
            return -_halved(seen.cloud_map.cloud), clarity
        blueness = cv2.log(np.clip(1 - red / np.maximum(blue, _DARKEST), 0, 1) + np.float32(_GREY))
        usable = ramp(np.maximum(blue, red), *_CLIPPING) * sky

        # Glare, the horizon and the lens tint each pixel in their own way, but they stay put.
        if self._sums.shape[1:] != blueness.shape:
            self._sums = np.zeros((2, *blueness.shape), np.float32)
        mean = float(np.vdot(blueness, usable)) / (float(usable.sum()) + 1)
        watched_s = min(seen.step_s, _USUAL_DOUBT_S) * usable
        self._sums *= np.float32(math.exp(-seen.step_s / _USUAL_S))
        self._sums[0] += watched_s
        self._sums[1] += watched_s * (blueness - mean)
        blueness -= self._sums[1] / (self._sums[0] + _USUAL_DOUBT_S)
        if seen.lens.horizon:
            points = _plane_in_view(seen.lens)
            blueness, usable = (sample(each, points, outside=0.0) for each in (blueness, usable))
        return blueness, usable * clarity


def _halved(field: Field) -> Field:
    return resize(field, (field.shape[0] // 2, field.shape[1] // 2))


@lru_cache(maxsize=1)
def _plane_in_view(lens: Lens) -> Array:
    """Both at half size."""
    rows, columns = lens.plane_shape
    points = lens.plane_to_view(2 * pixel_grid(rows // 2, columns // 2) + 0.5)
    return np.asarray((points - 0.5) / 2, np.float32)
