"""Picks out of each cloud state what concerns the sun, and keeps the sun's own means."""

from dataclasses import replace

import numpy as np

from sunahead.clouds.cloud_state import CloudState
from sunahead.clouds.tracker import RECENT_S
from sunahead.forecast.approach import Approach, cloud_nearby
from sunahead.maths.trailing import mean_rate
from sunahead.report import LEADS_S

_MAP_ERROR_S = 120.0  # about as long as one cloud stays near the sun


class SunWatch:
    def __init__(self) -> None:
        self._watched_s = self._recent = self._map_error = 0.0

    def approach(self, cloud_state: CloudState, step_s: float) -> Approach | None:
        """None if there is no sun."""
        sky = cloud_state.sky
        if sky.sun is None:
            self._watched_s = 0.0
            return None
        position = sky.sun.position[None].astype(np.float32)
        paths = cloud_state.trace_back(position, LEADS_S, sky.sun.drift_px_s[None])
        cloud = float(paths.now[0]) if sky.sun.csi is None else 1 - sky.sun.csi
        # The sun moves across the map, so it keeps a mean of its own.
        self._watched_s += step_s
        rate = mean_rate(step_s, self._watched_s, RECENT_S)
        self._recent += (cloud - self._recent) * rate
        now, recent = np.array([[cloud], [self._recent]], np.float32)
        nearby = cloud_nearby(cloud_state, paths)
        rate = mean_rate(step_s, self._watched_s, _MAP_ERROR_S)
        self._map_error += (cloud - float(nearby[0]) - self._map_error) * rate
        return Approach(
            cloud_state, replace(paths, now=now, recent=recent), nearby, self._map_error
        )
