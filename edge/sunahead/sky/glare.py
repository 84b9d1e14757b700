"""Telling the sun's glow from cloud: glow surrounds the sun evenly, and only fades outwards."""

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.maths.sampling import pixel_grid, ramp, rings, sample

_RADII = np.linspace(0, 4, 17)  # in glare radii
_TAPER = ramp(_RADII, _RADII[-1], _RADII[-1] - 1)
_RAYS = 48
_FINE_RAYS = 96
_RAY_STEP_PX = 1.5


class SunRays:
    """Lines from the sun to the view's edges. They are the paper's columns, for every wind."""

    def __init__(self, sun: Array, shape: tuple[int, ...]) -> None:
        self.sun = sun
        x, y = cv2.split(pixel_grid(*shape) - sun.astype(np.float32))
        distance_px, angle = cv2.cartToPolar(x, y)
        radii_px = np.arange(0, distance_px.max() + _RAY_STEP_PX, _RAY_STEP_PX)
        points = rings(sun, radii_px, _FINE_RAYS)
        self._points = np.hstack([points, points[:, :1]])
        self._cells = np.dstack([angle * (_FINE_RAYS / (2 * np.pi)), distance_px / _RAY_STEP_PX])

    def running_minimum(self, field: Field) -> Field:
        """For each pixel, the least value between it and the sun."""
        return sample(np.minimum.accumulate(sample(field, self._points), axis=0), self._cells)


def remove_ring_minima(excess: Array, sun: Array, distance: Field, share: float) -> None:
    """What surrounds a clear sun on every side is leftover glare: take `share` of it off.

    `excess` is (channel, row, column); `distance` is each pixel's from the sun, in glare radii.
    """
    circles = rings(sun[:2], _RADII * sun[2], _RAYS)
    ranked = np.sort([sample(channel, circles) for channel in excess], axis=-1)
    common = np.minimum(np.maximum(ranked[..., _RAYS // 3], 0), ranked[..., -_RAYS // 3])
    profile = (common * share * _TAPER).T[None].astype(np.float32, order="C")
    left, top, width, height = cv2.boundingRect((distance < _RADII[-1]).view(np.uint8))
    near = np.s_[..., top : top + height, left : left + width]
    if width:
        steps = distance[near] / np.float32(_RADII[1])
        excess[near] -= np.moveaxis(sample(profile, cv2.merge([steps, 0 * steps])), -1, 0)
