"""One frame in, one report out. The daemon and the `forecast` command both run exactly this."""

import time
from typing import get_args

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.geometry.alignment import Move
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.state import nest, part_of
from sunahead.maths.stopwatch import Lap, Stopwatch, untimed
from sunahead.report import Method, Reference, Report
from sunahead.stages.forecasting import CameraForecast, Forecasting
from sunahead.stages.seeing import Seeing
from sunahead.stages.serving import Serving


class Pipeline:
    def __init__(self, config: Config, *, compare: bool = False) -> None:
        """`compare` runs every method beside the configured one."""
        self.stage_s: dict[str, float] = {}
        clear_sky_model = ClearSkyModel(config.site, config.plant) if config.site else None
        self._seeing = Seeing(config.sky, config.site, clear_sky_model)
        self._forecasting = Forecasting(config.forecast, compare=compare)
        self._serving = Serving(config, clear_sky_model)
        self._method = config.forecast.method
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
        """The first half of `process`. The bench runs it once for all the plants under a sky."""
        sight = self._seeing.see(frame, lap)
        self._forget_what_moved(sight.move)
        return self._forecasting.forecast(sight, lap, shed_dmd=shed_dmd)

    def serve(
        self, camera: CameraForecast, reference: Reference | None, lap: Lap = untimed
    ) -> Report:
        """The second half: the meter, the watts, the bands and the warning."""
        report = self._serving.serve(camera, reference, lap)
        if camera.clear_sky:
            report = self._seeing.with_geometry(report)
        lap("report")
        return report

    def state(self) -> State:
        record = self._forecasting.state() | self._serving.issuer.state()
        records = nest(**self._records | {self._method: record})
        return self._seeing.state() | records | self._serving.watts.state()

    def restore(self, state: State) -> None:
        """Call before the first frame. Parts that do not fit the config are left out."""
        self._records = {method: part_of(state, method) for method in get_args(Method)}
        self._seeing.restore(state)
        self._forecasting.restore(self._records[self._method])
        self._serving.issuer.restore(self._records[self._method])
        self._serving.watts.restore(state)

    def forget_plant(self) -> None:
        """Drop all that the reference has taught."""
        self._serving.watts.forget()

    def _forget_what_moved(self, move: Move) -> None:
        if move is Move.LENS:
            self._records = {}
            self._forecasting.forget_camera()
            self._serving.forget_camera()
        elif move:
            self._forecasting.forget_view()
