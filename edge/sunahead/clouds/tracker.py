"""From each new cloud map to a `CloudState`: the wind, the window, the spread and the DMD."""

import cv2
import numpy as np

from sunahead.arrays import Field
from sunahead.clouds.cloud_state import KNOTS_S, CloudState
from sunahead.clouds.dmd import RANK
from sunahead.clouds.evolution import fit_moving_insets, unchanged
from sunahead.clouds.recent_maps import RecentMaps
from sunahead.clouds.spread import SpreadEstimator
from sunahead.clouds.wind import WindEstimator
from sunahead.maths.pod import WINDOW_FRAMES
from sunahead.maths.sampling import pixel_grid, sample
from sunahead.maths.stopwatch import Lap
from sunahead.maths.trailing import mean_rate
from sunahead.sky.cloud_map import CloudMap
from sunahead.sky.lens import Lens

RECENT_S = 1200.0  # one point needs several clouds to pass before its mean says anything
_COVER_S = 600.0


class CloudTracker:
    def __init__(
        self, shape: tuple[int, int], order: int = RANK, window: int = WINDOW_FRAMES
    ) -> None:
        """`order` and `window` are those of DMD: the paper's r and M_m."""
        self._shape, self._order, self._window = shape, order, window
        self._forget_clouds()
        self._watched_s = self._cover = 0.0
        self._recent: Field = np.zeros(shape, np.float32)

    def _forget_clouds(self) -> None:
        """After a gap, such as a night, neither the old clouds nor their wind say anything."""
        self._maps = RecentMaps(self._window)
        self._wind, self._spread = WindEstimator(self._shape), SpreadEstimator()

    def move_plane(self, before: Lens, after: Lens) -> None:
        """A fisheye's plane has followed the sun. The maps, the wind and the means go with it."""
        zoom = after.height_px / before.height_px
        origins = (pixel_grid(*self._shape) - after.zenith_px) / zoom + before.zenith_px
        self._maps.resample(origins)
        self._recent = sample(self._recent, origins, outside=self._cover)
        self._wind.zoom(zoom)

    def update(self, seen: CloudMap, step_s: float, lap: Lap, *, with_dmd: bool) -> CloudState:
        if self._maps.is_outdated(seen.time_s):
            self._forget_clouds()
        if partner := self._maps.flow_partner(seen.time_s):
            self._wind.update(partner, seen, step_s)
        wind = self._wind.wind
        window = self._maps.add(seen, wind)
        spread_px_s = self._spread.update(window, wind, step_s)
        lap("wind")

        cloud = window.snapshots[-1].sky.cloud
        self._watched_s += step_s
        rate = mean_rate(step_s, self._watched_s, RECENT_S)
        self._recent = cv2.addWeighted(self._recent, 1 - rate, cloud, rate, 0)
        cover = cv2.mean(cloud, seen.in_view.view(np.uint8))[0]
        self._cover += (cover - self._cover) * mean_rate(step_s, self._watched_s, _COVER_S)
        moving_dmd = (
            fit_moving_insets(window, wind, KNOTS_S, self._order)
            if with_dmd
            else unchanged(window, KNOTS_S)
        )
        lap("dmd")
        return CloudState(
            window,
            wind,
            moving_dmd,
            self._recent,
            self._cover,
            spread_px_s,
            self._maps.pictures,
            self._order,
        )
