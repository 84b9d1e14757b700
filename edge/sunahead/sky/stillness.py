"""Telling dirt and flare from cloud before they have been learned: they do not change at all."""

from collections import deque

import cv2
import numpy as np

from sunahead.arrays import Field, Mask
from sunahead.maths.sampling import blur

_SPAN_S = 20.0
_CHANGE = 0.008  # of the clipping level; two grey levels, which smoothed noise does not reach
_CHANGED_SHARE = 0.02  # only a moving cloud's edges need change
_FAINT_CLOUD = 0.1


class StillnessTest:
    def __init__(self) -> None:
        self._earlier: deque[tuple[float, Field]] = deque()

    def add(self, grey: Field, time_s: float) -> None:
        """`grey` clips at 1."""
        self._earlier.append((time_s, grey))
        while len(self._earlier) > 2 and time_s - self._earlier[0][0] > _SPAN_S:
            self._earlier.popleft()

    def still(self, cloud: Field) -> Mask:
        """The patches of `cloud` that look just as they did a moment ago."""
        if len(self._earlier) == 1:
            return np.zeros(cloud.shape, bool)
        changed = np.abs(blur(self._earlier[-1][1] - self._earlier[0][1], 1.0)) > _CHANGE
        cloudy = (cloud > _FAINT_CLOUD).view(np.uint8)
        count, patches = cv2.connectedComponents(cloudy)
        areas = np.bincount(patches[::2, ::2].ravel(), minlength=count)
        changes = np.bincount(patches[::2, ::2][changed[::2, ::2]], minlength=count)
        is_still = changes < _CHANGED_SHARE * areas
        is_still[0] = False
        return np.asarray(is_still.take(np.asarray(patches)))
