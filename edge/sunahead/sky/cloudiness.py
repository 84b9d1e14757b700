"""From a picture's departure from clear sky to the share of sunlight that a cloud would stop."""

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.maths.sampling import at_least, ramp

# On a scale where the sensor clips at about 1.
_FAINTEST = 0.022
_LEAST_CONTRAST = 0.08
_USUAL_CONTRAST = 0.15

_FEWEST_SAMPLES, _AMPLE_SAMPLES = 10, 200  # of cloud, to learn its contrast from
_LEARN_S = 600.0
_OPAQUE = 0.7  # of the contrast that is typical of cloud on this camera
_BLUE_VETO = 0.7  # how much of a departure is discounted where the colour says clear sky
_TINT_GAIN = 2  # a loss of blue is smaller than the brightening that comes with it


class Cloudiness:
    def __init__(self) -> None:
        self._contrast = _USUAL_CONTRAST
        self._evidence_s = 0.0

    def measure(self, excess: Array, greyness: Field, usable: Mask, step_s: float) -> Field:
        blue, green, red = excess
        # Cloud moves all three channels towards white. A lens's own reflections have one colour.
        bright = np.maximum(np.minimum(blue, green), np.minimum(np.maximum(blue, green), red))
        # Only thick cloud is darker than clear sky, so a little darkness counts for more.
        bright = np.maximum(bright, -2 * bright)
        tint = at_least(np.minimum(red - blue, 2 * (green - blue)), 0) * _TINT_GAIN
        departure = np.sqrt(bright * bright + tint * tint)
        cloudy = departure[::3, ::3][usable[::3, ::3]]
        cloudy = cloudy[cloudy > 2 * _FAINTEST]
        if len(cloudy) > _FEWEST_SAMPLES:
            weight_s = step_s * min(len(cloudy) / _AMPLE_SAMPLES, 1)
            self._evidence_s = min(self._evidence_s + weight_s, _LEARN_S)
            typical = max(float(np.sort(cloudy)[len(cloudy) * 2 // 3]), _LEAST_CONTRAST)
            self._contrast += (typical - self._contrast) * min(weight_s / self._evidence_s, 1)
        cloud = ramp(departure, _FAINTEST, _OPAQUE * self._contrast)
        return np.asarray(np.maximum(cloud * (1 + _BLUE_VETO * greyness.clip(-1, 0)), greyness))
