"""Telling a change of exposure from a change of sky."""

import math

import cv2
import numpy as np

from sunahead.arrays import Field, Mask, State
from sunahead.maths.state import fits

GAMMA = 2.2
_MIN_SAMPLES = 40
_SETTLE_S = 900.0
_WHITE_FADE_S = 6 * 3600.0
_DIMMEST_WHITE = 40.0
_BLACK = 4  # a grey level that does not follow the exposure
_COARSE = np.s_[::3, ::3]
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


class ExposureMeter:
    def __init__(self) -> None:
        self._gain = 1.0
        self._previous: Field | None = None
        self._previous_exposure: float | None = None

    def gain(self, grey: Field, usable: Mask, exposure: float | None, step_s: float) -> float:
        """How exposure has scaled this picture's grey levels, against their usual level of late."""
        coarse = grey[_COARSE].copy()
        samples = np.where(usable[_COARSE] & (coarse > _BLACK), coarse, np.nan)
        self._gain **= math.exp(-step_s / _SETTLE_S)
        if exposure and self._previous_exposure:
            self._gain *= (exposure / self._previous_exposure) ** (1 / GAMMA)
        elif self._previous is not None:
            self._gain *= _common_ratio(self._previous, samples)
        self._previous, self._previous_exposure = samples, exposure
        return float(self._gain)

    def drop_last_frame(self) -> None:
        """For when the next frame cannot be compared with it, pixel by pixel."""
        self._previous = None

    def state(self) -> State:
        return {"gain": np.array(self._gain)}

    def restore(self, state: State) -> None:
        if fits(state, self.state()) and state["gain"] > 0:
            self._gain = float(state["gain"])


def peak_level(grey: Field) -> float:
    """Of more than one pixel, which may be a hot one."""
    return float(cv2.minMaxLoc(cv2.erode(grey, _PAIR))[1])


def _common_ratio(before: Field, after: Field) -> float:
    """Exposure scales bright and dark pixels alike. Lens flare and clouds do not, so only the
    change that both share is counted."""
    both = ~np.isnan(before + after)
    if np.count_nonzero(both) < _MIN_SAMPLES:
        return 1.0
    before, after = before[both], after[both]
    changes, levels = np.log(after / before), before * after
    middle, high = np.sort(levels)[[len(levels) // 2, len(levels) * 4 // 5]]
    dark, bright = _midmean(changes[levels <= middle]), _midmean(changes[levels >= high])
    return float(np.exp(min(dark, bright, key=abs))) if dark * bright > 0 else 1.0


def _midmean(values: Field) -> float:
    """As robust as a median, but not stuck on whole grey levels."""
    third = len(values) // 3
    middle = np.sort(values)[third : len(values) - third]
    return float(middle.sum()) / len(middle)
