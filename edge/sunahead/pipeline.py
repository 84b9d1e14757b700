"""One frame in, one report out. The daemon and the `forecast` command both run exactly this."""

import time
from dataclasses import replace
from typing import get_args

import numpy as np

from sunahead.arrays import State
from sunahead.camera.mask_file import load_mask
from sunahead.config import Config
from sunahead.forecast.forecaster import Forecaster
from sunahead.forecast.predictor import Predictor
from sunahead.frame import Frame
from sunahead.learned import nest, part_of
from sunahead.mount import Mount
from sunahead.report import Forecast, Method, Reference, Report, Sun, SunHint
from sunahead.scene import FrameScene, as_point
from sunahead.sky.daylight import is_dark
from sunahead.sky.fisheye import LensFinder
from sunahead.sky.lens import Lens
from sunahead.sky.reader import SkyReader
from sunahead.solar.model import SolarModel
from sunahead.status import DEGRADING, NO_FLAGS, Flag, Status
from sunahead.stopwatch import Lap, Stopwatch

_FRAMES_TO_FORECAST = 4
_FRAMES_TO_MISS_SUN = 10


class Pipeline:
    def __init__(self, config: Config, *, compare: bool = False) -> None:
        """`compare` runs every method beside the configured one."""
        self.stage_s: dict[str, float] = {}
        self._config = config
        self._compare = compare
        self._mask = load_mask(config.sky.mask) if config.sky.mask else None
        self._solar = SolarModel(config.site, config.plant) if config.site else None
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
            report = self._look(frame, hint, watch.lap, shed_dmd=shed_dmd)
        if self._solar:
            report = self._solar.annotate(report, reference)
            watch.lap("watts")
        self.stage_s = watch.stage_s
        return report

    def state(self) -> State:
        return nest(
            mount=self._mount.state(),
            sky=self._reader.state() if self._reader else self._saved_sky,
            solar=self._solar.state() if self._solar else {},
            **{name: each.verification.state() for name, each in self._predictors.items()},
        )

    def restore(self, state: State) -> None:
        """Call before the first frame. Parts that do not fit the config are left out."""
        self._mount.restore(part_of(state, "mount"))
        self._saved_sky = part_of(state, "sky")
        for name, predictor in self._predictors.items():
            predictor.verification.restore(part_of(state, name))
        if self._solar:
            self._solar.restore(part_of(state, "solar"))

    def _forget(self) -> None:
        """Start afresh, as for a new camera."""
        settings = self._config.forecast
        methods: tuple[Method, ...] = get_args(Method) if self._compare else (settings.method,)
        self._predictors = {name: Predictor(name, settings.warning_window_s) for name in methods}
        self._saved_sky = {}
        self._lens: Lens | None = None
        self._reader: SkyReader | None = None
        self._plane: tuple[Lens, Forecaster] | None = None
        self._frames = 0

    def _reader_for(self, frame: Frame) -> SkyReader:
        lens = self._lens_finder.lens_for(frame.pixels, frame.time_s)
        if self._reader is None or lens is not self._lens:
            if not self._mount.takes(lens):
                self._forget()
            self._lens, self._reader = lens, SkyReader(lens, self._mask, self._config.sky.sun)
            self._reader.restore(self._saved_sky)
            self._plane = None
        return self._reader

    def _forecaster_for(self, lens: Lens) -> Forecaster:
        before, forecaster = self._plane or (lens, Forecaster(lens.plane_shape, self._predictors))
        if lens is not before:
            forecaster.zoom(lens.height_px / before.height_px)
        self._plane = lens, forecaster
        return forecaster

    def _look(self, frame: Frame, hint: SunHint, lap: Lap, *, shed_dmd: bool) -> Report:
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

        forecaster = self._forecaster_for(lens)
        situation = forecaster.observe(cloud_map, step_s, lap, shed_dmd=shed_dmd)
        forecasts = forecaster.forecast(situation, step_s, lap)
        self._frames += 1

        method = self._config.forecast.method
        weights = {name: each.verification.weights for name, each in self._predictors.items()}
        scene = FrameScene(lens, reader.sky, situation, method, weights)
        horizon = lens.horizon
        report = Report(
            frame,
            Status.STARTING,
            sun=sun,
            wind=scene.wind(),
            cloud_cover=float(np.mean(situation.sky.cloud[situation.sky.in_view] > 0.5)),
            fisheye=((horizon.x, horizon.y), horizon.radius) if horizon else None,
            skill=self._predictors[method].verification.skill(),
            scene=scene,
        )
        if hint.night and not seen:
            report = replace(report, status=Status.NIGHT)
        elif forecasts and self._frames >= _FRAMES_TO_FORECAST:
            flags = self._advice(forecasts[method])
            flags |= Flag.OVER_BUDGET if shed_dmd else NO_FLAGS
            flags |= Flag.FIT_FAILED if situation.evolution.failed else NO_FLAGS
            flags |= Flag.SUN_COASTING if reader.sun and reader.sun.unsure else NO_FLAGS
            report = replace(
                report,
                status=Status.DEGRADED if flags & DEGRADING else Status.OK,
                flags=flags,
                forecast=forecasts[method],
                by_method=forecasts if self._compare else {},
            )
        elif self._frames >= _FRAMES_TO_MISS_SUN:
            report = replace(report, status=Status.NO_SUN)
        lap("report")
        return report

    def _advice(self, forecast: Forecast) -> Flag:
        settings = self._config.forecast
        learning = self._predictors[settings.method].verification.is_learning
        flags = Flag.LEARNING if learning else NO_FLAGS
        return flags | Flag.SHORT_VIEW if forecast.horizon_s < settings.warning_window_s else flags


def _sun_in_picture(reader: SkyReader) -> Sun | None:
    if reader.sun is None:
        return None
    centre = reader.sun.position
    position, rim = reader.lens.view_to_picture(np.array([centre, centre + reader.sun.glare_px]))
    return Sun(as_point(position), float(rim[0] - position[0]), reader.sun.seen)
