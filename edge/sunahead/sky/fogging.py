"""Noticing an even film of dew, which smears the sun so that it may read as shade.

The picture then shows a white glow on a blue ground, and nothing sharp. No cloud does that: a heap
has edges, a thick sheet has one colour all over, and a thin veil lets the sun's disk through.
"""

import math

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.maths.sampling import blur, distances_px, inside, rings, sample, value_at
from sunahead.report import Sun
from sunahead.sky.view import ZOOM, View

_GLOW_PX, _GROUND_PX = 4.0, 40.0  # within the first from the sun, and beyond the second
_GLOW_RADII_PX = _GLOW_PX * np.sqrt([1 / 6, 1 / 2, 5 / 6])  # each stands for a third of its area
_CLIPPED = 0.9  # of white
_LEAST_GLOW = 1.15  # times the ground's brightness
_LEAST_WHITENING = 0.08  # in the ratio of red to blue
_BLUE = 0.85
_FINE_PX, _COARSE_PX = 0.7, 2.0
_SHARP = 0.015  # of the glow's brightness
_MOST_SHARP_SHARE = 0.005
_STRIDE = 4
_HOLD_S = 600.0  # clouds come and go behind the film, and hide the glow


class FogDetector:
    def __init__(self) -> None:
        self._glowed_s = -math.inf

    def is_fogged(self, view: View, sun: Sun, sky: Mask) -> bool:
        """`sky` leaves out burned-in text, which stays sharp."""
        viewport, time_s = view.viewport, view.frame.time_s
        centre = viewport.glare_circle(sun)[:2]
        if not inside(centre, sky.shape) or value_at(view.grey, centre) > _CLIPPED * view.white:
            return False
        glows = _is_white_on_blue(view, centre, sky)
        if not glows and time_s - self._glowed_s > _HOLD_S:
            return False
        glow = distances_px(centre, sky.shape) < _GLOW_PX
        detail = np.abs(blur(view.grey, _FINE_PX) - blur(view.grey, _COARSE_PX))
        sharp = detail > _SHARP * view.grey[glow].mean()
        if sharp[glow].any() or sharp[sky].mean() > _MOST_SHARP_SHARE:
            self._glowed_s = -math.inf
            return False
        if glows:
            self._glowed_s = time_s
        return True


def _is_white_on_blue(view: View, centre: Array, sky: Mask) -> bool:
    coarse = sky[::_STRIDE, ::_STRIDE]
    is_ground = coarse & (distances_px(centre / _STRIDE, coarse.shape) > _GROUND_PX / _STRIDE)
    ground = view.zoomed[:: ZOOM * _STRIDE, :: ZOOM * _STRIDE][is_ground]
    if not len(ground):
        return False
    far = np.sort(ground, axis=0, kind="stable")[len(ground) // 2].astype(float)
    near = sample(view.zoomed, ZOOM * rings(centre + 0.25, _GLOW_RADII_PX, 8)).mean(axis=(0, 1))
    return bool(
        _LEAST_GLOW * far.mean() < near.mean()
        and _redness(far) < min(_BLUE, _redness(near) - _LEAST_WHITENING)
    )


def _redness(colour: Array) -> float:
    return float(colour[2] / max(colour[0], 1))
