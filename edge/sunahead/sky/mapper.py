"""From a view of the sky to a cloud map, for one lens."""

from dataclasses import dataclass

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, State
from sunahead.maths.sampling import WHOLLY_INSIDE, ramp
from sunahead.report import Sun
from sunahead.sky.clear_sky import ClearSky
from sunahead.sky.cloud_map import CloudMap, SunOnPlane
from sunahead.sky.cloudiness import Cloudiness
from sunahead.sky.colour import ColourTest
from sunahead.sky.exposure import ExposureMeter
from sunahead.sky.glare import SunRays, remove_ring_minima
from sunahead.sky.lens import Lens
from sunahead.sky.observation import Observation
from sunahead.sky.obstacles import Obstacles
from sunahead.sky.opacity import Opacity
from sunahead.sky.stillness import StillnessTest
from sunahead.sky.view import View, Viewport

# In glare radii.
_BLIND = (1.1, 1.8)  # blind within the first, and clear beyond the second
_MEASURED_BEYOND = 2.0
_NO_OBSTACLE_WITHIN = 3.0
_METERED_BEYOND = 4.0  # nearer the sun, shade looks like less exposure

_SAME_PLACE_PX = 0.5
_CLIPPED = 0.95
_FOLLOWS_EXPOSURE = 0.93  # of the picture's peak, which may be clipped
_CLEAR_SUN_CSI = (0.6, 0.85)
_LOWEST_SUN_ZENITH_DEG = 80.0  # the plane ends before the horizon, so a lower sun is put here
_DRIFT_OVER_S = 60.0


@dataclass(frozen=True)
class Sunlight:
    """What `sun` has found out."""

    sun: Sun | None
    drift_per_s: Array
    csi: float | None
    """None if it cannot be read."""
    glare: Sun | None
    """The sun, or else a spot that is likely enough to be removed as its glare."""


class CloudMapper:
    def __init__(self, viewport: Viewport, exposure: ExposureMeter) -> None:
        self.viewport = viewport
        self._lens = viewport.lens
        self._exposure = exposure
        self._clear_sky = ClearSky(viewport.lens.view_shape)
        self._colour = ColourTest(viewport.lens.view_shape)
        self._cloudiness = Cloudiness()
        self._opacity = Opacity()
        self._obstacles = Obstacles(viewport.sky)
        self._stillness = StillnessTest()
        self._rays: SunRays | None = None
        self._in_view = self._in_view_of(self._lens)

    @property
    def sky(self) -> Mask:
        """Which pixels of the view show sky."""
        return np.asarray(self.viewport.sky & ~self._obstacles.mask)

    def observe(self, view: View, light: Sunlight) -> Observation:
        sky, step_s, csi = self.sky, view.step_s, light.csi or 0.0
        distance = self.viewport.distance_in_glare_radii(light.glare)
        circle = self.viewport.glare_circle(light.glare) if light.glare else None
        grey = view.grey / np.float32(view.white)
        unclipped = sky & (grey < _CLIPPED)

        greyness = self._colour.greyness(
            view.colour, unclipped, self._rays_from(circle), csi, step_s
        )
        metered = self.viewport.sky & (distance > _METERED_BEYOND)
        metered &= view.grey < _FOLLOWS_EXPOSURE * view.peak
        gain = np.float32(self._exposure.gain(view.grey, metered, view.frame.exposure, step_s))
        colour = view.colour / (gain * np.float32(view.white))
        may_be_clear = 1 - greyness.clip(0, 1)
        excess = self._clear_sky.excess(
            colour, unclipped, may_be_clear, circle, view.white, csi, step_s
        )
        if circle is not None and csi:
            remove_ring_minima(excess, circle, distance, csi**2)
        measured = sky & (distance > _MEASURED_BEYOND)
        cloud = self._cloudiness.measure(excess, greyness, measured, step_s)
        spared = distance < (0 if light.csi is None else _NO_OBSTACLE_WITHIN)
        self._obstacles.observe(grey / gain, cloud, spared, step_s)

        clarity = ramp(distance, *_BLIND) * sky
        opacity = self._opacity.of(cloud, colour[::2] * gain, excess[::2] * gain, sky, step_s)
        self._stillness.add(grey, view.frame.time_s)
        # What stands still beside a clear sun will not come to shade it.
        if sunny := np.float32(ramp(csi, *_CLEAR_SUN_CSI)):
            opacity = opacity * (1 - sunny * self._stillness.still(cloud))
        sun = self._follow_sun(light)
        lens = self._lens
        cloud_map = CloudMap(
            time_s=view.frame.time_s,
            cloud=lens.flatten(opacity) * lens.face_on,
            clarity=lens.flatten(clarity),
            in_view=self._in_view,
            relief=lens.flatten((excess[0] + excess[1] + excess[2]) / 3),
            grey=lens.flatten(grey),
            sun=sun,
        )
        cover = _cover(cloud, clarity, sky, light)
        return Observation(view.frame, step_s, lens, sky, view.colour, cloud_map, cover)

    def recognises(self, view: View) -> bool | None:
        """Whether the known skyline is in this view; None if there is too little to tell."""
        return self._obstacles.recognises(view.grey / np.float32(view.white))

    def state(self) -> State:
        return self._obstacles.state() | self._colour.state()

    def restore(self, state: State) -> None:
        self._obstacles.restore(state)
        self._colour.restore(state)

    def _follow_sun(self, light: Sunlight) -> SunOnPlane | None:
        """The sun on the plane, which is moved after it if need be."""
        sun = _on_plane(self._lens, light)
        if sun and (lens := self._lens.following(sun.position)) is not self._lens:
            self._lens, self._in_view = lens, self._in_view_of(lens)
            return _on_plane(lens, light)
        return sun

    def _in_view_of(self, lens: Lens) -> Mask:
        return lens.flatten(self.viewport.sky.astype(np.float32)) > WHOLLY_INSIDE

    def _rays_from(self, circle: Array | None) -> SunRays | None:
        if circle is None:
            return None
        if self._rays is None or np.abs(self._rays.sun - circle[:2]).max() > _SAME_PLACE_PX:
            self._rays = SunRays(circle[:2], self._lens.view_shape)
        return self._rays


def _cover(cloud: Field, clarity: Field, sky: Mask, light: Sunlight) -> float | None:
    """The share of the sky in view that is cloud. Inside the glare, the sun itself tells."""
    if not sky.any():
        return None
    in_glare = 0.0 if light.csi is None else 1 - light.csi
    return cv2.mean(clarity * (cloud > 0.5) + (1 - clarity) * in_glare, sky.view(np.uint8))[0]


def _on_plane(lens: Lens, light: Sunlight) -> SunOnPlane | None:
    if light.sun is None:
        return None
    position = np.array(light.sun.position)
    if lens.horizon:
        zenith = np.array([lens.horizon.x, lens.horizon.y])
        zenith_deg = max(float(lens.zenith_deg(lens.picture_to_view(position))), 1.0)
        position = zenith + (position - zenith) * min(_LOWEST_SUN_ZENITH_DEG / zenith_deg, 1)
    rim = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]) * light.sun.glare_radius / (1, lens.aspect)
    offsets = np.vstack([(0, 0), _DRIFT_OVER_S * light.drift_per_s, rim])
    points = lens.picture_to_plane(position + offsets).astype(np.float32)
    glare_px = float(np.linalg.norm(points[2:] - points[0], axis=1).min())
    return SunOnPlane(points[0], (points[1] - points[0]) / _DRIFT_OVER_S, glare_px, light.csi)
