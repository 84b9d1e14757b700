"""The stages of `sky`, in order, for one lens."""

from dataclasses import replace

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture, State
from sunahead.frame import Frame
from sunahead.report import Point
from sunahead.sampling import distances_px, inside, ramp, resize
from sunahead.sky.aureole import Aureole, remove_ring_minima
from sunahead.sky.clear_sky import ClearSky
from sunahead.sky.cloud_map import CloudMap, SunOnPlane
from sunahead.sky.cloudiness import Cloudiness
from sunahead.sky.exposure import ExposureMeter
from sunahead.sky.lens import LEAST_REACH_DEG, Lens
from sunahead.sky.obstacles import Obstacles
from sunahead.sky.sun import ZOOM, SunFix, SunLocator
from sunahead.stopwatch import Lap

_BLIND = (1.1, 1.8)  # in glare radii: blind within the first, and clear beyond the second


class SkyReader:
    def __init__(self, lens: Lens, mask: Picture | None, configured_sun: Point | None) -> None:
        self.lens = lens
        self.sun: SunFix | None = None
        self._allowed = lens.field_of_view
        if mask is not None:
            self._allowed = self._allowed & (lens.view_of(mask) > 200)
        self._locator = SunLocator(self._allowed, self._in_view(configured_sun))
        self._meter = ExposureMeter()
        self._aureole = Aureole()
        self._clear_sky = ClearSky(lens.view_shape)
        self._cloudiness = Cloudiness()
        self._obstacles = Obstacles(lens.view_shape)
        self._landmarks_to_check = False
        self._landmarks_gone = False
        self._is_guessing = False

    @property
    def has_moved(self) -> bool:
        return self._landmarks_gone or self._locator.jumps > 0

    @property
    def sky(self) -> Mask:
        """Which pixels of the view show sky."""
        return np.asarray(self._allowed & ~self._obstacles.mask)

    def read(self, frame: Frame, step_s: float, predicted_sun: Point | None, lap: Lap) -> CloudMap:
        fine = self.lens.view_of(frame.pixels, ZOOM)
        lap("resize")
        fine = (cv2.cvtColor(fine, cv2.COLOR_GRAY2BGR) if fine.ndim == 2 else fine).astype("f4")
        fine_grey = cv2.cvtColor(fine, cv2.COLOR_BGR2GRAY)
        grey = resize(fine_grey, self.lens.view_shape)
        sky, meter = self.sky, self._meter

        sun = self._usable(
            self._locator.locate(fine_grey, frame.time_s, self._in_view(predicted_sun))
        )
        self.sun = sun if sun and sun.confirmed else None
        distance = self._distance_in_glare_radii(sun)
        meter.update(grey, sky & (distance > 4), frame.exposure, step_s)
        if self._is_guessing:
            self._aureole = Aureole()
        self._is_guessing = sun is not None and not sun.confirmed
        csi = None
        if sun and not sun.screened:
            csi = self._aureole.read(fine_grey, sun.circle(ZOOM), sun.quality, meter, step_s)
        lap("sun")

        colour = np.array(cv2.split(resize(fine, grey.shape))) / np.float32(meter.gain)
        unclipped = sky & (grey < 0.95 * meter.white)
        circle = sun.circle() if sun else None
        excess = self._clear_sky.excess(colour, unclipped, circle, meter.white, csi or 0, step_s)
        if sun and csi and sun.quality:
            remove_ring_minima(excess, sun.circle(), distance, sun.quality * csi)
        cloud = self._cloudiness.measure(excess, sky & (distance > 2), step_s)
        grey /= np.float32(meter.white)
        if self._landmarks_to_check and self.sun:
            self._landmarks_to_check = False
            self._landmarks_gone = not self._obstacles.recognises(grey)
        spared = distance < (0 if csi is None else 3)
        self._obstacles.observe(grey / np.float32(meter.gain), cloud, spared, step_s)
        clarity = ramp(distance, *_BLIND) * sky

        self._follow_low_sun(self.sun)
        flatten = self.lens.flatten
        seen = CloudMap(
            time_s=frame.time_s,
            cloud=flatten(cloud),
            clarity=flatten(clarity),
            in_view=flatten(self._allowed.astype(np.float32)) > 0.99,
            relief=flatten(excess.mean(axis=0)),
            grey=flatten(grey),
            sun=self._on_plane(sun, csi) if sun and sun.confirmed else None,
        )
        lap("clouds")
        return seen

    def state(self) -> State:
        glare = {"glare_px": np.array(self._locator.glare_px)}
        return self._obstacles.state() | glare

    def restore(self, state: State) -> None:
        self._obstacles.restore(state)
        self._locator.glare_px = float(np.clip(state.get("glare_px", 4.0), 1, 30).mean())
        self._landmarks_to_check = True

    def _in_view(self, position: Point | None) -> Array | None:
        return None if position is None else self.lens.picture_to_view(np.array(position))

    def _usable(self, sun: SunFix | None) -> SunFix | None:
        """A sun that is off the picture or behind a masked building is no sun."""
        if sun is None or not inside(sun.position, self._allowed.shape):
            return None
        column, row = np.clip(np.rint(sun.position), 0, np.array(self._allowed.shape[::-1]) - 1)
        return sun if sun.screened or self._allowed[int(row), int(column)] else None

    def _distance_in_glare_radii(self, sun: SunFix | None) -> Field:
        if sun is None:
            return np.full(self.lens.view_shape, 99, np.float32)
        return distances_px(sun.position, self.lens.view_shape) / np.float32(sun.glare_px)

    def _follow_low_sun(self, sun: SunFix | None) -> None:
        """Widen a fisheye's plane to keep some sky round a low sun, and narrow it again."""
        if sun is None or self.lens.horizon is None:
            return
        zenith_deg = float(self.lens.zenith_deg(sun.position))
        wanted_deg = max(LEAST_REACH_DEG, min(0.6 * zenith_deg + 35, 85.0))
        if abs(wanted_deg - self.lens.reach_deg) > 3:
            self.lens = replace(self.lens, reach_deg=wanted_deg)

    def _on_plane(self, sun: SunFix, csi: float | None) -> SunOnPlane:
        offsets = sun.glare_px * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        centre, *rim = self.lens.view_to_plane(sun.position + offsets)
        glare_px = float(np.linalg.norm(np.array(rim) - centre, axis=1).min())
        drift_px_s = (self.lens.view_to_plane(sun.position + 60 * sun.drift_px_s) - centre) / 60
        return SunOnPlane(centre.astype(np.float32), drift_px_s.astype(np.float32), glare_px, csi)
