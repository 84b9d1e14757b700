"""The air that is on its way to the sun, as the predictors of the sun's forecast."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sunahead.arrays import Array
from sunahead.forecast import methods
from sunahead.forecast.nowcast import Now
from sunahead.forecast.situation import Query, Situation
from sunahead.report import LEADS_S
from sunahead.sampling import rings, sample

PREDICTORS = (
    *("frozen", "dmd", "softened", "blurred", "very_blurred", "cover", "region"),
    *("growth", "fringe", "picture", "trend", "edge"),
)
MAP_PREDICTORS = PREDICTORS.index("growth") + 1
_MEMBERS = (methods.frozen, methods.dmd, methods.blurs, methods.sky_cover)
_REGION_PX = 24.0  # σ: about as far as the fate of one cloud tells of the next
_FULL_VARIETY = 0.2  # the standard deviation of a map of broken cloud
_NO_VARIETY = 0.01  # and that of noise alone
_WEIGHT_WITHOUT_WIND = 0.3  # a patch that was never seen to move may as well be glow or dirt
_OPEN_SKY_RADII = 4  # of the glare
_OPEN_SKY_CLOUD = 0.05  # a mean that stray pixels reach, and no real cloud


@dataclass(frozen=True)
class Approach:
    situation: Situation
    query: Query
    """For the sun alone, at `LEADS_S`."""

    @cached_property
    def variety(self) -> float:
        """0 for a sky that is all clear or all cloud, which tells no forecast from another."""
        cloud, in_view = self.situation.sky.cloud, self.situation.sky.in_view
        deviation = float(cv2.meanStdDev(cloud, mask=in_view.view(np.uint8))[1][0, 0])
        return min(1.0, deviation / _FULL_VARIETY) ** 2 if deviation > _NO_VARIETY else 0.0

    @cached_property
    def horizon_s(self) -> float:
        return float(LEADS_S[self.query.within_horizon[:, 0]].max(initial=0))

    @property
    def is_open_sky(self) -> bool:
        """No cloud is anywhere near the sun."""
        sky = self.situation.sky
        assert sky.sun is not None
        radii_px = np.linspace(0, _OPEN_SKY_RADII * sky.sun.glare_px, 8)
        near = sample(sky.cloud, rings(sky.sun.position, radii_px, 16))
        return bool(near.mean() < _OPEN_SKY_CLOUD)

    def predictors(self, now: Now) -> Array:
        """(lead, predictor): each of `PREDICTORS`, as a change from the cloudiness now.

        All are 0 under a clear sky, and under an overcast one.
        """
        cloud = 1 - now.csi
        edge = _partly_cloudy(cloud)
        table = np.empty((len(LEADS_S), len(PREDICTORS)))
        table[:, :MAP_PREDICTORS] = self._from_maps
        table[:, : MAP_PREDICTORS - 1] -= cloud  # Growth is a change already.
        table[:, MAP_PREDICTORS] = _partly_cloudy(self._from_maps[:, PREDICTORS.index("softened")])
        table[:, MAP_PREDICTORS + 1 :] = now.csi - now.picture_csi, -edge * now.trend, edge
        return table if self.situation.wind.known else _WEIGHT_WITHOUT_WIND * table

    @cached_property
    def _from_maps(self) -> Array:
        situation = self.situation
        # Beyond the view, the whole sky says more than the sun's own past does.
        query = replace(self.query, recent=np.array([situation.cover], np.float32))
        members = methods.stack_members(_MEMBERS, situation, query)[:, 0]
        cloud, growth = self._region_means()
        # Clouds gather: a region that is mostly cloud closes up, and one with little clears.
        region = cloud * cloud * (3 - 2 * cloud)
        return np.column_stack([members, region, growth * query.in_view[:, 0]])

    def _region_means(self) -> tuple[Array, Array]:
        """Of cloudiness and of its growth, round the air that arrives at each lead."""
        situation = self.situation
        cloud = situation.window.snapshots[-1].small
        in_view = situation.sky.in_view[::2, ::2].astype(np.float32)
        fields = np.array([in_view, cloud * in_view, situation.change.growth_per_min])
        centres = self.query.upwind[:, 0] / np.float32(2)
        across, down = (
            _bell(centres[:, axis], side) for axis, side in enumerate(cloud.shape[::-1])
        )
        area, *sums = ((down @ fields) * across).sum(axis=-1)
        return sums[0] / (area + 1e-6), sums[1] / (area + 1e-6)


def _partly_cloudy(cloud: Array | float) -> Array:
    """1 at the edge of a cloud, and 0 in clear sky and inside the cloud."""
    return np.asarray(4 * cloud * (1 - cloud))


def _bell(centres: Array, side: int) -> Array:
    """(centre, pixel) Gaussian weights along one side of a half-size map."""
    offsets = np.arange(side, dtype=np.float32) - np.clip(centres, 0, side)[:, None]
    return np.asarray(np.exp(np.float32(-2 / _REGION_PX**2) * offsets**2))
