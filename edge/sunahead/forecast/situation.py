"""Everything that a forecaster may know, and the question that it is asked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.forecast.evolution import Evolution
from sunahead.forecast.history import Window
from sunahead.forecast.wind import WindField
from sunahead.sampling import blur, resize, sample
from sunahead.sky.cloud_map import CloudMap

KNOTS_S = np.array([0, 10, 20, 30, 60, 90, 120, 180, 240, 300, 420, 600])
"""The leads at which maps are made and forecasts verified. Others are interpolated."""

_SPREADS = (0.12, 0.4)  # of the distance travelled
_SLOWEST_SPREAD_PX_S = 0.08  # clouds change even in calm air


@dataclass(frozen=True)
class Query:
    """Some points of the sky at some leads. Forecasters answer with (lead, point) cloudiness."""

    points: Array
    leads_s: Array
    upwind: Array
    """(lead, point, 2): where the air is now that will be at each point by then."""
    in_view: Array
    """(lead, point): 1 where that air can be seen, falling to 0 beyond the edge."""
    now: Array
    recent: Array
    """(point,): the cloudiness there now, and its mean of late."""


@dataclass(frozen=True)
class Situation:
    window: Window
    wind: WindField
    evolution: Evolution
    """At `KNOTS_S`."""
    recent: Field
    """Each pixel's mean cloudiness of late."""
    cover: float
    """The whole sky's mean cloudiness of late."""

    @property
    def sky(self) -> CloudMap:
        return self.window.maps[-1]

    def ask(self, points: Array, leads_s: Array) -> Query:
        """`points` is (point, 2) and `leads_s` rises."""
        knots_s = KNOTS_S[: max(2, np.searchsorted(KNOTS_S, leads_s[-1]) + 1)]
        upwind = between_knots(self.wind.upwind(points[None], knots_s)[:, 0], leads_s)
        in_view = np.minimum.accumulate(sample(self._in_view, upwind, outside=0.0), axis=0)
        now, recent = (sample(field, points) for field in (self.sky.cloud, self.recent))
        return Query(points, leads_s, upwind, in_view, now, recent)

    @cached_property
    def spread_clouds(self) -> tuple[Stack, ...]:
        """The evolved clouds at reduced size, blurred by how far off they may be by then."""
        speed_px_s = np.linalg.norm(self.wind.velocity_px_s[::16, ::16], axis=-1).mean()
        travel_px = KNOTS_S * max(float(speed_px_s), _SLOWEST_SPREAD_PX_S)
        clouds = self.evolution.clouds
        stacks = []
        for spread in _SPREADS:
            count, rows, columns = clouds.shape
            clouds = resize(clouds.reshape(-1, columns), (count * rows // 2, columns // 2))
            clouds = clouds.reshape(count, rows // 2, columns // 2)
            sigmas_px = np.clip(spread * travel_px * clouds.shape[2] / self.recent.shape[1], 0.3, 8)
            stacks.append(np.array([blur(*pair) for pair in zip(clouds, sigmas_px, strict=True)]))
        return tuple(stacks)

    @cached_property
    def _in_view(self) -> Field:
        return self.sky.in_view.astype(np.float32)


def bracket(leads_s: Array) -> tuple[Array, Array]:
    """For each lead, the knot before it and how far it is towards the next."""
    before = np.clip(np.searchsorted(KNOTS_S, leads_s) - 1, 0, len(KNOTS_S) - 2)
    return before, ((leads_s - KNOTS_S[before]) / np.diff(KNOTS_S)[before]).astype(np.float32)


def between_knots(values: Array, leads_s: Array) -> Array:
    """Interpolate along a first axis that runs over the knots."""
    before, onward = bracket(leads_s)
    onward = onward.reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] * (1 - onward) + values[before + 1] * onward)
