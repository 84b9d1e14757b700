"""What this camera would show at this moment if there were no cloud.

It is a smooth surface, plus a slowly learned picture of what stays put: vignetting, flare, dirt.
"""

import math

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.maths.sampling import blur
from sunahead.sky.surface import COARSE, Surface

# On a scale where the sensor clips at 1.
_QUIET = (0.0006, 0.002)  # bounds on the unrest that noise alone may cause
_SMALL = 0.02

_ABOVE_NOISE = 2.5
_FINE_PX, _COARSE_PX = 0.7, 2.0  # detail lies between these, above the noise and below the glow
_FASTEST_RATE = 0.5  # no single frame replaces what was learned

_STILL_S = 30.0
_LEARN_SMALL_S = 120.0
_LEARN_LARGE_S = 900.0
_FORGET_S = 3600.0
_LONGEST_GAP_S = 600.0


class ClearSky:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._surface = Surface(shape)
        self._fixed = np.zeros((3, *shape), np.float32)
        self._usual_detail = np.zeros(shape, np.float32)
        self._white = 1.0

    def excess(
        self,
        colour: Array,
        usable: Mask,
        may_be_clear: Field,
        sun: Array | None,
        white: float,
        csi: float,
        step_s: float,
    ) -> Array:
        """The (channel, row, column) picture less its clear sky. Both are in units of `white`."""
        self._surface.rescale(self._white / white)
        self._fixed *= np.float32(self._white / white * math.exp(-step_s / _FORGET_S))
        self._white = white
        if step_s > _LONGEST_GAP_S:
            self._surface.restart()

        calm = self._calm((colour[0] + colour[1] + colour[2]) / 3, usable, step_s)
        excess = colour - self._fixed
        excess -= self._surface.fit(excess, calm[COARSE] * may_be_clear[COARSE], sun, csi, step_s)

        small = _below(np.abs(excess).max(axis=0), _SMALL)
        # Only with the sun out is it sure that a large, still departure is not flat overcast.
        rate = calm * (
            small * may_be_clear * (step_s / _LEARN_SMALL_S) + csi**2 * step_s / _LEARN_LARGE_S
        )
        self._fixed += rate.clip(0, _FASTEST_RATE) * excess
        return np.asarray(excess)

    def _calm(self, grey: Field, usable: Mask, step_s: float) -> Field:
        """1 where fine detail has held still, as it does in clear sky, and 0 where it moves."""
        detail = blur(grey, _FINE_PX) - blur(grey, _COARSE_PX)
        change = detail - self._usual_detail
        self._usual_detail += change * np.float32(min(step_s / _STILL_S, _FASTEST_RATE))
        unrest = blur(np.abs(change), _COARSE_PX)
        quietest = np.sort(unrest[::4, ::4][usable[::4, ::4]])
        noise = float(quietest[len(quietest) // 8]) if len(quietest) else 0.0
        limit = min(max(_ABOVE_NOISE * noise, _QUIET[0]), _QUIET[1])
        return np.asarray(usable * _below(unrest, limit))


def _below(value: Field, limit: float) -> Field:
    """A soft step from 1 to 0 at `limit`."""
    return np.asarray(1 / (1 + np.square(np.square(value / np.float32(limit)))))
