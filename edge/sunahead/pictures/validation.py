"""Keeps pictures that decode well, but do not show the sky as it is now, out of the pipeline."""

import math
from collections import deque
from functools import partial

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.pictures.decode import BadPicture
from sunahead.pictures.liveness import BLACK_LEVEL, WHITE_LEVEL, Liveness, tile_levels

_SAMPLE_PX = (160, 120)
_DAYLIGHT_LEVEL = 100
_BLANK_RANGE = 3
_FLAT_SHARE = 0.75  # of a card has one level, and text takes the rest
_MOVING = 60  # the largest change of a pixel's level, when sharp clouds move
_LEAST_SMEARED_ROWS = 12  # of the sample
_LEAST_LOST_DETAIL = 8  # grey levels down a column

# Night falls slowly. Black straight after daylight is a fault, unless it lasts.
_SUDDEN_S = 600.0
_SUDDEN_FRAMES = 10

_CHECK_THE_SOURCE = "Check the camera, and any program that passes its pictures on."


class Repeated(BadPicture):
    """A sky that has been seen before: normal now and then, a dead camera if it goes on."""


class PictureValidator:
    """Judges each picture of one source against those before it."""

    def __init__(self, *, video: bool = False, live: bool = False) -> None:
        self._video = video
        self._new_liveness = partial(Liveness, video=video, live=live)
        self._liveness = self._new_liveness()
        self._steps = deque([0.0], maxlen=2)
        self._last: Picture | None = None
        self._shape: tuple[int, ...] | None = None
        self._offered_shape: tuple[int, ...] | None = None
        self._daylight_s = -math.inf
        self._rejected_in_a_row = 0

    def check(self, pixels: Picture, time_s: float) -> None:
        """Raise BadPicture unless this picture should become a frame."""
        sample = cv2.resize(pixels, _SAMPLE_PX, interpolation=cv2.INTER_LINEAR)
        grey = cv2.cvtColor(sample, cv2.COLOR_BGR2GRAY) if sample.ndim == 3 else sample
        levels = tile_levels(grey)
        is_daylight = levels.max() >= _DAYLIGHT_LEVEL or np.median(levels) >= 2 * BLACK_LEVEL
        is_reshaped = self._shape not in (None, pixels.shape)
        offered, self._offered_shape = self._offered_shape, pixels.shape

        if _is_night(levels):
            self._check_nightfall(grey, levels, time_s)
            self._liveness = self._new_liveness()  # Dawn may look just like dusk.
        elif np.ptp(grey) <= _BLANK_RANGE or (_is_flat(levels) and np.median(levels) < WHITE_LEVEL):
            raise BadPicture("is blank", _CHECK_THE_SOURCE)
        elif not self._liveness.is_live(levels, time_s, strict=is_reshaped) or (
            self._video and self._is_duplicate(grey)
        ):
            raise Repeated("has not changed")
        elif not is_reshaped:
            self._check_lower_rows(grey)
        # A new size is believed when it comes twice, so one odd picture resets nothing.
        if is_reshaped and pixels.shape != offered:
            raise BadPicture("differs in size or colour from those before it")
        self._last, self._shape, self._rejected_in_a_row = grey, pixels.shape, 0
        self._daylight_s = time_s if is_daylight and not _is_night(levels) else -math.inf

    def rewind(self) -> None:
        """A recording starts again, so its repeated pictures are no fault."""
        self._liveness.rewind()

    def _is_duplicate(self, grey: Picture) -> bool:
        """Clouds do not stop at once, but a time-lapse video repeats frames to keep its rate."""
        usual = min(self._steps)
        step = 0 if self._last is None else cv2.norm(grey, self._last, cv2.NORM_INF)
        if step:
            self._steps.append(step)
        return usual >= _MOVING and step <= usual / 5

    def _check_nightfall(self, grey: Picture, levels: Array, time_s: float) -> None:
        if time_s - self._daylight_s >= _SUDDEN_S:
            return
        if _is_flat(levels) and grey.max() >= _DAYLIGHT_LEVEL > levels.max():
            self._daylight_s = time_s  # A black card with writing on it never becomes night.
            raise BadPicture("is blank", _CHECK_THE_SOURCE)
        self._reject_unless_lasting("is black")

    def _check_lower_rows(self, grey: Picture) -> None:
        """A decoder that has lost the rest of a picture repeats one row, or fills in one colour."""
        differs = cv2.absdiff(grey, np.broadcast_to(grey[-1], grey.shape).copy()) > 1
        runs = np.where(differs.any(axis=0), differs[::-1].argmax(axis=0), len(grey))
        rows = np.sort(runs)[len(runs) // 4]  # A clock may have been written on it since.
        if self._last is None or rows < _LEAST_SMEARED_ROWS:
            return
        if np.ptp(self._last[-rows:], axis=0).mean() > _LEAST_LOST_DETAIL:
            if not _is_flat(grey[-1]):
                raise BadPicture("is smeared", "Check the network, or lower the camera's bit rate.")
            self._reject_unless_lasting(
                "is partly blank"
            )  # If it lasts, it is a mask that was set in the camera.

    def _reject_unless_lasting(self, fault: str) -> None:
        self._rejected_in_a_row += 1
        if self._rejected_in_a_row <= _SUDDEN_FRAMES:
            raise BadPicture(fault)


def _is_night(levels: Array) -> bool:
    """A night picture may repeat. With a bright spot, which may be the sun, it must be darker."""
    black = BLACK_LEVEL if levels.max() < _DAYLIGHT_LEVEL else BLACK_LEVEL / 3
    return bool(np.sort(levels)[len(levels) * 9 // 10] < black)


def _is_flat(levels: Array) -> bool:
    return bool(np.mean(np.abs(levels - np.median(levels)) < 0.5) >= _FLAT_SHARE)
