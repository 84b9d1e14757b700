"""The air that is on its way to the sun, as the predictors of the sun's forecast."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sunahead.arrays import Array
from sunahead.clouds import methods
from sunahead.clouds.situation import Query, Situation
from sunahead.forecast.nowcast import Now
from sunahead.forecast.region import Region
from sunahead.maths.sampling import rings, sample
from sunahead.report import LEADS_S

_FROM_THE_MAPS = (
    *("frozen", "dmd", "softened", "blurred", "very_blurred", "cover", "region"),
    "growth",  # of the region
    "fringe",  # the arriving air is the rim of a cloud, which looks thicker than it is
    "contrast",  # the arriving air against that at the sun, which cancels a fault of both
    "majority",  # whether the region is mostly cloud or mostly clear
)
_FROM_THE_SUN = (
    "recent",  # its mean cloudiness of late
    "map_error",
    "trend",  # over the last seconds, while the sun is at a cloud's edge
    "edge",
    "leaning",  # a sun at a cloud's edge soon ends up on one side of it
)
PREDICTORS = _FROM_THE_MAPS + _FROM_THE_SUN
_LEVELS = PREDICTORS.index("growth")
"""The first predictors are forecasts of cloudiness, and enter as changes from its value now."""
RISING_PREDICTORS = _LEVELS + 1
"""More of any of these first ones means more cloud."""
_MEMBERS = (methods.frozen, methods.dmd, methods.blurs, methods.sky_cover)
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
    region: Region
    map_error: float
    """By how much the sun has of late been cloudier than the region round it."""

    @property
    def time_s(self) -> float:
        return self.situation.sky.time_s

    @cached_property
    def variety(self) -> float:
        """0 for a sky that is all clear or all cloud, which tells no forecast from another."""
        cloud, in_view = self.situation.sky.cloud, self.situation.sky.in_view
        deviation = float(cv2.meanStdDev(cloud, mask=in_view.view(np.uint8))[1][0, 0])
        return min(1.0, deviation / _FULL_VARIETY) ** 2 if deviation > _NO_VARIETY else 0.0

    @cached_property
    def horizon_s(self) -> float:
        return float(LEADS_S[self.query.within_horizon[:, 0]].max(initial=0))

    @cached_property
    def is_open_sky(self) -> bool:
        """No cloud is anywhere near the sun."""
        sky = self.situation.sky
        assert sky.sun is not None
        radii_px = np.linspace(0, _OPEN_SKY_RADII * sky.sun.glare_px, 8)
        near = sample(sky.cloud, rings(sky.sun.position, radii_px, 16))
        return bool(near.mean() < _OPEN_SKY_CLOUD)

    def predictors(self, now: Now) -> Array:
        """(lead, predictor), in the order of `PREDICTORS`.

        All are 0 under a sky that has long been clear, or long been overcast.
        """
        cloud = 1 - now.csi
        edge = _partly_cloudy(cloud)
        table = self._from_maps.copy()
        table[:, :_LEVELS] -= cloud
        table[:, -len(_FROM_THE_SUN) :] = (
            self.query.recent[0] - cloud,
            self.map_error,
            -edge * now.trend,
            edge,
            edge * (cloud - 0.5),
        )
        return table if self.situation.wind.blows else _WEIGHT_WITHOUT_WIND * table

    @cached_property
    def _from_maps(self) -> Array:
        """The same table, with the columns of `_FROM_THE_SUN` left at 0."""
        situation = self.situation
        # Beyond the view, the whole sky says more than the sun's own past does.
        query = replace(self.query, recent=np.array([situation.cover], np.float32))
        members = methods.stack_members(_MEMBERS, situation, query)[:, 0]
        softened, blurred = (members[:, PREDICTORS.index(name)] for name in ("softened", "blurred"))
        region = self.region.cloud
        return np.column_stack(
            [
                members,
                region,
                self.region.growth_per_min * query.in_view[:, 0],
                _partly_cloudy(softened),
                blurred - blurred[0],
                _partly_cloudy(region) * (region - 0.5),
                np.zeros((len(LEADS_S), len(_FROM_THE_SUN))),
            ]
        )


def _partly_cloudy(cloud: Array | float) -> Array:
    """1 at the edge of a cloud, and 0 in clear sky and inside the cloud."""
    return np.asarray(4 * cloud * (1 - cloud))
