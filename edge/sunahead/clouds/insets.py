"""One inset for each cloud, so that each has dynamics of its own.

A cloud is a connected region in which the window's first POD mode exceeds a cloudiness of 0.15.
Source: Manning and Baldick (2019), section 2.3, step 2.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import cv2
import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.maths.pod import first_mode

MAX_INSETS = 24
"""The largest clouds get one. The rest are carried unchanged, which bounds the work."""
CORE = 0.15  # cloudiness; fainter pixels would join all the clouds into one
_MARGIN_PX = 3.0  # room for a cloud to grow
_SMALLEST_CORE_PX = 3  # a smaller one has fewer pixels than the DMD has modes


@dataclass(frozen=True)
class Insets:
    labels: Array
    """(row, column) uint8: which inset holds each pixel, counted from 1; 0 for none."""
    pixels: Array
    """The flat indices of all insets' pixels, one inset after another."""
    bounds: Array
    """Where each inset's stretch of `pixels` starts, and where the last one ends."""
    values: Stack
    """(time, pixel): the snapshots at `pixels`."""

    @classmethod
    def of(cls, labels: Array, snapshots: Stack) -> Self:
        ends = np.cumsum(np.bincount(labels.ravel()))
        pixels = np.argsort(labels.ravel(), kind="stable")[ends[0] :]
        values = snapshots.reshape(len(snapshots), -1).take(pixels, axis=1)
        return cls(labels, pixels, ends - ends[0], values)

    def paint(self, values: Array) -> Array:
        """From (..., pixel) to (..., row, column), with 0 outside the insets."""
        flat = np.zeros((*values.shape[:-1], self.labels.size), np.float32)
        flat[..., self.pixels] = values
        return flat.reshape(*values.shape[:-1], *self.labels.shape)

    @property
    def spans(self) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.bounds.tolist())]

    def sums(self, values: Array) -> Array:
        """From (..., pixel) to (..., inset)."""
        return np.add.reduceat(values, self.bounds[:-1], axis=-1)

    def grams(self) -> Array:
        """(inset, time, time)."""
        precise = self.values.astype(np.float64)
        return np.array([precise[:, span] @ precise[:, span].T for span in self.spans])

    def mix(self, weights: Array) -> Stack:
        """From (inset, step, time) weights, the (step, pixel) sums of the snapshots."""
        weights = weights.astype(np.float32)
        parts = [mix @ self.values[:, span] for mix, span in zip(weights, self.spans, strict=True)]
        return np.concatenate(parts, axis=1)

    def outlines(self) -> list[Array]:
        """One (corner, 2) polygon for each inset."""
        outlines = []
        for label in range(1, len(self.spans) + 1):
            area = (self.labels == label).view(np.uint8)
            found = cv2.findContours(area, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
            outlines.append(cv2.approxPolyDP(max(found, key=len), 0.8, closed=True)[:, 0])
        return outlines


def cut_insets(snapshots: Stack) -> Insets | None:
    """Each cloud in the first POD mode takes the pixels nearest to it, so no two insets overlap.

    None if there is no cloud.
    """
    cores = first_mode(snapshots) > CORE
    if not cores.any():
        return None
    distance_px, nearest = cv2.distanceTransformWithLabels((~cores).view(np.uint8), cv2.DIST_L2, 3)
    areas = np.bincount(nearest[cores])
    kept = np.argsort(-areas, kind="stable")[:MAX_INSETS]
    kept = kept[areas[kept] >= _SMALLEST_CORE_PX]
    if len(kept) == 0:
        return None
    renumber = np.zeros(len(areas), np.uint8)
    renumber[kept] = np.arange(1, len(kept) + 1)
    return Insets.of(renumber[np.asarray(nearest)] * (distance_px <= _MARGIN_PX), snapshots)


def cut_rectangles(snapshots: Stack) -> Insets | None:
    """The paper's insets: a rectangle round each cloud. Those that would overlap become one."""
    insets = cut_insets(snapshots)
    if insets is None:
        return None
    covered = (insets.labels > 0).astype(np.uint8)
    while True:
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(covered)
        if all(width * height == area for *_, width, height, area in boxes[1:].tolist()):
            return Insets.of(labels.astype(np.uint8), snapshots)
        for left, top, width, height, _ in boxes[1:].tolist():
            covered[top : top + height, left : left + width] = 1
