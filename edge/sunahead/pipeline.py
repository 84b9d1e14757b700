"""One frame in, one report out. The daemon and the `forecast` command both run exactly this."""

import time
from typing import get_args

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.forecast.issuer import ForecastIssuer
from sunahead.frame import Frame
from sunahead.geometry.alignment import CameraMove
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.state import nest, part_of
from sunahead.maths.stopwatch import Lap, Stopwatch, untimed
from sunahead.report import Method, Reference, Report
from sunahead.stages.analysis import SkyAnalyser
from sunahead.stages.forecasting import CameraForecast, CameraForecaster
from sunahead.stages.reporting import build_report
from sunahead.stages.watts import PowerForecaster


class Pipeline:
    def __init__(self, config: Config, *, compare: bool = False) -> None:
        """`compare` runs every method beside the configured one."""
        self.stage_s: dict[str, float] = {}
        clear_sky_model = ClearSkyModel(config.site, config.plant) if config.site else None
        self._analyser = SkyAnalyser(config.sky, config.site, clear_sky_model)
        self._camera = CameraForecaster(config.forecast, compare=compare)
        self._watts = PowerForecaster(config, clear_sky_model)
        self._issuer = ForecastIssuer(config.forecast)
        self._settings = config.forecast
        self._records: dict[str, State] = {}
        """Of each method that has been used, so that trying another one costs nothing."""

    def process(
        self, frame: Frame, *, shed_dmd: bool = False, reference: Reference | None = None
    ) -> Report:
        watch = Stopwatch(time.perf_counter)
        camera = self.forecast_sky(frame, watch.lap, shed_dmd=shed_dmd)
        report = self.serve(camera, reference, watch.lap)
        self.stage_s = watch.stage_s
        return report

    def forecast_sky(
        self, frame: Frame, lap: Lap = untimed, *, shed_dmd: bool = False
    ) -> CameraForecast:
        """The paper's method. The bench runs it once for all the plants under a sky."""
        analysis = self._analyser.analyse(frame, lap)  # The sun, the health and the cloud map.
        self._forget_what_moved(analysis.move)
        if (seen := analysis.observation) is None:
            return CameraForecast(analysis.report, analysis.clear_sky, analysis.report.status)
        clouds = self._camera.track_clouds(seen, lap, shed_dmd=shed_dmd)
        camera = self._camera.forecast_csi(analysis, seen, clouds, shed_dmd=shed_dmd)
        lap("blend")
        return camera

    def serve(
        self, camera: CameraForecast, reference: Reference | None, lap: Lap = untimed
    ) -> Report:
        """The meter's screen, the band, the watts, and last the warning."""
        issuer, watts, forecast = self._issuer, self._watts, None
        time_s, step_s = camera.report.frame.time_s, camera.step_s
        plant = watts.nowcast(camera, reference)
        lap("plant")
        band = issuer.band(time_s, step_s, plant.expected) if plant.expected else None
        lap("verification")
        power = watts.forecast_power(camera, plant, band)
        if plant.expected and band:
            forecast = issuer.issue(time_s, step_s, plant.expected, band, power.chance_of_low_power)
        lap("watts")
        report = build_report(camera, plant, power, forecast, issuer)
        report = self._analyser.with_geometry(report) if camera.clear_sky else report
        lap("report")
        return report

    def state(self) -> State:
        record = self._camera.state() | self._issuer.state()
        records = nest(**self._records | {self._settings.method: record})
        return self._analyser.state() | records | self._watts.state()

    def restore(self, state: State) -> None:
        """Call before the first frame. Parts that do not fit the config are left out."""
        self._records = {method: part_of(state, method) for method in get_args(Method)}
        self._analyser.restore(state)
        self._camera.restore(self._records[self._settings.method])
        self._issuer.restore(self._records[self._settings.method])
        self._watts.restore(state)

    def forget_plant(self) -> None:
        """Drop all that the reference has taught."""
        self._watts.forget()

    def _forget_what_moved(self, move: CameraMove) -> None:
        if move is CameraMove.LENS:
            self._records = {}
            self._camera.forget_camera()
            self._issuer = ForecastIssuer(self._settings)
        elif move:
            self._camera.forget_view()
