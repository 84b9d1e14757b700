"""Labelled patches, cut from a picture in which the sun's place and CSI are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.maths.sampling import inside
from sunahead.sun.candidates import darkest_channel, find_candidates
from sunahead.sun.patch import cut_patch, ring_floors, to_levels

SPARE_RINGS = 3
"""Training shifts each patch by up to this many rings, as a wider or narrower lens would."""

_POSITION_ERRORS_PX = (0.6, 1.2, 2.5)
_ELSEWHERE = 2.0  # a candidate this many tolerances from the sun is surely something else
_CANDIDATES_KEPT = 2


class Example(NamedTuple):
    patch: Array
    white: float
    clear_floors: Array
    """All 0 if no clear sun is known."""
    csi: float
    is_sun: float
    """Either label is NaN where the patch cannot teach it."""


@dataclass(frozen=True)
class Examples:
    """The fields of `Example`, each stacked."""

    patches: Array
    whites: Array
    clear_floors: Array
    csi: Array
    is_sun: Array

    @classmethod
    def of(cls, examples: Sequence[Example]) -> Self:
        return cls(*(np.array(column) for column in zip(*examples, strict=True)))

    def __len__(self) -> int:
        return len(self.csi)

    def where(self, kept: Mask) -> Self:
        return type(self)(*(column[kept] for column in vars(self).values()))


@dataclass(frozen=True)
class Shot:
    """A picture at the size that the daemon reads the sun at, and the truth about it."""

    picture: Picture
    sun: Array
    csi: float
    white: float
    tolerance_px: float
    """A candidate within this distance of `sun` is the sun."""
    screened: bool = False
    """A shadow band covers the sun, so its glints are not the sun and CSI cannot be read."""

    def clear_floors(self) -> Array:
        return ring_floors(to_levels(cut_patch(self.picture, self.sun, SPARE_RINGS), self.white))

    def examples(self, clear_floors: Array | None, rng: np.random.Generator) -> Iterator[Example]:
        """One at the sun, placed as a tracker would, and one for each of the best candidates."""
        brightness = darkest_channel(self.picture).astype(np.float32)
        peak = float(cv2.erode(self.picture, np.ones((3, 3), np.uint8)).mean(axis=-1).max())
        readable = not self.screened and bool(inside(self.sun, brightness.shape))

        def example(centre: Array, csi: float, is_sun: float, floors: Array | None) -> Example:
            patch = cut_patch(self.picture, centre, SPARE_RINGS)
            if floors is not None:
                return Example(patch, self.white, floors, csi, is_sun)
            # A daemon that has seen no clear sun takes the brightest level so far for white.
            white = max(peak, 40.0) if rng.random() < 0.5 else self.white
            return Example(patch, white, np.zeros(len(patch), np.float32), csi, is_sun)

        if readable and np.isfinite(self.csi):
            error_px = rng.normal(0, rng.choice(_POSITION_ERRORS_PX), 2)
            yield example(self.sun + error_px, self.csi, np.nan, clear_floors)
        candidates = find_candidates(brightness, np.ones(brightness.shape, bool))
        for rank, candidate in enumerate(candidates):
            miss = np.hypot(*(candidate.centre - self.sun))
            miss /= max(self.tolerance_px, 0.25 * candidate.radius_px)
            if readable and miss < 1:
                yield example(candidate.centre, self.csi, 1.0, None)
            elif rank < _CANDIDATES_KEPT and (self.screened or miss > _ELSEWHERE):
                yield example(candidate.centre, np.nan, 0.0, None)
