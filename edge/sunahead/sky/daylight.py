"""Telling night from day by the picture alone."""

from functools import reduce

import cv2
import numpy as np

from sunahead.frame import Frame

_DARK = 8  # grey levels
_DAWN = 11
_DIM = 20
_LONGEST_DAYLIGHT_EXPOSURE_S = 0.1


def is_dark(frame: Frame, *, was_dark: bool) -> bool:
    if frame.exposure is not None and frame.exposure > _LONGEST_DAYLIGHT_EXPOSURE_S:
        return True
    return _level(frame) < (_DAWN if was_dark else _DARK)


def is_dim(frame: Frame) -> bool:
    """Too dim for a cloud to show, so that overcast would pass for a clear sky."""
    return _level(frame) < _DIM


def _level(frame: Frame) -> int:
    """The brightest tenth of the picture is left out, as it may be the moon or a street lamp."""
    stride = max(1, frame.pixels.shape[1] // 40)
    brightest = reduce(cv2.max, cv2.split(frame.pixels[::stride, ::stride]))
    return int(np.sort(brightest, axis=None, kind="stable")[brightest.size * 9 // 10])
