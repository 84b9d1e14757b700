"""The sun's surroundings as the network sees them: rings of growing radius, unrolled.

On these log-polar patches a turn of the camera is a shift along one axis, and a wider glare is a
shift along the other.
"""

from functools import cache

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.maths.sampling import inside, rings, sample

RINGS = 32
RAYS = 32
CHANNELS = 9

_INNERMOST_PX = 1.5
RING_RATIO = 1.14  # the outermost ring is about a quarter of the picture's width
_WIDEST_GLARE_PX = 28.0  # round a wider one, the rings spread out to reach the sky beyond it
_MOST_SPREAD = 2.5
_FLOOR_RAY = RAYS // 4
_SHADOW = 0.1  # keeps the logarithm of a dark pixel from being all noise
_NEAR_CLIPPING = 0.06


def cut_patch(picture: Picture, centre: Array, glare_px: float = 0, spare_rings: int = 0) -> Array:
    """(ring, ray, 4) uint8: blue, green, red, and 1 inside the picture.

    `glare_px` is the radius of the sun's clipped disk. `spare_rings` adds as many rings at each
    end, so that training can vary the scale.
    """
    points = _offsets_px(spare_rings) * np.float32(spread(glare_px)) + centre.astype(np.float32)
    return cv2.merge([sample(picture, points), inside(points, picture.shape).view(np.uint8)])


def spread(glare_px: float) -> float:
    """How many times wider than usual the patch is."""
    return min(max(glare_px / _WIDEST_GLARE_PX, 1.0), _MOST_SPREAD)


def ring_floors(levels: Array) -> Array:
    """The lower quartile of each ring of (..., ring, ray, 4) levels, which ignores lit cloud."""
    return np.asarray(np.sort(_grey(levels), axis=-1)[..., _FLOOR_RAY])


def to_levels(patch: Array, white: float) -> Array:
    """The patch as floats, with colours that are 1 where the sensor clips."""
    scale = np.array([1 / white] * 3 + [1], np.float32)
    return np.asarray(np.minimum(patch * scale, np.float32(1)))


def features(levels: Array, clear_floors: Array) -> Array:
    """The network's (batch, ring, ray, `CHANNELS`) input.

    `clear_floors` is (batch, ring): the `ring_floors` of this camera's clear sun, or 0 if unknown.
    """
    blue, green, red, shown = np.ascontiguousarray(levels.transpose(3, 0, 1, 2))
    grey = _grey(levels)
    lifted = grey + np.float32(_SHADOW)
    log_grey = np.log(lifted)
    known = clear_floors[..., None] > 0
    # The factors bring each channel to a spread of about 1.
    channels = np.zeros((CHANNELS, *grey.shape), np.float32)
    channels[0] = 3 * grey - 2
    channels[1] = 2 * np.exp((grey - 1) / _NEAR_CLIPPING)
    channels[2] = 8 * (log_grey - np.sort(log_grey, axis=-1)[..., RAYS // 2, None])
    channels[3, :, 1:] = 12 * (log_grey[:, 1:] - log_grey[:, :-1])
    channels[4] = 4 * (blue - red) / lifted
    channels[5] = (4 * green - 2 * (blue + red)) / lifted
    channels[6] = 1 - shown
    channels[7] = known
    channels[8] = (log_grey - np.log(clear_floors + np.float32(_SHADOW))[..., None]) * (6 * known)
    for bounded in (channels[2:4], channels[8]):
        bounded.clip(-3, 3, out=bounded)
    return np.ascontiguousarray(channels.transpose(1, 2, 3, 0))


def _grey(levels: Array) -> Array:
    return np.asarray((levels[..., 0] + levels[..., 1] + levels[..., 2]) / 3)


@cache
def _offsets_px(spare_rings: int) -> Array:
    radii_px = _INNERMOST_PX * RING_RATIO ** np.arange(-spare_rings, RINGS + spare_rings)
    return rings(np.zeros(2), radii_px, RAYS)
