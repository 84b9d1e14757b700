"""The first half of the pipeline: from a frame to the sun, CSI now and a cloud map."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sunahead.arrays import State
from sunahead.config.site_settings import SiteSettings
from sunahead.config.sky_settings import SkySettings
from sunahead.frame import Frame
from sunahead.geometry.alignment import Alignment, AlignmentStatus, Move, SkyEvidence
from sunahead.geometry.almanac import Almanac, Outlook
from sunahead.maths.state import fits, nest, part_of
from sunahead.maths.stopwatch import Lap
from sunahead.pictures.mask_file import load_mask
from sunahead.report import Report
from sunahead.sky.daylight import is_dark, is_dim
from sunahead.sky.drops import DropDetector
from sunahead.sky.exposure import ExposureMeter
from sunahead.sky.mapper import CloudMapper, Sunlight
from sunahead.sky.observation import Observation
from sunahead.sky.view import View, Viewer
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.sun.csi import CsiReader, CsiReading
from sunahead.sun.expectation import Expectation
from sunahead.sun.locator import SunFix, SunLocator
from sunahead.sun.network import Network

if TYPE_CHECKING:
    from sunahead.geometry.sun_course import SunCourse

_NO_TIME_S = 1e-3


@dataclass(frozen=True)
class Sight:
    report: Report
    """All that can be said without a forecast. The status is `night` or `starting`."""
    observation: Observation | None = None
    """None by night."""
    outlook: Outlook | None = None
    """None without a site, or if the clock cannot be believed."""
    sunshine: float = 0.0
    """The most direct light that any spot in the picture is expected to give."""
    move: Move = Move.NONE


class Seeing:
    def __init__(
        self,
        settings: SkySettings,
        site: SiteSettings | None = None,
        almanac: Almanac | None = None,
    ) -> None:
        self._course: SunCourse | None = None
        if site and almanac:
            from sunahead.geometry import sun_course  # It loads scipy, which only a site needs.

            self._course = sun_course.SunCourse(site, almanac)
        self.alignment = Alignment(self._course)
        self._dark = False
        self._network = Network.load(settings.weights)
        self._viewer = Viewer(settings, load_mask(settings.mask) if settings.mask else None)
        self._locator = SunLocator(self._network, settings.sun)
        self._csi_reader = CsiReader(self._network)
        self._exposure = ExposureMeter()
        self._mapper: CloudMapper | None = None
        self._saved_sky: State = {}

    def see(self, frame: Frame, lap: Lap) -> Sight:
        alignment = self.alignment
        expected = alignment.begin(frame)
        self._dark = is_dark(frame, was_dark=self._dark)
        if alignment.is_night(frame, dark=self._dark):
            alignment.judge_night(frame)
            sight = Sight(Report(frame, Status.NIGHT))
        else:
            sight = self._look(frame, expected, lap)
        if alignment.status is AlignmentStatus.CLOCK_SUSPECT:
            flags = sight.report.flags | Flag.CLOCK_SUSPECT
            return replace(sight, report=replace(sight.report, flags=flags))
        return replace(sight, outlook=alignment.outlook)

    def with_geometry(self, report: Report) -> Report:
        """Add what the orientation says of a finished report. For a sight with an outlook."""
        return self._course.with_geometry(report) if self._course else report

    def state(self) -> State:
        sky = self._mapper.state() if self._mapper else self._saved_sky
        own = nest(
            sun=self._locator.state(),
            aureole=self._csi_reader.state(),
            exposure=self._exposure.state(),
            sky=sky | {"glare_px": np.array(self._locator.usual_glare_px)},
        )
        return own | self._viewer.state() | self.alignment.state()

    def restore(self, state: State) -> None:
        self._viewer.restore(state)
        self.alignment.restore(state)
        self._locator.restore(part_of(state, "sun"))
        self._csi_reader.restore(part_of(state, "aureole"))
        self._exposure.restore(part_of(state, "exposure"))
        self._saved_sky = part_of(state, "sky")
        if fits(self._saved_sky, {"glare_px": np.array(0)}):
            self._locator.usual_glare_px = float(np.clip(self._saved_sky["glare_px"], 1, 60))

    def _look(self, frame: Frame, expected: Expectation, lap: Lap) -> Sight:
        view = self._viewer.look(frame)
        lap("resize")
        fix = self._locator.locate(view, expected)
        evidence = self._evidence(view, fix)
        if move := self.alignment.judge(frame, evidence):
            fix = self._start_afresh(fix)
        reading = self._read(view, fix, evidence)
        lap("sun")
        if reading.blind:
            fix = SunFix(best_guess=fix.sun or fix.best_guess)
        observation = self._observe(view, fix, reading)
        lap("clouds")
        flags = Flag.SUN_COASTING if fix.unsure else NO_FLAGS
        wet_dome = self._drops.is_wet(view)
        flags |= Flag.DOME_OBSTRUCTED if reading.blocked or wet_dome else NO_FLAGS
        report = Report(
            frame,
            Status.STARTING,
            flags,
            sun=fix.sun,
            sun_path=self.alignment.sun_path(frame),
            cloud_cover=observation.cloud_cover,
            fisheye=evidence.fisheye,
            too_bright=reading.too_bright,
        )
        if self.alignment.is_night(frame, dark=evidence.black) or (
            self.alignment.sun_has_set and not evidence.sun_seen
        ):
            return Sight(replace(report, status=Status.NIGHT, flags=NO_FLAGS), move=move)
        return Sight(report, observation, sunshine=fix.sunshine, move=move)

    def _evidence(self, view: View, fix: SunFix) -> SkyEvidence:
        horizon, sun_seen = view.viewport.lens.horizon, bool(fix.sun and fix.sun.seen)
        return SkyEvidence(
            black=self._dark and not sun_seen,
            new_lens=view.new_lens,
            fisheye=((horizon.x, horizon.y), horizon.radius) if horizon else None,
            sun_seen=sun_seen,
            clear_sighting=fix.clear_sighting,
            leapt=fix.leapt,
            same_skyline=partial(self._mapper_for(view).recognises, view),
        )

    def _read(self, view: View, fix: SunFix, evidence: SkyEvidence) -> CsiReading:
        if evidence.black:
            return CsiReading(None, blocked=self.alignment.is_full_day, blind=True)
        sun = None if fix.screened else fix.sun
        return self._csi_reader.read(view, sun, self._mapper_for(view).sky)

    def _observe(self, view: View, fix: SunFix, reading: CsiReading) -> Observation:
        # The mapper learns by the second, so with no time passing a blind picture teaches nothing.
        shown = replace(view, step_s=_NO_TIME_S) if reading.blind else view
        observation = self._mapper_for(view).observe(shown, _sunlight(fix, reading))
        if reading.blind or (fix.sun is None and is_dim(view.frame)):
            return replace(observation, step_s=view.step_s, cloud_cover=None)
        return observation

    def _mapper_for(self, view: View) -> CloudMapper:
        if self._mapper is None or self._mapper.viewport is not view.viewport:
            self._exposure.drop_last_frame()
            self._mapper = CloudMapper(view.viewport, self._exposure)
            self._drops = DropDetector(view.viewport)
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


def _sunlight(fix: SunFix, reading: CsiReading) -> Sunlight:
    if fix.sun is None:
        return Sunlight(None, fix.drift_per_s, fix.sunshine, fix.best_guess)
    unknown = reading.blocked and reading.csi is None
    return Sunlight(None if unknown else fix.sun, fix.drift_per_s, reading.csi, fix.sun)
