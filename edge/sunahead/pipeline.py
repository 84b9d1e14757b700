"""One frame in, one report out. The daemon and the `forecast` command both run exactly this."""

import time
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.forecasting import Forecasting
from sunahead.frame import Frame
from sunahead.learned import nest, part_of
from sunahead.mount import Mount
from sunahead.pictures.mask_file import load_mask
from sunahead.report import Reference, Report, Sun, SunHint
from sunahead.scene import as_point
from sunahead.sky.daylight import is_dark
from sunahead.sky.fisheye import LensFinder
from sunahead.sky.lens import Lens
from sunahead.sky.observation import Observation
from sunahead.sky.reader import SkyReader
from sunahead.snapshot import served_status
from sunahead.solar.model import SolarModel
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.stopwatch import Lap, Stopwatch


class Pipeline:
    def __init__(self, config: Config, *, compare: bool = False) -> None:
        """`compare` runs every method beside the configured one."""
        self.stage_s: dict[str, float] = {}
        self._config = config
        self._mask = load_mask(config.sky.mask) if config.sky.mask else None
        self._solar = SolarModel(config.site, config.plant) if config.site else None
        almanac = self._solar.almanac if self._solar else None
        self._forecasting = Forecasting(config, almanac, compare=compare)
        self._lens_finder = LensFinder(config.sky)
        self._mount = Mount()
        self._time_s: float | None = None
        self._dark = False
        self._saved_sky: State
        self._forget()

    def process(
        self, frame: Frame, *, shed_dmd: bool = False, reference: Reference | None = None
    ) -> Report:
        watch = Stopwatch(time.perf_counter)
        hint = self._solar.expect(frame) if self._solar else SunHint()
        self._dark = is_dark(frame, was_dark=self._dark)
        if self._dark:
            report = Report(frame, Status.NIGHT)
        else:
            report = self._look(frame, hint, reference, watch.lap, shed_dmd=shed_dmd)
        if self._solar:
            report = self._solar.annotate(report)
            if outlook := self._solar.outlook(frame):
                report = self._forecasting.with_power(report, outlook, reference)
                power = report.power and replace(report.power, oriented=self._solar.oriented)
                report = replace(report, power=power)
            watch.lap("watts")
        self.stage_s = watch.stage_s
        return replace(report, reference=reference)

    def state(self) -> State:
        return self._forecasting.state() | nest(
            mount=self._mount.state(),
            sky=self._reader.state() if self._reader else self._saved_sky,
            solar=self._solar.state() if self._solar else {},
        )

    def restore(self, state: State) -> None:
        """Call before the first frame. Parts that do not fit the config are left out."""
        self._mount.restore(part_of(state, "mount"))
        self._saved_sky = part_of(state, "sky")
        if self._solar and not self._solar.restore(part_of(state, "solar")):
            state = {name: a for name, a in state.items() if not name.startswith("solar.")}
        self._forecasting.restore(state)

    def _forget(self) -> None:
        """Start afresh, as for a new camera."""
        self._forecasting.forget()
        self._saved_sky = {}
        self._lens: Lens | None = None
        self._reader: SkyReader | None = None

    def _reader_for(self, frame: Frame) -> SkyReader:
        lens = self._lens_finder.lens_for(frame.pixels, frame.time_s)
        if self._reader is None or lens is not self._lens:
            if not self._mount.takes(lens):
                self._forget()
            self._lens, self._reader = lens, SkyReader(lens, self._mask, self._config.sky.sun)
            self._reader.restore(self._saved_sky)
        return self._reader

    def _look(
        self, frame: Frame, hint: SunHint, reference: Reference | None, lap: Lap, *, shed_dmd: bool
    ) -> Report:
        step_s = 1.0 if self._time_s is None else max(frame.time_s - self._time_s, 1e-3)
        self._time_s = frame.time_s
        reader = self._reader_for(frame)
        lap("lens")
        cloud_map = reader.read(frame, step_s, hint.position, lap)
        lens, sun = reader.lens, _sun_in_picture(reader)
        seen = sun if sun and sun.seen else None
        expected = seen is None or self._mount.expects_sun(frame.unix_s, seen.position)
        if reader.has_moved and self._solar:
            self._solar.forget_orientation()
        if reader.has_moved or not expected:
            self._forget()
            return Report(frame, Status.STARTING)

        observation = Observation(frame, step_s, lens, reader.sky, cloud_map)
        outlook = self._solar.outlook(frame) if self._solar else None
        report = self._forecasting.forecast(observation, outlook, reference, lap, shed_dmd=shed_dmd)
        horizon = lens.horizon
        fisheye = ((horizon.x, horizon.y), horizon.radius) if horizon else None
        report = replace(report, sun=sun, fisheye=fisheye)
        if hint.night and not seen:
            report = replace(
                report, status=Status.NIGHT, flags=NO_FLAGS, forecast=None, by_method={}
            )
        elif report.forecast:
            coasting = Flag.SUN_COASTING if reader.sun and reader.sun.unsure else NO_FLAGS
            flags = report.flags | coasting
            report = replace(report, status=served_status(report.status, flags), flags=flags)
        lap("report")
        return report


def _sun_in_picture(reader: SkyReader) -> Sun | None:
    if reader.sun is None:
        return None
    centre = reader.sun.position
    position, rim = reader.lens.view_to_picture(np.array([centre, centre + reader.sun.glare_px]))
    return Sun(as_point(position), float(rim[0] - position[0]), reader.sun.seen)
