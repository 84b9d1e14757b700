"""How much of the sun a cloud stops: about as much as it hides of the sky's blue.

Brightness cannot tell. A wisp near the sun outshines a thick cloud, whose core may be no brighter
than the glow beside it. But glow, glare and cloud all add white light, and white drops out of the
difference between blue and red.
"""

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.maths.sampling import at_least, ramp
from sunahead.maths.trailing import TrailingMean

_HIDDEN = (0.0, 0.55)  # of the blue, by no cloud and by an opaque one
_FAINT_CLOUD, _SURE_CLOUD = 0.25, 0.9
_WHITEST = 0.03  # the share of all cloud that is taken to be white
_BLUE_OF_THE_AIR = 1.07  # even that cloud is seen through some air
_WHITES = (0.75, 1.5)  # beyond these, it is a sunset or a yellow wall
_FEWEST_SAMPLES = 10
_LEARN_S = 600.0
_COARSE = np.s_[1::3, 1::3]

# Where colour starts to count, and where it counts in full.
_BLUE_SHARE = (0.1, 0.25)  # the sky's blue, against the red light that it must show through
_LIT, _UNCLIPPED = (0.01, 0.04), (0.98, 0.86)  # in light, of which 1 clips


class Opacity:
    def __init__(self) -> None:
        self._white = TrailingMean(_LEARN_S)
        """The ratio of blue to red light in a white cloud, on this camera."""

    def of(self, cloud: Field, colour: Array, excess: Array, sky: Mask, step_s: float) -> Field:
        """`cloud`, corrected wherever colour can tell.

        `colour` and its `excess` over the clear sky hold blue and red, and clip at 1.
        """
        # The square of a grey level is near enough to its light.
        blue, red = np.square(colour)
        clear_blue, clear_red = np.square(colour - excess)
        is_cloud = sky[_COARSE] & (cloud[_COARSE] > _SURE_CLOUD)
        white = self._learn_white(is_cloud, blue[_COARSE], red[_COARSE], step_s)
        if not white:
            return cloud
        sky_blue = cv2.blur(clear_blue - white * clear_red, (5, 5))
        hidden = 1 - (blue - white * red) / at_least(sky_blue, 1e-3)
        trust = ramp(sky_blue / at_least(np.maximum(red, clear_red), 1e-3), *_BLUE_SHARE)
        trust *= ramp(clear_blue, *_LIT) * ramp(np.maximum(blue, red), *_UNCLIPPED)
        opacity = np.minimum(ramp(hidden, *_HIDDEN), cloud / _FAINT_CLOUD)
        return np.asarray(cloud + trust * (opacity - cloud))

    def _learn_white(self, is_cloud: Mask, blue: Field, red: Field, step_s: float) -> float:
        """0 until a cloud has been seen."""
        usable = is_cloud & (red > _LIT[0]) & (np.maximum(blue, red) < _UNCLIPPED[1])
        ratios = blue[usable] / red[usable]
        if len(ratios) > _FEWEST_SAMPLES:
            whitest = float(np.sort(ratios)[int(_WHITEST * len(ratios))])
            self._white.add(whitest / _BLUE_OF_THE_AIR, step_s)
        return float(np.clip(self._white.value, *_WHITES)) if self._white.value else 0.0
