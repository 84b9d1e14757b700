"""Labelled patches, cut from a picture in which the sun's place and CSI are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.sun.candidates import darkest_channel, find_candidates
from sunahead.sun.patch import cut_patch, ring_floors, spread, to_levels
from sunahead_hil.simulator.processing import Processing

SPARE_RINGS = 3
"""Training shifts each patch by up to this many rings, as a wider or narrower lens would."""

FARTHEST_OUTSIDE_PX = 24.0
"""The glare of a sun this far beyond the picture's edge still shows how much of it passes."""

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
class LabelledPicture:
    """A picture at the size that the daemon reads the sun at, and the truth about it."""

    picture: Picture
    sun: Array
    csi: float
    white: float
    tolerance_px: float
    """A candidate within this distance of `sun` is the sun."""
    screened: bool = False
    """A shadow band covers the sun, so its glints are not the sun and CSI cannot be read."""
    glare_px: float = 0.0
    """The radius of a clear sun's clipped disk on this camera."""

    def through(self, processing: Processing | None) -> Self:
        if processing is None:
            return self
        picture, white = processing.apply(self.picture), processing.white(self.white)
        return replace(self, picture=picture, white=white)

    def clear_floors(self) -> Array:
        patch = cut_patch(self.picture, self.sun, self.glare_px, SPARE_RINGS)
        return ring_floors(to_levels(patch, self.white))

    def examples(self, clear_floors: Array | None, rng: np.random.Generator) -> Iterator[Example]:
        """One at the sun, placed as a tracker would, and one for each of the best candidates."""
        brightness = darkest_channel(self.picture).astype(np.float32)
        peak = float(cv2.erode(self.picture, np.ones((3, 3), np.uint8)).mean(axis=-1).max())
        outside_px = max(*-self.sun, *(self.sun + 1 - brightness.shape[::-1]), 0)

        def example(
            centre: Array, glare_px: float, csi: float, is_sun: float, floors: Array | None = None
        ) -> Example:
            patch = cut_patch(self.picture, centre, glare_px, SPARE_RINGS)
            if floors is not None:
                return Example(patch, self.white, floors, csi, is_sun)
            # A daemon that has seen no clear sun takes the brightest level so far for white.
            white = max(peak, 40.0) if rng.random() < 0.5 else self.white
            return Example(patch, white, np.zeros(len(patch), np.float32), csi, is_sun)

        if not self.screened and outside_px < FARTHEST_OUTSIDE_PX and np.isfinite(self.csi):
            # A huge glare, or one that the edge cuts, is placed less well.
            vagueness = spread(self.glare_px) ** 2 + 2 * outside_px / FARTHEST_OUTSIDE_PX
            error_px = rng.normal(0, vagueness * rng.choice(_POSITION_ERRORS_PX), 2)
            yield example(self.sun + error_px, self.glare_px, self.csi, np.nan, clear_floors)
        candidates = find_candidates(brightness, np.ones(brightness.shape, bool))
        for rank, candidate in enumerate(candidates):
            centre, radius_px = candidate.centre, candidate.radius_px
            miss = np.hypot(*(centre - self.sun))
            miss /= max(self.tolerance_px, 0.25 * radius_px * spread(radius_px) ** 0.5)
            if not self.screened and not outside_px and miss < 1:
                yield example(centre, radius_px, self.csi, 1.0)
            elif rank < _CANDIDATES_KEPT and (self.screened or miss > _ELSEWHERE):
                yield example(centre, radius_px, np.nan, 0.0)
