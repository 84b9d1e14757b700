"""Learning what is not sky: what the network keeps taking for an obstacle, and fixed edges."""

import cv2
import numpy as np

from sunahead.arrays import Field, Mask, State
from sunahead.maths.sampling import blur
from sunahead.maths.state import fits
from sunahead.maths.trailing import mean_rate

_MEMORY_S = 1200.0
_LONGEST_STEP_S = 60.0  # one frame after a gap must not outweigh all those before it
_EDGES_FROM_S = 300.0  # any cloud can hold still for less
_SHARP, _SHARPEST = 0.012, 0.03  # of the clipping level
_STEADY = 0.25  # the largest spread of a fixed edge, against its strength
_LARGEST_ENCLOSED = 0.2  # of the largest region of sky
_LEAST_LANDMARK_PX = 120
_LEAST_LIKENESS = 0.3  # a correlation; a shift of a pixel or two brings it to about 0


class Obstacles:
    def __init__(self, sky: Mask) -> None:
        """`sky` is where the lens and the user's mask allow sky."""
        self._sky = sky
        self.mask: Mask = np.zeros(sky.shape, bool)
        self._means = np.zeros((3, *sky.shape), np.float32)  # detail, its square, obstacle chance
        self._watched_s = 0.0

    def observe(self, grey: Field, obstacle_chance: Field, spared: Mask, step_s: float) -> None:
        """`grey` clips at 1. No edge that is `spared` becomes an obstacle."""
        step_s = min(step_s, _LONGEST_STEP_S)
        self._watched_s += step_s
        rate, detail = mean_rate(step_s, self._watched_s, _MEMORY_S), _detail(grey)
        for mean, value in zip(self._means, (detail, detail**2, obstacle_chance), strict=True):
            cv2.accumulateWeighted(value, mean, rate)
        mask = self._means[2] > 0.5
        if self._watched_s > _EDGES_FROM_S:
            mask |= self._fixed_edges() & ~spared
            mask |= _enclosed(self._sky & ~mask, spared)
        self.mask = mask & self._sky

    def state(self) -> State:
        watched_s = np.array(self._watched_s)
        return {"mask": self.mask, "means": self._means.astype(np.float16), "watched_s": watched_s}

    def restore(self, state: State) -> None:
        if fits(state, self.state() | {"means": np.zeros((4, *self.mask.shape))}):
            # Releases without the network saved other means. Their mask stands for its verdict.
            state = state | {"means": np.array([*state["means"][:2], state["mask"]])}
        if fits(state, self.state()):
            self.mask = state["mask"].astype(bool)
            self._means = state["means"].astype(np.float32)
            self._watched_s = float(state["watched_s"])

    def recognises(self, grey: Field) -> bool | None:
        """Whether the known edges are in this picture; None if there are too few to tell."""
        known, detail = self._means[0][self.mask], _detail(grey)[self.mask]
        if np.count_nonzero(np.abs(known) > _SHARP) < _LEAST_LANDMARK_PX:
            return None
        return bool(
            known @ detail > _LEAST_LIKENESS * np.linalg.norm(known) * np.linalg.norm(detail)
        )

    def _fixed_edges(self) -> Mask:
        detail, square, _ = self._means
        power = blur(detail * detail, 1.0)
        return np.asarray((power > _SHARP**2) & (blur(square, 1.0) - power < _STEADY**2 * power))


def _enclosed(unmasked: Mask, spared: Mask) -> Mask:
    """Small regions that obstacles cut off from the sky, such as the face of a white wall."""
    count, labels = cv2.connectedComponents(unmasked.view(np.uint8), connectivity=4)
    areas = np.bincount(labels[unmasked], minlength=count)
    is_enclosed = areas < _LARGEST_ENCLOSED * areas.max()
    is_enclosed[labels[spared]] = False
    return np.asarray(is_enclosed[np.asarray(labels)] & unmasked)


def _detail(grey: Field) -> Field:
    """Clipped, so that a skyline is the same against cloud as against blue."""
    return np.asarray(np.clip(grey - blur(grey, 1.0), -_SHARPEST, _SHARPEST))
