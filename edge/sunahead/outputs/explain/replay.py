"""What is kept of a run: one moment, the frames just before it, and what came after it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Field, Picture
from sunahead.clouds.scene import FrameScene
from sunahead.errors import UserError
from sunahead.maths.sampling import pixel_grid, sample, to_pixels
from sunahead.report import LEAD_STEP_S, LEADS_S, Report
from sunahead.sky.cloud_map import CloudMap

_FRAMES_BEFORE = 30
_PICTURE_ZOOM = 2
_LEAD_TOLERANCE = 0.25


class LaterSky(NamedTuple):
    """A frame after the moment, on the moment's plane."""

    lead_s: float
    cloud: Field
    """NaN out of view."""
    picture: Picture


class Replay:
    def __init__(self, first_s: float, at_s: float) -> None:
        """The moment is the last frame that is at most `at_s` after the time `first_s`."""
        self.first_s, self._at_s = first_s, at_s
        self.end_s = at_s + float(LEADS_S[-1])
        self._report: Report | None = None
        self.before: deque[CloudMap] = deque(maxlen=_FRAMES_BEFORE)
        """The maps of successive frames on one plane. The last is the moment's."""
        self.csi_came: dict[float, float] = {}
        """By lead. NaN where the sun could not be read."""
        self._later: dict[int, LaterSky] = {}

    def is_over(self, time_s: float) -> bool:
        return time_s - self.first_s > self.end_s

    def add(self, report: Report) -> None:
        if report.frame.time_s - self.first_s <= self._at_s:
            self._begin_at(report)
        lead_s = report.frame.time_s - self.report.frame.time_s
        self.csi_came[lead_s] = _measured_csi(report)
        step = round(lead_s / LEAD_STEP_S)
        kept, wanted_s = self._later.get(step), step * LEAD_STEP_S
        is_nearer = kept is None or abs(lead_s - wanted_s) < abs(kept.lead_s - wanted_s)
        if lead_s > 0 and is_nearer and isinstance(report.scene, FrameScene):
            self._later[step] = self._on_plane(lead_s, report.scene, report.frame.pixels)

    @property
    def report(self) -> Report:
        if self._report is None:
            raise UserError("No picture up to that moment is usable. Give a later one with --at.")
        return self._report

    @property
    def scene(self) -> FrameScene:
        if not isinstance(scene := self.report.scene, FrameScene):
            raise UserError(
                "It is night at that moment, or the picture is black, so there is no sun and no "
                "cloud to show. Give a moment in daylight with --at."
            )
        return scene

    def later(self, lead_s: float) -> LaterSky | None:
        """The frame that is nearest to this lead, if one is near."""
        nearest = min(self._later.values(), key=lambda sky: abs(sky.lead_s - lead_s), default=None)
        is_near = nearest and abs(nearest.lead_s - lead_s) <= _LEAD_TOLERANCE * lead_s
        return nearest if is_near else None

    def _begin_at(self, report: Report) -> None:
        old, new = self._report and self._report.scene, report.scene
        self._report, self.csi_came = report, {}
        if isinstance(new, FrameScene):
            if not isinstance(old, FrameScene) or old.lens != new.lens:
                self.before.clear()
            self.before.append(new.cloud_state.sky)

    def _on_plane(self, lead_s: float, later: FrameScene, pixels: Picture) -> LaterSky:
        """A fisheye's plane follows the sun, so a later map may lie on another one."""
        lens, sky = self.scene.lens, later.cloud_state.sky
        cloud = np.where(sky.in_view, sky.cloud, np.float32("nan"))
        rows, columns = lens.plane_shape
        if later.lens != lens:
            there = later.lens.picture_to_plane(lens.plane_to_picture(pixel_grid(rows, columns)))
            cloud = sample(cloud, there, outside=np.nan)
        fine = (pixel_grid(_PICTURE_ZOOM * rows, _PICTURE_ZOOM * columns) + 0.5) / _PICTURE_ZOOM
        in_picture = to_pixels(lens.plane_to_picture(fine - 0.5), pixels.shape)
        return LaterSky(lead_s, cloud, sample(pixels, in_picture))


def _measured_csi(report: Report) -> float:
    if report.reference_csi is not None:
        return report.reference_csi
    sun = report.scene.cloud_state.sky.sun if isinstance(report.scene, FrameScene) else None
    return np.nan if sun is None or sun.csi is None else sun.csi
