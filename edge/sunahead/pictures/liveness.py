"""Detects a frozen or looping camera, even if it writes a running clock on its pictures.

A picture is reduced to the mean grey levels of its tiles. Sensor noise changes nearly all of them
in every picture, and a running clock changes only a few. So a frozen picture, a loop and a card
all have an earlier picture that most of their tiles agree with.

A video codec hides the noise, and may repeat a live clear sky for minutes. So in a video only a
visible change counts. The time allowed for it follows from how fast this sky changed before.
A live stream must also keep up the pace of its key frames, which carry fresh noise. A time-lapse
need not, since its key frames can be many minutes of sky apart.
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
_STILLNESS_FACTOR = 4  # times as long as this camera's sky has stood still before
_LONGEST_STILL_S = 1800.0
_LEAST_KEY_FRAMES = 3  # to know their pace
_LEAST_KEY_FRAME_WAIT_S = 30.0


def tile_levels(grey: Picture) -> Array:
    return cv2.resize(grey.astype(np.float32), _TILES, interpolation=cv2.INTER_AREA).ravel()


class _Seen:
    """The `tile_levels` of the last pictures that were new."""

    def __init__(self) -> None:
        self._levels = np.empty((0, _TILE_COUNT), np.float32)

    def add_if_new(self, levels: Array, noise: float, share: float) -> bool:
        changed = np.count_nonzero(np.abs(self._levels - levels) > noise, axis=1)
        if np.any(changed < share * _sky_tiles(levels)):
            return False
        self._levels = np.vstack([self._levels[1 - _REMEMBERED :], levels])
        return True

    def keep_only_last(self) -> None:
        self._levels = self._levels[-1:]


class Liveness:
    """Judges the `tile_levels` of one source's pictures."""

    def __init__(self, *, video: bool, live: bool) -> None:
        self._video, self._live = video, live
        self._fresh, self._changed = _Seen(), _Seen()
        self._fresh_count = 0
        self._fresh_s = self._longest_gap_s = 0.0
        self._moved: Array | None = None
        """The last picture in which much of the sky had moved."""
        self._moved_s = deque([-math.inf], maxlen=3)
        """One or two such changes may be a bird, or a knock."""
        self._due_s = -math.inf
        self._is_frozen = False

    def is_live(self, levels: Array, time_s: float, *, strict: bool = False) -> bool:
        """`strict` asks a video too for fresh noise, which only its key frames have."""
        is_fresh = self._fresh.add_if_new(levels, 0.0, _LARGE_SHARE)
        if strict or not self._video:
            return is_fresh
        # A key frame of a frozen picture may be coarse, so recovery needs a larger change.
        noise = _CODEC_NOISE * (2 if self._is_frozen else 1)
        if self._changed.add_if_new(levels, noise, _SMALL_SHARE):
            self._note_motion(levels, time_s)
            self._due_s = time_s + min(
                _STILLNESS_FACTOR * (time_s - self._moved_s[0]), _LONGEST_STILL_S
            )
        if is_fresh:
            self._note_fresh_noise(time_s)
        elif self._live and self._is_key_frame_overdue(time_s):
            self._due_s = -math.inf
        self._is_frozen = time_s > self._due_s
        return not self._is_frozen

    def rewind(self) -> None:
        """A recording starts again, so all but the last picture may come once more."""
        self._fresh.keep_only_last()
        self._changed.keep_only_last()

    def _note_fresh_noise(self, time_s: float) -> None:
        if self._fresh_count:
            self._longest_gap_s = max(self._longest_gap_s, time_s - self._fresh_s)
        self._fresh_s = time_s
        self._fresh_count += 1

    def _is_key_frame_overdue(self, time_s: float) -> bool:
        patience_s = max(_STILLNESS_FACTOR * self._longest_gap_s, _LEAST_KEY_FRAME_WAIT_S)
        return self._fresh_count > _LEAST_KEY_FRAMES and time_s - self._fresh_s > patience_s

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
