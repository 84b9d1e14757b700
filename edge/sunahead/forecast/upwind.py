"""The predictors of the forecast at the sun: its CSI now, and the air that is on its way."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sunahead.arrays import Array, Series
from sunahead.clouds.cloud_state import BackTrajectories, CloudState
from sunahead.clouds.methods import MAP_PREDICTORS, blend_predictors, blurred
from sunahead.clouds.tracker import RECENT_S
from sunahead.maths.trailing import RecentSeries, TrailingMean
from sunahead.report import LEADS_S

PREDICTORS = (
    *MAP_PREDICTORS,
    "nearby",  # the wider surroundings of the arriving air, since the glare hides the nearest
    "fringe",  # the arriving air is the rim of a cloud, which looks thicker than it is
    "map_error",
    "trend",  # over the last seconds, while the sun is at a cloud's edge
    "edge",  # which side of a cloud's edge the sun is on
)
REGIMES = ("steady", "turbulent")

_TREND_S = 10.0
_SLOWEST_STEP_S = 30.0  # slower frames show no trend
_MAP_ERROR_S = 120.0  # about as long as one cloud stays near the sun
_NEARBY_PX = 12.0
_TURBULENT = 0.4  # clouds that spread at this share of the wind's speed are half of each regime
_FLICKER_PX_S = 0.04  # the spread that the map's own noise gives, even to steady clouds
_BROKEN_CLOUD_STD = 0.2  # the standard deviation of a map of broken cloud
_NOISE_STD = 0.01  # and that of noise alone
_WEIGHT_WITHOUT_WIND = 0.3  # a patch that was never seen to move may as well be glow or dirt


@dataclass(frozen=True)
class CsiNow:
    csi: float
    trend: float
    """Its change over the last seconds."""


class CsiTrend:
    def __init__(self) -> None:
        self._readings = RecentSeries(_TREND_S)

    def update(self, time_s: float, csi: float) -> CsiNow:
        readings = self._readings
        if readings and time_s - readings.times_s[-1] > _SLOWEST_STEP_S:
            readings.clear()
        readings.add(time_s, csi)
        return CsiNow(csi, csi - float(readings.at(time_s - _TREND_S)))


@dataclass(frozen=True)
class UpwindFeatures:
    cloud_state: CloudState
    paths: BackTrajectories
    """For the sun alone, at `LEADS_S`."""
    nearby: Series
    """The mean cloudiness round the arriving air."""
    map_error: float
    """By how much the sun has recently been cloudier than the map round it."""

    @property
    def time_s(self) -> float:
        return self.cloud_state.sky.time_s

    @cached_property
    def sample_weight(self) -> float:
        """For learning. It is 0 under a sky that is all clear or all cloud."""
        cloud, in_view = self.cloud_state.sky.cloud, self.cloud_state.sky.in_view
        deviation = float(cv2.meanStdDev(cloud, mask=in_view.view(np.uint8))[1][0, 0])
        return min(1.0, deviation / _BROKEN_CLOUD_STD) ** 2 if deviation > _NOISE_STD else 0.0

    @cached_property
    def horizon_s(self) -> float:
        return float(LEADS_S[self.paths.within_horizon[:, 0]].max(initial=0))

    @cached_property
    def regimes(self) -> Array:
        """How far each of `REGIMES` describes the sky. They sum to 1."""
        border_px_s = np.hypot(_TURBULENT * self.cloud_state.wind.speed_px_s, _FLICKER_PX_S)
        powers = np.power([border_px_s, self.cloud_state.spread_px_s], 4)
        return np.asarray(powers / powers.sum())

    def predictors(self, now: CsiNow) -> Array:
        """(lead, predictor), in the order of `PREDICTORS`.

        A forecast of cloudiness enters as a change from its value now. So all are 0 under a sky
        that has long been clear, or long been overcast.
        """
        cloud = 1 - now.csi
        sharp, soft, cover, dmd_change = blend_predictors(self.cloud_state, self.paths)[:, 0].T
        columns = np.broadcast_arrays(
            *(each - cloud for each in (sharp, soft, cover)),
            dmd_change,
            self.nearby - cloud,
            _partly_cloudy(sharp),
            self.map_error,
            -_partly_cloudy(cloud) * now.trend,
            _partly_cloudy(cloud) * (cloud - 0.5),
        )
        table = np.column_stack(columns)
        return table if self.cloud_state.wind.blows else _WEIGHT_WITHOUT_WIND * table


class UpwindSampler:
    """Reads the map upwind of the sun, and keeps the running means at the sun."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._recent, self._map_error = TrailingMean(RECENT_S), TrailingMean(_MAP_ERROR_S)

    def sample(self, cloud_state: CloudState, step_s: float) -> UpwindFeatures | None:
        """None if there is no sun."""
        sky = cloud_state.sky
        if sky.sun is None:
            self._forget()
            return None
        position = sky.sun.position[None].astype(np.float32)
        paths = cloud_state.trace_back(position, LEADS_S, sky.sun.drift_px_s[None])
        cloud = float(paths.now[0]) if sky.sun.csi is None else 1 - sky.sun.csi
        # The sun moves across the map, so it keeps a mean of its own.
        now, recent = np.array([[cloud], [self._recent.add(cloud, step_s)]], np.float32)
        nearby = _cloud_nearby(cloud_state, paths)
        error = float(self._map_error.add(cloud - float(nearby[0]), step_s))
        return UpwindFeatures(cloud_state, replace(paths, now=now, recent=recent), nearby, error)


def _cloud_nearby(cloud_state: CloudState, paths: BackTrajectories) -> Series:
    paths = replace(paths, recent=np.array([cloud_state.cover], np.float32))
    return np.asarray(blurred(cloud_state, paths, np.full(len(paths.leads_s), _NEARBY_PX))[:, 0])


def _partly_cloudy(cloud: Array | float) -> Array:
    """1 at the edge of a cloud, and 0 in clear sky and inside the cloud."""
    return np.asarray(4 * cloud * (1 - cloud))
