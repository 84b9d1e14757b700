"""The level at which a camera clips."""

import math

import cv2
import numpy as np

from sunahead.arrays import Field, State
from sunahead.maths.state import fits

GAMMA = 2.2
_WHITE_FADE_S = 6 * 3600.0
_DIMMEST_WHITE = 40.0
_PAIR = np.ones((2, 2), np.uint8)


class WhiteLevel:
    """The grey level at which this camera clips, as far as it has shown."""

    def __init__(self) -> None:
        self.level = _DIMMEST_WHITE

    def update(self, peak: float, step_s: float) -> None:
        faded = self.level * math.exp(-step_s / _WHITE_FADE_S)
        self.level = max(faded, peak, _DIMMEST_WHITE)

    def state(self) -> State:
        return {"white": np.array(self.level)}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self.level = min(max(float(state["white"]), _DIMMEST_WHITE), 255)


def peak_level(grey: Field) -> float:
    """Of more than one pixel, which may be a hot one."""
    return float(cv2.minMaxLoc(cv2.erode(grey, _PAIR))[1])
