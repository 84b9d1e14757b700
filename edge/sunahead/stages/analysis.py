"""The first half of the pipeline: from a frame to the sun, CSI now and a cloud map."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sunahead.arrays import State
from sunahead.config.site_settings import SiteSettings
from sunahead.config.sky_settings import SkySettings
from sunahead.frame import Frame
from sunahead.geometry.alignment import Alignment, AlignmentStatus, CameraMove, SkyEvidence
from sunahead.geometry.clear_sky_model import ClearSkyModel, ClearSkyValues
from sunahead.maths.state import fits, nest, part_of
from sunahead.maths.stopwatch import Lap
from sunahead.pictures.mask_file import load_mask
from sunahead.report import CameraCondition, Report
from sunahead.sky.cloud_map import Observation
from sunahead.sky.cloud_network import CloudNetwork
from sunahead.sky.health import CameraMonitor, is_sky_black
from sunahead.sky.mapper import CloudMapper, Sunlight
from sunahead.sky.view import View, Viewer
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.sun.csi import CsiReader
from sunahead.sun.locator import SunFix, SunLocator
from sunahead.sun.network import Network
from sunahead.sun.prediction import Expectation

if TYPE_CHECKING:
    from sunahead.geometry.sun_course import SunCourse

CLOUD_MODEL = Path(__file__).parents[1] / "sky" / "cloud_network.onnx"

_NO_TIME_S = 1e-3
_HOLD_CSI_S = 20.0
_ON_THE_DOME = (CameraCondition.COVERED, CameraCondition.FOGGED, CameraCondition.WET)


@dataclass(frozen=True)
class SkyAnalysis:
    report: Report
    """All that can be said without a forecast. The status is `night` or `starting`."""
    observation: Observation | None = None
    """None by night."""
    clear_sky: ClearSkyValues | None = None
    """None without a site, or if the clock cannot be believed."""
    sunshine: float = 0.0
    """The most direct light that any spot in the picture is expected to give."""
    move: CameraMove = CameraMove.NONE


class SkyAnalyser:
    def __init__(
        self,
        settings: SkySettings,
        site: SiteSettings | None = None,
        clear_sky_model: ClearSkyModel | None = None,
    ) -> None:
        self._course: SunCourse | None = None
        if site and clear_sky_model:
            from sunahead.geometry import sun_course  # It loads scipy, which only a site needs.

            self._course = sun_course.SunCourse(site, clear_sky_model)
        self.alignment = Alignment(self._course)
        self._monitor = CameraMonitor()
        self._tracks_lamp = False
        self._csi: float | None = None
        self._covered_s = math.inf
        self._network = Network.load(settings.weights)
        self._cloud_network = CloudNetwork(CLOUD_MODEL.read_bytes())
        self._viewer = Viewer(settings, load_mask(settings.mask) if settings.mask else None)
        self._locator = SunLocator(self._network, settings.sun)
        self._csi_reader = CsiReader(self._network)
        self._mapper: CloudMapper | None = None
        self._saved_sky: State = {}

    def analyse(self, frame: Frame, lap: Lap) -> SkyAnalysis:
        alignment, unsqueezed = self.alignment, self._viewer.unsqueezed(frame)
        expected = alignment.begin(unsqueezed)
        is_dark = self._monitor.is_dark(frame)
        if alignment.is_night(frame, dark=is_dark):
            alignment.judge_night(frame)
            condition = CameraCondition.DARK if is_dark else CameraCondition.GOOD
            analysis = SkyAnalysis(Report(unsqueezed, Status.NIGHT, camera_condition=condition))
        else:
            view = self._viewer.look(frame, is_dark=is_dark)
            lap("resize")
            analysis = self._look(view, expected, lap, is_dark=is_dark)
        if alignment.status is AlignmentStatus.CLOCK_SUSPECT:
            flags = analysis.report.flags | Flag.CLOCK_SUSPECT
            return replace(analysis, report=replace(analysis.report, flags=flags))
        return replace(analysis, clear_sky=alignment.clear_sky)

    def with_geometry(self, report: Report) -> Report:
        """Add what the orientation says of a finished report. It needs clear-sky values."""
        return self._course.with_geometry(report) if self._course else report

    def state(self) -> State:
        sky = self._mapper.state() if self._mapper else self._saved_sky
        own = nest(
            sun=self._locator.state(),
            aureole=self._csi_reader.state(),
            sky=sky | {"glare_px": np.array(self._locator.usual_glare_px)},
        )
        return own | self._viewer.state() | self.alignment.state()

    def restore(self, state: State) -> None:
        self._viewer.restore(state)
        self.alignment.restore(state)
        self._locator.restore(part_of(state, "sun"))
        self._csi_reader.restore(part_of(state, "aureole"))
        self._saved_sky = part_of(state, "sky")
        if fits(self._saved_sky, {"glare_px": np.array(0)}):
            self._locator.usual_glare_px = float(np.clip(self._saved_sky["glare_px"], 1, 60))

    def _look(self, view: View, expected: Expectation, lap: Lap, *, is_dark: bool) -> SkyAnalysis:
        frame, alignment = view.frame, self.alignment
        fix, sees_lamp = self._without_lamp(view, self._locator.locate(view, expected))
        evidence = self._evidence(view, fix, is_dark=is_dark)
        if move := alignment.judge(frame, evidence):
            fix = self._start_afresh(fix)
        csi, condition = self._read(view, fix)
        lap("sun")
        if condition.is_blind:
            fix = SunFix(best_guess=fix.sun or fix.best_guess)
        observation = self._observe(view, fix, csi, condition)
        lap("clouds")
        is_under_snow = condition is CameraCondition.DARK and alignment.is_full_day
        flags = Flag.SUN_COASTING if fix.unsure else NO_FLAGS
        flags |= Flag.DOME_OBSTRUCTED if condition in _ON_THE_DOME or is_under_snow else NO_FLAGS
        report = Report(
            frame,
            Status.STARTING,
            flags,
            sun=fix.sun,
            sun_path=alignment.sun_path(frame),
            cloud_cover=observation.cloud_cover,
            fisheye=evidence.fisheye,
            too_bright=condition is CameraCondition.TOO_BRIGHT,
            camera_condition=condition,
        )
        is_sunless_night = alignment.sun_has_set and not evidence.sun_seen
        if sees_lamp or is_sunless_night or alignment.is_night(frame, dark=evidence.black):
            return SkyAnalysis(replace(report, status=Status.NIGHT, flags=NO_FLAGS), move=move)
        return SkyAnalysis(report, observation, sunshine=fix.sunshine, move=move)

    def _without_lamp(self, view: View, fix: SunFix) -> tuple[SunFix, bool]:
        """Also tells whether there was one. Its track must not outlast the night."""
        sun, alignment = fix.sun, self.alignment
        if (
            sun
            and sun.seen
            and alignment.is_lamp(view.frame, sun.position, black_sky=is_sky_black(view))
        ):
            self._tracks_lamp = True
            return SunFix(), True
        if self._tracks_lamp and not alignment.sun_has_set:
            self._tracks_lamp = False
            self._locator.forget_track()
            return SunFix(), False
        return fix, False

    def _evidence(self, view: View, fix: SunFix, *, is_dark: bool) -> SkyEvidence:
        horizon, sun_seen = view.viewport.lens.horizon, bool(fix.sun and fix.sun.seen)
        return SkyEvidence(
            black=is_dark and not sun_seen,
            new_lens=view.new_lens,
            fisheye=((horizon.x, horizon.y), horizon.radius) if horizon else None,
            sun_seen=sun_seen,
            clear_sighting=fix.clear_sighting,
            leapt=fix.leapt,
            same_skyline=partial(self._mapper_for(view).recognises, view),
        )

    def _read(self, view: View, fix: SunFix) -> tuple[float | None, CameraCondition]:
        """CSI now, if it can be believed. Behind a bird, the last value is held for a moment."""
        sun, time_s = None if fix.screened else fix.sun, view.frame.time_s
        csi = self._csi_reader.read(view, sun) if sun else None
        sky, is_full_day = self._mapper_for(view).sky, self.alignment.is_full_day
        condition = self._monitor.assess(view, sun, csi, sky, is_full_day=is_full_day)
        if condition is CameraCondition.COVERED:
            self._covered_s = min(self._covered_s, time_s)
            return self._csi if time_s - self._covered_s <= _HOLD_CSI_S else None, condition
        self._csi, self._covered_s = None if condition.is_blind else csi, math.inf
        return self._csi, condition

    def _observe(
        self, view: View, fix: SunFix, csi: float | None, condition: CameraCondition
    ) -> Observation:
        if fix.sun is None:
            light = Sunlight(None, fix.drift_per_s, fix.sunshine, fix.best_guess)
        else:
            is_unknown = condition is CameraCondition.COVERED and csi is None
            light = Sunlight(None if is_unknown else fix.sun, fix.drift_per_s, csi, fix.sun)
        # The mapper learns by the second, so with no time passing a blind picture teaches nothing.
        shown = replace(view, step_s=_NO_TIME_S) if condition.is_blind else view
        observation = self._mapper_for(view).observe(shown, light)
        if condition.is_blind or (condition is CameraCondition.DIM and fix.sun is None):
            return replace(observation, step_s=view.step_s, cloud_cover=None)
        return observation

    def _mapper_for(self, view: View) -> CloudMapper:
        if self._mapper is None or self._mapper.viewport is not view.viewport:
            self._mapper = CloudMapper(view.viewport, self._cloud_network)
            self._mapper.restore(self._saved_sky)
            self._saved_sky = {}
        return self._mapper

    def _start_afresh(self, fix: SunFix) -> SunFix:
        """Drop what was learned of the old view."""
        self._mapper, self._csi_reader = None, CsiReader(self._network)
        if fix.sun and fix.sun.seen:
            return fix
        self._locator.forget_track()
        return SunFix(sunshine=fix.sunshine)
