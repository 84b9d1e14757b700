"""The patch of the cloud layer that shades the plant, and the clouds that are on their way to it.

It starts as a Gaussian about the sun, as wide as the plant would look at a usual cloud height.
The meter then picks, among patches of other sizes and places, those whose changes it follows.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Field, Series, State
from sunahead.forecast.upwind import UpwindFeatures
from sunahead.maths.sampling import ramp, resize
from sunahead.maths.state import fits
from sunahead.maths.trailing import TrailingMean
from sunahead.report import LEAD_STEP_S
from sunahead.sky.lens import Lens

USUAL_CLOUD_HEIGHT_M = 1500.0
_USUAL_HALF_WIDTH = 1.2  # the tangent of half the view of a plain lens, which is 100° wide
_SIDE_OVER_SIGMA = 2.5
_LEAST_SIGMA_PX = 0.7
_BLUR_PER_TRAVEL = 0.06  # for the error in the wind
_AREA_FROM_M = (40.0, 400.0)  # a smaller plant is as good as the camera's own spot
_MOST_AREA_WEIGHT = 0.65  # the sun's own reading is the only measure of a cloud's opacity
_RECENT_S = 1200.0
_LEAST_CLOUD = 0.03

_SIZES = np.array([0.5, 1, 2])
_OFFSETS = np.linspace(-0.5, 0.5, 5)  # in sides
_LEAST_SIDE_M = 250.0  # the offsets of a small plant are those of one of this size
_COMPARED_OVER_S = (25.0, 90.0)
_MEMORY = 300.0  # in seconds of squared change of the meter; one sharp shadow brings about twenty
_PRIOR = 2.0  # the same unit
_DECISIVE_FIT = 0.02  # a patch that explains this much more of the meter gets e times the weight
_PRIOR_COST = np.log2(_SIZES)[:, None, None] ** 2 + 6 * np.add.outer(_OFFSETS**2, _OFFSETS**2)


@dataclass(frozen=True)
class UpwindMap:
    """The cloud map at half size, and the air's way across it to the sun."""

    cloud: Field
    """Beyond the view, it is the sky's mean."""
    blueness: Field
    path_px: Array
    """(lead, 2): where the air is now that will be at the sun by then."""
    in_view: Series
    px_m: float
    """Pixels to a metre of the cloud layer."""
    mean_cloud: float

    @classmethod
    def of(cls, features: UpwindFeatures, lens: Lens, blueness: Field) -> Self:
        cloud_state, paths = features.cloud_state, features.paths
        cloud = np.where(
            cloud_state.sky.in_view, cloud_state.sky.cloud, np.float32(cloud_state.cover)
        )
        height_px = (
            lens.height_px if lens.horizon else max(lens.plane_shape) / 2 / _USUAL_HALF_WIDTH
        )
        return cls(
            resize(cloud, (cloud.shape[0] // 2, cloud.shape[1] // 2)),
            blueness,
            paths.upwind[:, 0] / 2 - 0.25,
            paths.in_view[:, 0],
            height_px / 2 / USUAL_CLOUD_HEIGHT_M,
            cloud_state.cover,
        )


@dataclass(frozen=True)
class FootprintCover:
    """What the camera alone expects over a footprint, for each of `LEADS_S`."""

    csi: Series
    clearness: Series
    """1 less the cloud in the map, as the wind carries it."""
    sky_cover: float
    """Of the whole sky in view, now."""
    blueness: Series


class Footprint:
    def __init__(self, side_m: float) -> None:
        self.area_weight = _MOST_AREA_WEIGHT * float(ramp(side_m, *_AREA_FROM_M))
        """How much of the plant's CSI comes from the map rather than from the sun."""
        self._configured_side_m = side_m
        self._recent = TrailingMean(_RECENT_S)
        self._map: UpwindMap | None = None
        self._compared: deque[tuple[float, float, Array]] = deque()
        self._sums = np.zeros((3, *_PRIOR_COST.shape))
        """Products of the changes: the patch's with itself and the meter's, and the meter's own."""
        self._choose()

    def read(
        self, upwind: UpwindMap, sun_csi: Series, sky_cover: float, step_s: float
    ) -> FootprintCover:
        self._map = upwind
        centres = upwind.path_px + self._offset_m * upwind.px_m
        travel_px = np.hypot(*(centres - centres[0]).T)
        sigmas_px = np.hypot(_sigma_px(self.side_m * upwind.px_m), _BLUR_PER_TRAVEL * travel_px)
        across, down = (
            _gaussians(centres[:, axis], sigmas_px, side)
            for axis, side in enumerate(upwind.cloud.shape[::-1])
        )

        def arriving(field: Field, beyond_view: float) -> Series:
            values = np.einsum("lc,lc->l", down @ field, across).astype(float)
            return np.asarray(beyond_view + (values - beyond_view) * upwind.in_view)

        cloud = arriving(upwind.cloud, upwind.mean_cloud)
        blueness = arriving(upwind.blueness, float(upwind.blueness.mean()))

        # A map may make thin cloud look thick, so it is scaled to what clouds have done to the sun.
        stopped, usual_cloud = self._recent.add(np.array([1 - sun_csi[0], cloud[0]]), step_s)
        opacity = min((stopped + _LEAST_CLOUD) / (usual_cloud + _LEAST_CLOUD), 1.0)
        csi = sun_csi + self.area_weight * (1 - opacity * cloud - sun_csi)
        return FootprintCover(csi, 1 - cloud, sky_cover, blueness)

    def refine(self, time_s: float, share: float) -> None:
        """Compare the meter's `share` of clear-sky power with the map that was last read."""
        compared, (shortest_s, longest_s) = self._compared, _COMPARED_OVER_S
        if self._map is None or (compared and time_s - compared[-1][0] < LEAD_STEP_S - 1):
            return
        patches = self._patches(self._map)
        compared.append((time_s, share, patches))
        while len(compared) > 2 and time_s - compared[1][0] >= shortest_s:
            compared.popleft()
        then_s, share_then, patches_then = compared[0]
        if shortest_s <= time_s - then_s <= longest_s:
            seen, measured = patches - patches_then, np.full_like(patches, share - share_then)
            products = LEAD_STEP_S * np.array([seen * seen, seen * measured, measured * measured])
            self._sums = self._sums * math.exp(-products[2].max() / _MEMORY) + products
            self._choose()

    def state(self) -> State:
        return {"footprint": self._sums.copy(), "side_m": np.array(self._configured_side_m)}

    def restore(self, state: State) -> None:
        if fits(state, self.state()) and state["side_m"] == self._configured_side_m:
            self._sums = state["footprint"].astype(float)
            self._choose()

    @property
    def _offsets_m(self) -> Array:
        return _OFFSETS * max(self._configured_side_m, _LEAST_SIDE_M)

    def _patches(self, upwind: UpwindMap) -> Array:
        """(size, offset down, offset across): the mean light over each."""
        light, px_m = 1 - upwind.cloud, upwind.px_m
        offsets_px = np.tile(self._offsets_m * px_m, len(_SIZES))
        sigmas_px = np.repeat(_sigma_px(_SIZES * self._configured_side_m * px_m), len(_OFFSETS))
        across, down = (
            _gaussians(upwind.path_px[0, axis] + offsets_px, sigmas_px, side).reshape(
                len(_SIZES), -1, side
            )
            for axis, side in enumerate(light.shape[::-1])
        )
        return np.asarray(down @ light @ across.swapaxes(1, 2), float)

    def _choose(self) -> None:
        """The mean of the patches, each weighted by exp(r² / scale - prior cost): a softmax."""
        seen, shared, measured = self._sums
        fit = np.maximum(shared, 0) ** 2 / (np.abs(seen) * (np.abs(measured) + _PRIOR) + 1e-9)
        log_weights = np.minimum(fit, 1) / _DECISIVE_FIT - _PRIOR_COST
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        by_size, by_down, by_across = (weights.sum(axis=axes) for axes in ((1, 2), (0, 2), (0, 1)))
        self.side_m = self._configured_side_m * float(2 ** (by_size @ np.log2(_SIZES)))
        self._offset_m = np.array([by_across, by_down]) @ self._offsets_m


def _sigma_px(side_px: Array | float) -> Array:
    return np.asarray(np.hypot(side_px / _SIDE_OVER_SIGMA, _LEAST_SIGMA_PX))


def _gaussians(centres: Array, sigmas: Array, side: int) -> Array:
    """(centre, pixel) weights along one side of a map, which sum to 1."""
    centres, sigmas = np.array([centres.clip(0, side - 1), sigmas], np.float32)[..., None]
    offsets = (np.arange(side, dtype=np.float32) - centres) / sigmas
    weights = np.exp(np.maximum(-0.5 * offsets**2, -40))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
