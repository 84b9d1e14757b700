"""Keeps pictures that decode well, but do not show the sky as it is now, out of the pipeline."""

from collections import deque

import cv2
import numpy as np

from sunahead.arrays import Picture
from sunahead.pictures.decode import BadPicture

_SAMPLE_PX = (160, 120)
_BLACK_LEVEL = 24
_DAYLIGHT_LEVEL = 100
_BLANK_RANGE = 3
_ROWS_AT_A_GLANCE = 30

# Night falls slowly. Black straight after daylight is a fault, unless it lasts.
_SUDDEN_S = 600.0
_SUDDEN_FRAMES = 10

# The largest change of level between two frames of a video.
_CODEC_NOISE = 16
_MOVING = 80
_STILL_GRACE_S = 30.0


class Repeated(BadPicture):
    """The same picture again: normal now and then, a frozen camera if it goes on."""


class PictureValidator:
    """Judges each picture of one source against those before it.

    With `video`, it allows for a codec, which makes a repeated picture differ a little and
    a still sky repeat exactly.
    """

    def __init__(self, *, video: bool = False) -> None:
        self._video = video
        self._last: Picture | None = None
        self._last_sample: Picture | None = None
        self._changed_s = -np.inf
        self._changes: deque[float] = deque(maxlen=5)
        self._daylight_s = -np.inf
        self._black_run = 0
        self._offered_shape: tuple[int, ...] | None = None

    def check(self, pixels: Picture, time_s: float) -> None:
        """Raise BadPicture unless this picture should become a frame."""
        sample = cv2.resize(pixels, _SAMPLE_PX, interpolation=cv2.INTER_LINEAR)
        peak = cv2.norm(sample, cv2.NORM_INF)
        self._check_shape(pixels.shape)
        if peak < _BLACK_LEVEL:
            self._check_night(time_s)
        else:
            if _is_blank(sample[::_ROWS_AT_A_GLANCE]) and _is_blank(sample):
                raise BadPicture("is blank")
            self._black_run = 0
            self._check_new(pixels, sample, time_s, lit=peak >= _DAYLIGHT_LEVEL)
        self._daylight_s = time_s if peak >= _DAYLIGHT_LEVEL else -np.inf
        self._last, self._last_sample = pixels, sample

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        """A new size is believed when it comes twice, so one odd picture resets nothing."""
        before, self._offered_shape = self._offered_shape, shape
        if self._last is not None and shape not in (self._last.shape, before):
            raise BadPicture("differs in size or colour from those before it")

    def _check_night(self, time_s: float) -> None:
        self._black_run += 1
        if time_s - self._daylight_s < _SUDDEN_S and self._black_run <= _SUDDEN_FRAMES:
            raise BadPicture("is black")

    def _check_new(self, pixels: Picture, sample: Picture, time_s: float, *, lit: bool) -> None:
        if self._last is None or self._last_sample is None or self._last.shape != pixels.shape:
            return
        change = cv2.norm(sample, self._last_sample, cv2.NORM_INF)
        if change == 0 and np.array_equal(pixels, self._last):
            if not self._still_sky(time_s) and (lit or np.median(sample) >= _BLACK_LEVEL):
                raise Repeated("has not changed")
            return
        before = self._changes[-1] if self._changes else 0.0
        self._changes.append(change)
        self._changed_s = time_s
        if self._video and before >= _MOVING and change <= before / 5:
            raise Repeated("has not changed")

    def _still_sky(self, time_s: float) -> bool:
        calm = max(self._changes, default=np.inf) <= _CODEC_NOISE
        return self._video and calm and time_s - self._changed_s <= _STILL_GRACE_S


def _is_blank(sample: Picture) -> bool:
    return all(np.ptp(channel) <= _BLANK_RANGE for channel in cv2.split(sample))
