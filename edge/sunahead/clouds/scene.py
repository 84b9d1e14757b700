"""The workings behind one report, drawn out only when somebody asks."""

from dataclasses import dataclass, field

import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture
from sunahead.clouds.cloud_state import CLEARLY_SEEN, BackTrajectories, CloudState
from sunahead.clouds.methods import forecast_clouds
from sunahead.maths.sampling import blur, fit_within, pixel_grid, rings, sample, to_fractions
from sunahead.report import LEADS_S, Method, Point, Wind
from sunahead.sky.lens import Lens

_DRAWING_SIDE_PX = 320
_CLEAR, _CLOUD, _UNSEEN = np.array([(150, 90, 45), (245, 242, 240), (40, 36, 34)], np.float32)
_SLOWEST_PX_S = 0.005


@dataclass(frozen=True)
class FrameScene:
    """Implements `report.Scene`."""

    lens: Lens
    sky: Mask
    cloud_chance: Field
    """Both are of the view."""
    cloud_state: CloudState
    method: Method
    _paths: dict[float, BackTrajectories] = field(default_factory=dict, compare=False, repr=False)
    """For the lead last drawn, since several methods are often drawn for the same one."""

    def sky_mask(self) -> Mask:
        view = self.lens.picture_to_view(self._drawing_grid())
        return np.asarray(sample(self.sky.astype(np.float32), view, outside=0.0) > 0.5)

    def cloud_mask(self) -> Field:
        chance = sample(self.cloud_chance, self.lens.picture_to_view(self._drawing_grid()))
        return np.where(self.sky_mask(), chance, np.float32("nan"))

    def eigenvalues(self) -> Array:
        fit = (
            self.cloud_state.fixed_dmd
            if self.method == "dmd-fixed"
            else self.cloud_state.moving_dmd
        )
        if fit is None or fit.insets is None:
            return np.zeros((0, self.cloud_state.order), complex)
        return fit.eigenvalues.copy()

    def inset_outlines(self) -> list[Array]:
        if self.method != "dmd-fixed":
            insets = self.cloud_state.moving_dmd.insets
            on_plane = [each * np.float32(2) + 0.5 for each in insets.outlines()] if insets else []
        elif (fixed_dmd := self.cloud_state.fixed_dmd) and fixed_dmd.insets:
            on_plane = [fixed_dmd.crop.to_plane(each) for each in fixed_dmd.insets.outlines()]
        else:
            on_plane = []
        return [self.lens.plane_to_picture(each) for each in on_plane]

    def upwind_path(self) -> Array:
        sun = self.cloud_state.sky.sun
        if sun is None or not self.cloud_state.wind.known:
            return np.zeros((0, 2), np.float32)
        paths = self.cloud_state.trace_back(sun.position[None], LEADS_S)
        return self.lens.plane_to_picture(paths.upwind[paths.within_horizon])

    def reach_s(self) -> list[tuple[Point, float]]:
        sky, wind = self.cloud_state.sky, self.cloud_state.wind
        if sky.sun is None or not wind.known:
            return []
        speed_px_s = max(float(np.hypot(*wind.at(sky.sun.position[None])[0])), _SLOWEST_PX_S)
        rays = rings(sky.sun.position, np.arange(2.0 * max(sky.cloud.shape)), 8)
        in_view = sample(sky.in_view.astype(np.float32), rays, outside=0.0) > 0.5
        lengths_px = np.argmin(in_view, axis=0)
        ends = self.lens.plane_to_picture(rays[lengths_px, np.arange(8)])
        return [
            (as_point(end), min(float(length_px) / speed_px_s, float(LEADS_S[-1])))
            for end, length_px in zip(ends, lengths_px, strict=True)
        ]

    def wind(self) -> Wind | None:
        sky, wind = self.cloud_state.sky, self.cloud_state.wind
        if not wind.known:
            return None
        origin = sky.sun.position if sky.sun else np.array(sky.cloud.shape[::-1], np.float32) / 2
        start, end = self.lens.plane_to_picture(
            np.array([origin, origin + wind.at(origin[None])[0]])
        )
        return Wind(as_point(start), as_point(end - start))

    def cloud_map(self) -> Field:
        return self._where_seen(self.cloud_state.sky.cloud)

    def forecast_map(self, lead_s: float, method: Method) -> Field:
        return self._where_seen(self.plane_forecast(lead_s, method))

    def forecast_picture(self, lead_s: float) -> Picture:
        plane = self.lens.picture_to_plane(self._drawing_grid())
        cloud = sample(self.plane_forecast(lead_s, self.method), plane)
        in_view = sample(blur(self.cloud_state.sky.in_view.astype("f4"), 0.8), plane, outside=0.0)
        return paint_clouds(cloud, in_view)

    def plane_forecast(self, lead_s: float, method: Method) -> Field:
        """As `forecast_map`, but also in the glare and behind obstacles."""
        shape = self.cloud_state.sky.cloud.shape
        leads_s = np.clip([lead_s], 0, LEADS_S[-1])
        if (paths := self._paths.get(lead_s)) is None:
            paths = self.cloud_state.trace_back(pixel_grid(*shape).reshape(-1, 2), leads_s)
            self._paths.clear()
            self._paths[lead_s] = paths
        return forecast_clouds(method, self.cloud_state, paths).reshape(shape)

    def _where_seen(self, cloud: Field) -> Field:
        return np.where(self.cloud_state.sky.clarity > CLEARLY_SEEN, cloud, np.float32("nan"))

    def _drawing_grid(self) -> Array:
        """(row, column, 2) picture fractions."""
        shape = fit_within((round(1000 * self.lens.aspect), 1000), _DRAWING_SIDE_PX)
        return to_fractions(pixel_grid(*shape), shape)


def paint_clouds(cloud: Field, seen: Array) -> Picture:
    """White on blue, and nearly black where `seen` is 0."""
    colour = _CLEAR + (_CLOUD - _CLEAR) * cloud[..., None]
    return np.asarray(_UNSEEN + (colour - _UNSEEN) * seen[..., None], np.uint8)


def as_point(pair: Array) -> Point:
    return float(pair[0]), float(pair[1])
