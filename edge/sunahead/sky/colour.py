"""Telling cloud from sky by colour: clear sky is blue and cloud is grey, on most cameras.

This needs no history, so it knows overcast at first sight. But glow and haze whiten a clear sky,
and some cameras show it grey or magenta. So once the sun has been out, only sky that is greyer than
the sky between it and the sun counts, and the bluest sky says how far colour can be trusted.
"""

import math

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, State
from sunahead.maths.sampling import at_least, blur, ramp
from sunahead.maths.state import fits
from sunahead.sky.glare import SunRays

# Ratios of red to blue. The first is the usual threshold of sky imagers.
_CLOUD_RATIO = 0.75
_SOFTNESS = 0.06
_ABOVE_GLOW = 0.04
_USEFUL_SKY, _USELESS_SKY = 0.76, 0.9
_REDDEST_CLOUD = 1.15  # against green; the lens's reflections can be far redder
_NO_SKY = np.float32(2)

# In grey levels.
_TOO_DARK = (20.0, 40.0)
_MONO = 1.5  # a grey picture in a colour file differs between channels by rounding alone

_SUNNY_CSI = (0.45, 0.8)
_BLUEST = 0.1  # the share of the sky that is taken to be clear while the sun is out
_TRUST_MEMORY_S = 6 * 3600.0  # of sunshine, so that one milky morning does not discredit a camera
_GLOW_MEMORY_S = 3600.0
_COARSE = np.s_[1::3, 1::3]


def is_mono(blue: Field, red: Field, sky: Mask) -> bool:
    return bool(np.abs(blue - red)[sky].max(initial=0) < _MONO)


class ColourTest:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._glow: Field = np.zeros(shape, np.float32)
        """How much greyer than `_CLOUD_RATIO` a clear sky is at each pixel."""
        self._clear_ratio = 0.0
        self._watched_s = 0.0

    def greyness(
        self, colour: Array, sky: Mask, rays: SunRays | None, csi: float, step_s: float
    ) -> Field:
        """From 1 where the colour says cloud to -1 where it says clear, and 0 where it cannot say.

        `colour` is (channel, row, column) grey levels.
        """
        blue, green, red = (cv2.blur(channel, (2, 2)) for channel in colour)
        usable = sky[_COARSE]
        if is_mono(blue[_COARSE], red[_COARSE], usable):
            return np.zeros(sky.shape, np.float32)
        ratio = np.minimum(red, _REDDEST_CLOUD * green) / at_least(blue, 1)
        self._glow *= np.float32(math.exp(-step_s / _GLOW_MEMORY_S))
        if rays is not None and (sunny := float(ramp(csi, *_SUNNY_CSI))):
            self._learn_trust(ratio[_COARSE][usable], step_s * sunny)
            least = rays.running_minimum(np.where(sky, blur(ratio, 1.0), _NO_SKY))
            glow = at_least(least + (_ABOVE_GLOW - _CLOUD_RATIO), 0)
            self._glow += sunny * (glow - self._glow)
        greyer = ramp(ratio - self._glow, _CLOUD_RATIO, _CLOUD_RATIO + _SOFTNESS)
        bluer = ramp(ratio, _CLOUD_RATIO, _CLOUD_RATIO - _SOFTNESS)
        trust = float(ramp(self._clear_ratio, _USELESS_SKY, _USEFUL_SKY))
        return np.asarray(trust * ramp(blue, *_TOO_DARK) * (greyer - bluer))

    def state(self) -> State:
        return {"clear_ratio": np.array([self._clear_ratio, self._watched_s])}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._clear_ratio, self._watched_s = np.abs(state["clear_ratio"]).tolist()

    def _learn_trust(self, ratios: Array, weight_s: float) -> None:
        rank = int(_BLUEST * len(ratios))
        bluest = float(np.partition(ratios, rank)[rank])
        self._watched_s = min(self._watched_s + weight_s, _TRUST_MEMORY_S)
        self._clear_ratio += (bluest - self._clear_ratio) * min(weight_s / self._watched_s, 1)
