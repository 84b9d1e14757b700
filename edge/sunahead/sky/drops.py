"""Noticing drops or condensation on the dome: a great many specks that stay where they are.

A speck is brighter or darker than the whole of a ring round it. Text, masts and the edges of roofs
are lines, so they make few. Small clouds make many, but they move.
"""

import math
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from sunahead.arrays import Mask, Picture
from sunahead.maths.sampling import blur, pixel_grid
from sunahead.sky.view import ZOOM, View, Viewport

_LOOK_EVERY_S = 9.0
_LOOKS = 3
_REST_S = 60.0  # once the looks have given a verdict
_HOLD_S = 600.0  # drops show less in shade, but they do not dry at once
_LEAST_CONTRAST = 4  # in grey levels
_DARKEST_GROUND = 0.5  # of the sky's median; gaps between leaves are specks too
_GROUND_PX = 2.0
_LEAST_BLUE = 0.95  # against green: sky and cloud have this much, gravel and leaves less
_LOWEST_ZENITH_DEG = 65  # trees and masts stand below this, on a fisheye


class _Size(NamedTuple):
    ring_px: int
    sharpness: float
    """A speck's contrast, against the spread of its ring."""
    too_many: int


_MIST = _Size(ring_px=2, sharpness=0.5, too_many=60)  # a dusty dome shows about 25
_DROPS = _Size(ring_px=5, sharpness=1.0, too_many=16)


class DropDetector:
    def __init__(self, viewport: Viewport) -> None:
        lens, self._open_sky = viewport.lens, viewport.sky
        if lens.horizon:
            high = lens.zenith_deg(pixel_grid(*lens.view_shape)) < _LOWEST_ZENITH_DEG
            self._open_sky = viewport.sky & high
        self._still: dict[_Size, Mask] = {}
        self._looks = 0
        self._next_look_s = self._wet_s = -math.inf

    def is_wet(self, view: View) -> bool:
        time_s = view.frame.time_s
        if time_s >= self._next_look_s and self._open_sky.any():
            found = self._specks_in(view)
            self._still = {size: found[size] & self._still.get(size, True) for size in found}
            self._looks += 1
            suspect = any(_are_many(specks, size) for size, specks in self._still.items())
            if suspect and self._looks < _LOOKS:
                self._next_look_s = time_s + _LOOK_EVERY_S
            else:
                self._wet_s = time_s if suspect else self._wet_s
                self._still, self._looks, self._next_look_s = {}, 0, time_s + _REST_S
        return time_s - self._wet_s < max(_HOLD_S, 2 * _LOOKS * view.step_s)

    def _specks_in(self, view: View) -> dict[_Size, Mask]:
        darkest = _DARKEST_GROUND * float(np.median(view.grey[self._open_sky][::7]))
        fine = cv2.cvtColor(view.zoomed, cv2.COLOR_BGR2GRAY)
        coarse = cv2.convertScaleAbs(view.grey)
        blue, green = (blur(channel, _GROUND_PX) for channel in view.colour[:2])
        sky = self._open_sky & (blue > _LEAST_BLUE * green)
        zoomed_sky = sky.repeat(ZOOM, axis=0).repeat(ZOOM, axis=1)
        return {
            _MIST: _specks(fine, _MIST, darkest) & zoomed_sky,
            _DROPS: _specks(coarse, _DROPS, darkest) & sky,
        }


def _specks(grey: Picture, size: _Size, darkest: float) -> Mask:
    ring = _ring(size.ring_px)
    highest, lowest = cv2.dilate(grey, ring), cv2.erode(grey, ring)
    contrast = cv2.max(cv2.subtract(grey, highest), cv2.subtract(lowest, grey))
    spread = cv2.convertScaleAbs(cv2.subtract(highest, lowest), alpha=size.sharpness)
    return np.asarray((contrast > _LEAST_CONTRAST) & (contrast > spread) & (lowest > int(darkest)))


def _are_many(specks: Mask, size: _Size) -> bool:
    return int(cv2.connectedComponents(specks.view(np.uint8))[0]) - 1 >= size.too_many


@cache
def _ring(radius_px: int) -> Picture:
    y, x = np.mgrid[-radius_px : radius_px + 1, -radius_px : radius_px + 1]
    return np.asarray(np.abs(np.hypot(x, y) - radius_px) < 0.5, np.uint8)
