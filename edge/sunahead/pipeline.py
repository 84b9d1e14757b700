"""One frame in, one report out. The daemon and the `forecast` command both run exactly this."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, get_args

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.maths.state import nest, part_of, without
from sunahead.maths.stopwatch import Stopwatch
from sunahead.report import Method, Point, Reference, Report
from sunahead.sky.daylight import is_dark
from sunahead.stages.forecasting import Forecasting
from sunahead.stages.overcast import is_overcast, overcast_forecast
from sunahead.stages.seeing import Seeing, Sight
from sunahead.status import NO_FLAGS, Flag, Status, served_status
from sunahead.sun.almanac import Almanac
from sunahead.sun.expectation import Expectation
from sunahead.sun.mount import Move

if TYPE_CHECKING:
    from sunahead.sun.ephemeris import Ephemeris


class Pipeline:
    def __init__(self, config: Config, *, compare: bool = False) -> None:
        """`compare` runs every method beside the configured one."""
        self.stage_s: dict[str, float] = {}
        self._compared: tuple[Method, ...] = get_args(Method) if compare else ()
        self._seeing = Seeing(config.sky)
        self._ephemeris: Ephemeris | None = None
        almanac = None
        if config.site:
            from sunahead.sun import ephemeris  # It loads scipy, which only a site needs.

            almanac = Almanac(config.site, config.plant)
            self._ephemeris = ephemeris.Ephemeris(config.site, almanac)
        self._forecasting = Forecasting(config, almanac, compare=compare)
        self._dark = False

    def process(
        self, frame: Frame, *, shed_dmd: bool = False, reference: Reference | None = None
    ) -> Report:
        watch = Stopwatch(time.perf_counter)
        expected = self._ephemeris.expect(frame) if self._ephemeris else Expectation()
        self._dark = is_dark(frame, was_dark=self._dark)
        report, clear_sighting = Report(frame, Status.NIGHT), None
        if not self._dark:
            sight = self._seeing.see(frame, expected, watch.lap)
            self._forget_what_moved(sight)
            report = self._forecasting.forecast(
                sight.observation, expected.outlook, reference, watch.lap, shed_dmd=shed_dmd
            )
            report = self._concluded(report, sight, night=expected.night)
            clear_sighting = sight.fix.clear_sighting
            watch.lap("report")
        if self._ephemeris and frame.dated:
            report = self._with_site(self._ephemeris, report, clear_sighting, reference)
            watch.lap("watts")
        self.stage_s = watch.stage_s
        return replace(report, reference=reference)

    def state(self) -> State:
        site = nest(solar=self._ephemeris.state()) if self._ephemeris else {}
        return self._seeing.state() | self._forecasting.state() | site

    def restore(self, state: State) -> None:
        """Call before the first frame. Parts that do not fit the config are left out."""
        self._seeing.restore(state)
        same_site = self._ephemeris and self._ephemeris.restore(part_of(state, "solar"))
        self._forecasting.restore(state if same_site else without(state, "solar"))

    def _forget_what_moved(self, sight: Sight) -> None:
        if sight.move:
            self._forecasting.forget()
        if sight.move is Move.SKYLINE and self._ephemeris:
            self._ephemeris.forget_orientation()

    def _concluded(self, report: Report, sight: Sight, *, night: bool) -> Report:
        """Join the forecast to what was seen, and settle the status."""
        sun, horizon = sight.fix.sun, sight.observation.lens.horizon
        report = replace(
            report,
            flags=report.flags | sight.flags,
            sun=sun,
            sun_path=sight.sun_path,
            cloud_cover=sight.observation.cloud_cover,
            fisheye=((horizon.x, horizon.y), horizon.radius) if horizon else None,
        )
        if night and not (sun and sun.seen):
            return replace(report, status=Status.NIGHT, flags=NO_FLAGS, forecast=None, by_method={})
        if is_overcast(report, sight.fix):
            shade = overcast_forecast(report, sight.fix)
            report = replace(
                report,
                status=Status.OK,
                flags=report.flags | Flag.SUN_UNLOCATED,
                forecast=shade,
                by_method=dict.fromkeys(self._compared, shade),
            )
        return replace(report, status=served_status(report.status, report.flags))

    def _with_site(
        self,
        ephemeris: "Ephemeris",
        report: Report,
        clear_sighting: Point | None,
        reference: Reference | None,
    ) -> Report:
        outlook = ephemeris.check(report, clear_sighting)
        if outlook is None:
            return replace(report, flags=report.flags | Flag.CLOCK_SUSPECT)
        return ephemeris.with_geometry(self._forecasting.with_power(report, outlook, reference))
