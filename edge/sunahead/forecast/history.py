"""The sliding window of recent cloud maps."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.wind import WindField
from sunahead.pod import WINDOW_FRAMES
from sunahead.sampling import pixel_grid, ramp
from sunahead.sky.cloud_map import CloudMap

_SPAN_S = 56.0
"""Fast cameras are thinned to fill the window over this long: growth must outweigh noise."""
_CLOSEST_S = 1.5
_FLOW_SPAN_S = 10.0
_LONGEST_GAP_S = 150.0


@dataclass(frozen=True)
class Window:
    maps: tuple[CloudMap, ...]
    """Oldest first, about evenly spaced, with clouds filled in where the camera is blind."""

    @property
    def ages_s(self) -> Array:
        return np.array([self.maps[-1].time_s - each.time_s for each in self.maps])

    @property
    def is_full(self) -> bool:
        return len(self.maps) == WINDOW_FRAMES

    @property
    def step_s(self) -> float:
        return float(self.ages_s[0] / (len(self.maps) - 1))

    def evening(self) -> Array:
        """The (even time, snapshot) matrix that interpolates to the even steps that DMD needs."""
        times_s = -self.ages_s
        even_s = np.linspace(times_s[0], 0, len(times_s))
        return np.array([np.interp(even_s, times_s, unit) for unit in np.eye(len(times_s))]).T


class History:
    def __init__(self) -> None:
        self._maps: deque[CloudMap] = deque(maxlen=int(_SPAN_S / _CLOSEST_S) + 2)

    def drop_before_gap(self, time_s: float) -> None:
        if self._maps and time_s - self._maps[-1].time_s > _LONGEST_GAP_S:
            self._maps.clear()

    def flow_partner(self, time_s: float) -> CloudMap | None:
        """The map to measure wind against: old enough for clouds to have moved some pixels."""
        return min(self._maps, key=lambda m: abs(time_s - m.time_s - _FLOW_SPAN_S), default=None)

    def add(self, seen: CloudMap, wind: WindField) -> Window:
        """Take in a map, carrying the last one's clouds into its blind spots."""
        cloud = seen.cloud * seen.clarity
        if self._maps:
            last = self._maps[-1]
            cloud += wind.carry(last.cloud, seen.time_s - last.time_s) * (1 - seen.clarity)
        if seen.sun and seen.sun.csi is not None:
            cloud = _agree_with_sun(cloud, seen.sun.position, seen.sun.glare_px, seen.sun.csi)
        if len(self._maps) > 1 and self._maps[-1].time_s - self._maps[-2].time_s < _CLOSEST_S:
            self._maps.pop()
        self._maps.append(replace(seen, cloud=cloud))
        while len(self._maps) > WINDOW_FRAMES and seen.time_s - self._maps[1].time_s >= _SPAN_S:
            self._maps.popleft()
        count = len(self._maps)
        stride = max(1, (count - 1) // (WINDOW_FRAMES - 1))
        return Window(
            tuple(self._maps[i] for i in range(count - 1, -1, -stride)[:WINDOW_FRAMES][::-1])
        )


def _agree_with_sun(cloud: Array, position: Array, glare_px: float, csi: float) -> Array:
    """The glare hides the cloud at the sun but measures it, better than any pixel could."""
    reach_px = glare_px + 1
    left, top = np.maximum(np.floor(position - reach_px), 0).astype(int)
    right, bottom = np.maximum(np.ceil(position + reach_px), 0).astype(int) + 1
    near = np.s_[top:bottom, left:right]
    distance_px = np.linalg.norm(pixel_grid(*cloud.shape)[near] - position, axis=-1)
    cloud[near] += ramp(distance_px, reach_px, 0.3 * glare_px) * (1 - csi - cloud[near])
    return cloud
