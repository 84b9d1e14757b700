"""From a view of the sky to a cloud map, for one lens."""

from dataclasses import dataclass

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, State
from sunahead.maths.sampling import WHOLLY_INSIDE, ramp
from sunahead.report import Sun
from sunahead.sky.clear_sky import ClearSky
from sunahead.sky.cloud_map import CloudMap, Observation, SunOnPlane
from sunahead.sky.cloud_network import CloudNetwork
from sunahead.sky.lens import Lens
from sunahead.sky.obstacles import Obstacles
from sunahead.sky.view import View, Viewport

_BLIND = (1.1, 1.8)  # in glare radii: blind within the first, and clear beyond the second
_IN_GLARE = (7.0, 3.0)  # in glare radii: where it ends, and where it is strong
_NO_OBSTACLE_WITHIN = 3.0  # glare radii of the sun
_HIDDEN = (0.8, 0.4)  # an obstacle's chance at which a pixel is blind, and at which it is clear
_CLIPPED = 0.95
_DEPARTURE = (0.03, 0.12)  # of the clipping level: what noise may cause, and what only cloud does
_DEPARTURE_LOG_ODDS, _MATCH_LOG_ODDS = 5.0, -1.5
_NEIGHBOURS = np.ones((3, 3), np.uint8)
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
    def __init__(self, viewport: Viewport, network: CloudNetwork) -> None:
        self.viewport = viewport
        self._lens = viewport.lens
        self._network = network
        self._clear_sky = ClearSky(viewport.lens.view_shape)
        self._obstacles = Obstacles(viewport.sky)
        self._in_view = self._in_view_of(self._lens)

    @property
    def sky(self) -> Mask:
        """Which pixels of the view show sky."""
        return np.asarray(self.viewport.sky & ~self._obstacles.mask)

    def observe(self, view: View, light: Sunlight) -> Observation:
        colour, grey = view.colour / np.float32(view.white), view.grey / np.float32(view.white)
        distance = self.viewport.distance_in_glare_radii(light.glare)
        seen = self._network.segment(colour, self.viewport.sky)
        spared = distance < (0 if light.csi is None else _NO_OBSTACLE_WITHIN)
        self._obstacles.observe(grey, seen.obstacle_chance, spared, view.step_s)
        sky = self.sky

        clear = np.square(1 - seen.cloud_chance) * (sky & (grey < _CLIPPED))
        circle = self.viewport.glare_circle(light.glare) if light.glare else None
        excess = self._clear_sky.remove(colour, clear, circle, view.step_s)
        # Outside the glare, a clear sky without its blemishes knows less than the network does.
        trust = np.maximum(ramp(distance, *_IN_GLARE), self._clear_sky.learned_share)
        chance = _updated_by_departure(seen.cloud_chance, excess, light.csi or 0.0, trust)
        clarity = ramp(distance, *_BLIND) * ramp(seen.obstacle_chance, *_HIDDEN) * sky

        sun = self._follow_sun(light)
        lens = self._lens
        cloud_map = CloudMap(
            time_s=view.frame.time_s,
            cloud=lens.flatten(chance * seen.opacity) * lens.face_on,
            clarity=lens.flatten(clarity),
            in_view=self._in_view,
            relief=lens.flatten((excess[0] + excess[1] + excess[2]) / 3),
            grey=lens.flatten(grey),
            sun=sun,
        )
        cover = _cover(chance, clarity, sky, light)
        return Observation(view.frame, view.step_s, lens, colour, sky, chance, cloud_map, cover)

    def recognises(self, view: View) -> bool | None:
        """Whether the known skyline is in this view; None if there is too little to tell."""
        return self._obstacles.recognises(view.grey / np.float32(view.white))

    def state(self) -> State:
        return self._obstacles.state()

    def restore(self, state: State) -> None:
        self._obstacles.restore(state)

    def _follow_sun(self, light: Sunlight) -> SunOnPlane | None:
        """The sun on the plane, which is moved after it if need be."""
        sun = _on_plane(self._lens, light)
        if sun and (lens := self._lens.following(sun.position)) is not self._lens:
            self._lens, self._in_view = lens, self._in_view_of(lens)
            return _on_plane(lens, light)
        return sun

    def _in_view_of(self, lens: Lens) -> Mask:
        return lens.flatten(self.viewport.sky.astype(np.float32)) > WHOLLY_INSIDE


def _updated_by_departure(chance: Field, excess: Array, csi: float, trust: Field) -> Field:
    """Bayes' rule. Glare and flare make the network unsure, but not the picture less its glare.

    To match the clear sky proves little unless the sun is out, as that fit may be of overcast.
    """
    blue, green, red = excess
    # Cloud moves all three channels. A lens's own reflections have one colour.
    middle = np.maximum(np.minimum(blue, green), np.minimum(np.maximum(blue, green), red))
    # A cloud is brighter here and darker there, and must get no holes in between.
    departs = cv2.morphologyEx(ramp(np.abs(middle), *_DEPARTURE), cv2.MORPH_CLOSE, _NEIGHBOURS)
    log_odds = _DEPARTURE_LOG_ODDS * departs + _MATCH_LOG_ODDS * csi * (1 - departs)
    odds = chance * np.exp(trust * log_odds)
    return np.asarray(odds / (odds + (1 - chance)))


def _cover(chance: Field, clarity: Field, sky: Mask, light: Sunlight) -> float | None:
    """The share of the sky in view that is cloud. Inside the glare, the sun itself tells."""
    if not sky.any():
        return None
    in_glare = 0.0 if light.csi is None else 1 - light.csi
    return cv2.mean(clarity * (chance > 0.5) + (1 - clarity) * in_glare, sky.view(np.uint8))[0]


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
