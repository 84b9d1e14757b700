"""All that is known of the clouds at one frame, and where the air comes from.

Advection is semi-Lagrangian. Each point x is traced back through the wind u, by midpoint steps of
dx/dt = −u(x), and the maps are read where that trajectory ends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.clouds.evolution import MovingInsetDmd
from sunahead.clouds.paper import FixedInsetDmd
from sunahead.clouds.recent_maps import GreyPicture, SnapshotWindow
from sunahead.clouds.scale_space import at_every_sigma, each_at_its_sigma
from sunahead.clouds.upwind_crop import UpwindCrop
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import resize, sample
from sunahead.sky.cloud_map import CloudMap

KNOTS_S = np.array([0, 10, 20, 30, 60, 90, 120, 180, 240, 300, 420, 600])
"""The leads at which maps are made. Others are interpolated."""
CLEARLY_SEEN = 0.9
"""The clarity from which a pixel can judge a forecast: it is clear of glare and obstacles."""

_PATH_S = np.array([0, 40, 120, 300, 600])
"""The wind is smooth, so the air's path is taken to be straight between these leads."""
_BLUR_SHARE = 0.5  # of the distance by which an outline may be off
_BEYOND_EDGE_PX = 20.0  # a cloud that the picture's edge cuts goes on for about this far
_WELL_IN_VIEW = 0.9  # within two pixels of the edge


@dataclass(frozen=True)
class BackTrajectories:
    """The air that will reach some points of the sky at some leads."""

    points: Array
    leads_s: Array
    upwind: Array
    """(lead, point, 2): where the air is now that will be at each point by then."""
    in_view: Array
    """(lead, point): 1 where that air can be seen, fading with its distance beyond the edge."""
    now: Array
    recent: Array
    """(point,): the cloudiness there now, and its recent mean."""

    @property
    def within_horizon(self) -> Array:
        """(lead, point): whether that air is in the picture."""
        return self.in_view > _WELL_IN_VIEW


@dataclass(frozen=True)
class CloudState:
    window: SnapshotWindow
    wind: WindField
    moving_dmd: MovingInsetDmd
    """At `KNOTS_S`."""
    recent: Field
    """Each pixel's recent mean cloudiness."""
    cover: float
    """The whole sky's recent mean cloudiness."""
    spread_px_s: float
    """How fast the outline of a cloud becomes uncertain."""
    pictures: tuple[GreyPicture, ...]
    """The last frames, with none left out, oldest first."""
    order: int
    """Of DMD."""

    @property
    def sky(self) -> CloudMap:
        return self.window.snapshots[-1].sky

    def trace_back(
        self, points: Array, leads_s: Array, drift_px_s: Array | None = None
    ) -> BackTrajectories:
        """`leads_s` rises. `points` and their own motion, `drift_px_s`, are (point, 2)."""
        before, onward = bracket(leads_s, _PATH_S)
        path = self.wind.upwind(points[None], _PATH_S[1 : before[-1] + 2])[:, 0]
        path = np.concatenate([points[None], path], dtype=np.float32)
        upwind = path[before] + (path[before + 1] - path[before]) * onward[:, None, None]
        if drift_px_s is not None:
            upwind += leads_s[:, None, None] * drift_px_s
        beyond = upwind - np.clip(upwind, 0, np.array(self.recent.shape[::-1], np.float32) - 1)
        fading = np.exp(-np.hypot(beyond[..., 0], beyond[..., 1]) / _BEYOND_EDGE_PX)
        in_view = np.minimum.accumulate(sample(self._in_view, upwind) * fading, axis=0)
        now, recent = (sample(field, points) for field in (self.sky.cloud, self.recent))
        return BackTrajectories(points, leads_s, upwind, in_view, now, recent)

    def blur_px(self, leads_s: Array) -> Array:
        """The least Gaussian σ that a forecast of the clouds deserves."""
        return np.asarray(_BLUR_SHARE * self.spread_px_s * leads_s)

    @cached_property
    def cloud_changes(self) -> Stack:
        """What DMD adds to the newest map by each of `KNOTS_S`."""
        clouds = self.moving_dmd.clouds
        return each_at_its_sigma(clouds - clouds[0], self.blur_px(KNOTS_S))

    @cached_property
    def blurred_clouds(self) -> Stack:
        """The newest map, at each of `SIGMAS_PX`."""
        cloud = self.window.snapshots[-1].small
        return at_every_sigma(cloud, resize(self._in_view, cloud.shape))

    @cached_property
    def fixed_dmd(self) -> FixedInsetDmd | None:
        """The paper's own steps. None without a sun."""
        if self.sky.sun is None:
            return None
        crop = UpwindCrop.of(self.sky.sun.position, self.wind.mean_px_s, self.sky.in_view)
        return FixedInsetDmd.fit(self.pictures, self.sky.sun, crop, self.order, self.window.length)

    @cached_property
    def _in_view(self) -> Field:
        return self.sky.in_view.astype(np.float32)


def bracket(leads_s: Array, knots_s: Array = KNOTS_S) -> tuple[Array, Array]:
    """For each lead, the knot before it and how far it is towards the next."""
    before = knots_s[1:-1].searchsorted(leads_s)
    start_s = knots_s[before]
    return before, ((leads_s - start_s) / (knots_s[before + 1] - start_s)).astype(np.float32)
