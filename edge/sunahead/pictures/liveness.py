"""Detects a frozen or looping camera, even if it writes a running clock on its pictures.

A picture is reduced to the mean grey levels of its tiles. Sensor noise changes nearly all of them
in every picture, and a running clock changes only a few. So a frozen picture, a loop and a card
all have an earlier picture that most of their tiles agree with.

A video codec hides the noise, and may repeat a live clear sky for minutes. So in a video only a
visible change counts. The time allowed for it follows from how fast this sky changed before.
"""

import math
from collections import deque

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture

BLACK_LEVEL = 24
WHITE_LEVEL = 250

_TILES = (16, 12)
_TILE_COUNT = math.prod(_TILES)
_REMEMBERED = 300  # pictures; a longer loop is not noticed
# Shares of the tiles that are neither black nor white.
_LARGE_SHARE, _SMALL_SHARE = 0.25, 0.1
_CODEC_NOISE = 2.5  # grey levels of a tile
_STILLNESS_FACTOR = 4  # times the duration of the last two large changes
_LONGEST_STILL_S = 1800.0


def tile_levels(grey: Picture) -> Array:
    return cv2.resize(grey.astype(np.float32), _TILES, interpolation=cv2.INTER_AREA).ravel()


class Liveness:
    """Judges the `tile_levels` of one source's pictures."""

    def __init__(self, *, video: bool) -> None:
        self._video = video
        self._seen = np.empty((0, _TILE_COUNT), np.float32)
        self._moved: Array | None = None
        """The last picture in which much of the sky had moved."""
        self._moved_s = deque([-math.inf], maxlen=3)
        """One or two such changes may be a bird, or a knock."""
        self._due_s = -math.inf
        self._is_frozen = False

    def is_live(self, levels: Array, time_s: float, *, strict: bool = False) -> bool:
        """`strict` asks a video too for fresh noise, which only its key frames have."""
        if strict or not self._video:
            return self._is_new(levels, 0.0, _LARGE_SHARE)
        # A key frame of a frozen picture may be coarse, so recovery needs a larger change.
        if self._is_new(levels, _CODEC_NOISE * (2 if self._is_frozen else 1), _SMALL_SHARE):
            self._note_motion(levels, time_s)
            self._due_s = time_s + min(
                _STILLNESS_FACTOR * (time_s - self._moved_s[0]), _LONGEST_STILL_S
            )
        self._is_frozen = time_s > self._due_s
        return not self._is_frozen

    def rewind(self) -> None:
        """A recording starts again, so all but the last picture may come once more."""
        self._seen = self._seen[-1:]

    def _is_new(self, levels: Array, noise: float, share: float) -> bool:
        changed = np.count_nonzero(np.abs(self._seen - levels) > noise, axis=1)
        if np.any(changed < share * _sky_tiles(levels)):
            return False
        self._seen = np.vstack([self._seen[1 - _REMEMBERED :], levels])
        return True

    def _note_motion(self, levels: Array, time_s: float) -> None:
        if self._moved is None:
            self._moved = levels
        elif _moved_tiles(self._moved, levels) >= _LARGE_SHARE * _sky_tiles(levels):
            self._moved = levels
            self._moved_s.append(time_s)


def _shows_sky(levels: Array) -> Mask:
    return (levels > BLACK_LEVEL) & (levels < WHITE_LEVEL)


def _sky_tiles(levels: Array) -> float:
    """Never so few that a clock could be a large share of them."""
    return max(float(np.count_nonzero(_shows_sky(levels))), _TILE_COUNT / 4)


def _moved_tiles(before: Array, after: Array) -> int:
    """How many have changed in a way that no change of exposure explains."""
    sky = _shows_sky(after)
    design = np.column_stack([before[sky], np.ones(np.count_nonzero(sky))])
    exposed = design @ np.linalg.lstsq(design, after[sky], rcond=None)[0]
    return int(np.count_nonzero(np.abs(after[sky] - exposed) > _CODEC_NOISE))
