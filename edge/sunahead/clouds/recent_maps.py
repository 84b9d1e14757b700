"""The sliding window of recent cloud maps, which are the columns of DMD's data matrix X.

Where the camera's clarity c is below 1, the last map is carried in by the wind u:

    C(x) = c · seen(x) + (1 − c) · last(x − u·Δt)

Source: Manning and Baldick (2019), section 2.3, step 1, whose window is of successive frames.
"""

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sunahead.arrays import Array, Field
from sunahead.clouds.dmd import to_even_steps
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import pixel_grid, ramp, resize, sample
from sunahead.sky.cloud_map import CloudMap

_SPAN_S = 54.0
"""Fast cameras are thinned to fill the window over this long: growth must outweigh noise."""
_CLOSEST_S = 3.5  # once the window is full, which bounds the memory that a fast camera takes
_SUN_REACH = 0.3  # in glare radii
_SUN_CORE = 0.3  # of that reach, within which the sun's reading replaces the map
_FLOW_SPAN_S = 20.0
LONGEST_GAP_S = 150.0  # after this, clouds are too changed to be matched
_NOT_KEPT = np.zeros((0, 0), np.float32)


class GreyPicture(NamedTuple):
    time_s: float
    grey: Field
    """As `CloudMap.grey`."""


@dataclass(frozen=True)
class MapSnapshot:
    sky: CloudMap
    """With clouds filled in where the camera is blind, and without its grey picture."""
    small: Field
    """Its clouds at half size, which is all that DMD needs."""
    seen: Field
    """The same, but NaN where the camera is blind."""

    @classmethod
    def of(cls, sky: CloudMap) -> Self:
        half = (sky.cloud.shape[0] // 2, sky.cloud.shape[1] // 2)
        small = resize(sky.cloud, half)
        return cls(sky, small, np.where(resize(sky.clarity, half) > 0.5, small, np.float32("nan")))


@dataclass(frozen=True)
class SnapshotWindow:
    snapshots: tuple[MapSnapshot, ...]
    """Oldest first, and about evenly spaced."""
    length: int
    """How many it holds when it is full."""

    @cached_property
    def ages_s(self) -> Array:
        times_s = np.array([each.sky.time_s for each in self.snapshots])
        return np.asarray(times_s[-1] - times_s)

    @property
    def is_full(self) -> bool:
        return len(self.snapshots) == self.length

    @property
    def step_s(self) -> float:
        return float(self.ages_s[0] / (len(self.snapshots) - 1))

    @cached_property
    def to_even_steps(self) -> Array:
        return to_even_steps(-self.ages_s)


class RecentMaps:
    def __init__(self, length: int) -> None:
        self._length = length
        self._kept: deque[MapSnapshot] = deque()
        self.pictures: tuple[GreyPicture, ...] = ()
        """The last `length` frames. Unlike the maps, they are not thinned."""

    def is_outdated(self, time_s: float) -> bool:
        return bool(self._kept) and time_s - self._kept[-1].sky.time_s > LONGEST_GAP_S

    def flow_partner(self, time_s: float) -> CloudMap | None:
        """The map to measure wind against: old enough for clouds to have moved some pixels."""
        maps = (each.sky for each in self._kept)
        return min(maps, key=lambda sky: abs(time_s - sky.time_s - _FLOW_SPAN_S), default=None)

    def resample(self, origins: Array) -> None:
        """Move the maps to another plane. `origins` holds the old place of each of its pixels."""
        self._kept = deque(MapSnapshot.of(_resampled(each.sky, origins)) for each in self._kept)
        self.pictures = tuple(GreyPicture(t, sample(grey, origins)) for t, grey in self.pictures)

    def add(self, sky: CloudMap, wind: WindField) -> SnapshotWindow:
        """Take in a map, carrying the last one's clouds into its blind spots."""
        kept, length = self._kept, self._length
        self.pictures = (*self.pictures, GreyPicture(sky.time_s, sky.grey))[-length:]
        cloud = sky.cloud * sky.clarity
        if kept:
            last = kept[-1].sky
            cloud += wind.carry(last.cloud, sky.time_s - last.time_s) * (1 - sky.clarity)
        if sky.sun and sky.sun.csi is not None:
            _agree_with_sun(cloud, sky.sun.position, sky.sun.glare_px, sky.sun.csi)

        if len(kept) > length and kept[-1].sky.time_s - kept[-2].sky.time_s < _CLOSEST_S:
            kept.pop()
        kept.append(MapSnapshot.of(replace(sky, cloud=cloud, grey=_NOT_KEPT)))
        while len(kept) > length and sky.time_s - kept[1].sky.time_s >= _SPAN_S:
            kept.popleft()
        picks = np.linspace(0, len(kept) - 1, min(len(kept), length))
        return SnapshotWindow(tuple(kept[round(pick)] for pick in picks), length)


def _resampled(sky: CloudMap, origins: Array) -> CloudMap:
    return CloudMap(
        sky.time_s,
        cloud=sample(sky.cloud, origins),
        clarity=sample(sky.clarity, origins, outside=0.0),
        in_view=sample(sky.in_view.astype(np.float32), origins, outside=0.0) > 0.5,
        relief=sample(sky.relief, origins),
        grey=_NOT_KEPT,
        sun=None,
    )


def _agree_with_sun(cloud: Array, position: Array, glare_px: float, csi: float) -> None:
    """The glare hides the cloud at the sun but measures it, better than any pixel could."""
    reach_px = _SUN_REACH * glare_px + 1
    left, top = np.maximum(np.floor(position - reach_px), 0).astype(int)
    right, bottom = np.maximum(np.ceil(position + reach_px), 0).astype(int) + 1
    near = np.s_[top:bottom, left:right]
    distance_px = np.linalg.norm(pixel_grid(*cloud.shape)[near] - position, axis=-1)
    cloud[near] += ramp(distance_px, reach_px, _SUN_CORE * reach_px) * (1 - csi - cloud[near])
