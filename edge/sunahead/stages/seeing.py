"""The first half of the pipeline: from a frame to the sun, CSI now and a cloud map."""

from dataclasses import dataclass

import numpy as np

from sunahead.arrays import State
from sunahead.config.sky_settings import SkySettings
from sunahead.frame import Frame
from sunahead.maths.state import fits, nest, part_of
from sunahead.maths.stopwatch import Lap
from sunahead.pictures.mask_file import load_mask
from sunahead.report import Point, Sun
from sunahead.sky.mapper import CloudMapper, Sunlight
from sunahead.sky.observation import Observation
from sunahead.sky.view import View, Viewer
from sunahead.status import NO_FLAGS, Flag
from sunahead.sun.csi import CsiReader, CsiReading
from sunahead.sun.expectation import Expectation
from sunahead.sun.locator import SunFix, SunLocator
from sunahead.sun.mount import Mount, Move
from sunahead.sun.network import Network


@dataclass(frozen=True)
class Sight:
    observation: Observation
    fix: SunFix
    sun_path: tuple[Point, ...]
    flags: Flag
    move: Move


class Seeing:
    def __init__(self, settings: SkySettings) -> None:
        self._network = Network.load(settings.weights)
        self._viewer = Viewer(settings, load_mask(settings.mask) if settings.mask else None)
        self._locator = SunLocator(self._network, settings.sun)
        self._csi_reader = CsiReader(self._network)
        self._mount = Mount()
        self._mapper: CloudMapper | None = None
        self._saved_sky: State = {}
        self._last_glare: Sun | None = None

    def see(self, frame: Frame, expected: Expectation, lap: Lap) -> Sight:
        view = self._viewer.look(frame, self._last_glare)
        lap("resize")
        fix = self._locator.locate(view, expected)
        move = self._mount.check(view, fix, self._mapper_for(view).recognises)
        if move:
            fix = self._start_afresh(fix)
        readable = None if fix.screened else fix.sun
        reading = self._csi_reader.read(view, readable) if readable else CsiReading(None)
        lap("sun")
        mapper = self._mapper_for(view)
        observation = mapper.observe(view, self._sunlight(fix, reading))
        lap("clouds")
        flags = Flag.SUN_COASTING if fix.unsure else NO_FLAGS
        flags |= Flag.DOME_OBSTRUCTED if reading.blocked or observation.wet_dome else NO_FLAGS
        path = self._locator.path(frame, view.viewport.lens.aspect)
        return Sight(observation, fix, path, flags, move)

    def state(self) -> State:
        sky = self._mapper.state() if self._mapper else self._saved_sky
        return nest(
            exposure=self._viewer.state(),
            sun=self._locator.state(),
            aureole=self._csi_reader.state(),
            mount=self._mount.state(),
            sky=sky | {"glare_px": np.array(self._locator.usual_glare_px)},
        )

    def restore(self, state: State) -> None:
        self._viewer.restore(part_of(state, "exposure"))
        self._locator.restore(part_of(state, "sun"))
        self._csi_reader.restore(part_of(state, "aureole"))
        self._mount.restore(part_of(state, "mount"))
        self._saved_sky = part_of(state, "sky")
        if fits(self._saved_sky, {"glare_px": np.array(0)}):
            self._locator.usual_glare_px = float(np.clip(self._saved_sky["glare_px"], 1, 30))

    def _mapper_for(self, view: View) -> CloudMapper:
        if self._mapper is None or self._mapper.viewport is not view.viewport:
            self._mapper = CloudMapper(view.viewport)
            self._mapper.restore(self._saved_sky)
            self._saved_sky = {}
        return self._mapper

    def _start_afresh(self, fix: SunFix) -> SunFix:
        """Drop what was learned of the old view."""
        self._mapper, self._csi_reader = None, CsiReader(self._network)
        sun_is_new = fix.sun is not None and fix.sun.seen
        self._locator.forget_mount(keep_track=sun_is_new)
        return fix if sun_is_new else SunFix(sunshine=fix.sunshine)

    def _sunlight(self, fix: SunFix, reading: CsiReading) -> Sunlight:
        self._last_glare = fix.sun or fix.best_guess
        if fix.sun is None:
            return Sunlight(None, fix.drift_per_s, fix.sunshine, fix.best_guess)
        unknown = reading.blocked and reading.csi is None
        return Sunlight(None if unknown else fix.sun, fix.drift_per_s, reading.csi, fix.sun)
