"""Learning what is not sky: whatever has sharp edges that stay put while clouds go by."""

import cv2
import numpy as np

from sunahead.arrays import Field, Mask, State
from sunahead.maths.cadence import Cadence
from sunahead.maths.sampling import blur
from sunahead.maths.state import fits

_MEMORY_S = 1200.0
_LOOK_EVERY_S, _YOUNG_SHARE = 28.0, 0.05
_VERDICT_EVERY = 1 / 12  # of the time watched, since a longer average changes more slowly
_FIRST_VERDICT_S = 120.0  # any cloud can hold still for less
_FEWEST_FRAMES = 5
_LONGEST_STEP_S = 60.0  # one frame after a gap must not outweigh all those before it
_SHARP = 0.012  # of the clipping level
_SHARPEST = 0.03
_BUSY = 0.02  # detail that is this strong on average, steady or not
_STEADY = 0.35  # the largest spread of a fixed edge, against its strength
_STANDS_OUT = 0.8
_FENCED = 0.6  # of a patch's outline
_LARGEST = 0.4  # of the sky: a skyline also fences in an overcast
_DARK = 0.5  # of the picture's mean
_LEAST_LANDMARK_PX = 120
_LEAST_LIKENESS = 0.3  # a correlation; a shift of a pixel or two brings it to about 0
_KERNEL = np.ones((3, 3), np.uint8)
_WIDE_KERNEL = np.ones((17, 17), np.uint8)


class Obstacles:
    def __init__(self, sky: Mask) -> None:
        """`sky` is where the lens and the user's mask allow sky."""
        self._sky, shape = sky, sky.shape
        self.mask: Mask = np.zeros(shape, bool)
        self._means = np.zeros((4, *shape), np.float32)  # detail, its square, cloudiness, grey
        self._watched_s = 0.0
        self._since_verdict_s = 0.0
        self._looks = Cadence(_LOOK_EVERY_S, _YOUNG_SHARE)

    def observe(self, grey: Field, cloudiness: Field, spared: Mask, step_s: float) -> None:
        """`grey` clips at 1. Nothing that is `spared` becomes an obstacle."""
        if not (step_s := min(self._looks.due_s(step_s), _LONGEST_STEP_S)):
            return
        detail = _detail(grey)
        self._watched_s += step_s
        rate = step_s / min(self._watched_s, _MEMORY_S)
        values = (detail, detail * detail, cloudiness, grey)
        for mean, value in zip(self._means, values, strict=True):
            cv2.accumulateWeighted(value, mean, rate)
        self._since_verdict_s += step_s
        seen_enough = self._watched_s >= max(_FIRST_VERDICT_S, _FEWEST_FRAMES * step_s)
        due = self._since_verdict_s >= _VERDICT_EVERY * min(self._watched_s, _MEMORY_S)
        if seen_enough and due and self._sky.any():
            self._since_verdict_s = 0.0
            self.mask = self._judge(spared)

    def state(self) -> State:
        watched_s = np.array(self._watched_s)
        return {"mask": self.mask, "means": self._means.astype(np.float16), "watched_s": watched_s}

    def restore(self, state: State) -> None:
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

    def _judge(self, spared: Mask) -> Mask:
        detail, square, cloudiness, grey = self._means
        power = blur(detail * detail, 1.0)
        spread = blur(square, 1.0) - power
        # In calm air clouds too hold still for some minutes, so the test starts out strict.
        steady = np.interp(self._watched_s, [0, _MEMORY_S / 2], [_STEADY / 4, _STEADY])
        edges = (power > _SHARP**2) & (spread < steady**2 * power) & ~spared
        # The digits of a burned-in clock keep changing, but are always sharp.
        if self._watched_s > _MEMORY_S / 4:
            beside_edges = cv2.dilate(edges.view(np.uint8), _WIDE_KERNEL).view(bool)
            edges |= (power + spread > _BUSY**2) & beside_edges & ~spared
        near_edges = cv2.dilate(edges.view(np.uint8), _KERNEL).view(bool)

        # The blank inside of a wall or a tree is known by the fixed edges that fence it in.
        dark = grey < _DARK * grey[::4, ::4].mean()
        stands_out = cloudiness > _STANDS_OUT + np.median(cloudiness[self._sky][::4]) / 2
        odd = (stands_out | dark | self.mask) & self._sky & ~edges & ~spared
        count, patches = cv2.connectedComponents(odd.view(np.uint8), connectivity=4)
        rim = odd & ~cv2.erode(odd.view(np.uint8), _KERNEL).view(bool)
        fenced = np.bincount(patches[rim & near_edges], minlength=count)
        is_solid = fenced > _FENCED * np.bincount(patches[rim], minlength=count)
        is_solid &= np.bincount(patches[odd], minlength=count) < _LARGEST * self._sky.sum()
        return np.asarray(edges | is_solid[np.asarray(patches)])


def _detail(grey: Field) -> Field:
    """Clipped, so that a skyline is the same against cloud as against blue."""
    return np.asarray(np.clip(grey - blur(grey, 1.0), -_SHARPEST, _SHARPEST))
