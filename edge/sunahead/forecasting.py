"""The second half of the pipeline: from what a frame showed to a forecast of CSI and watts."""

from dataclasses import replace
from typing import get_args

import numpy as np

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.forecast.forecaster import Forecaster
from sunahead.forecast.predictor import Predictor
from sunahead.learned import nest, part_of
from sunahead.power.model import PowerModel
from sunahead.report import Forecast, Method, Reference, Report
from sunahead.scene import FrameScene
from sunahead.sky.lens import Lens
from sunahead.sky.observation import Observation
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.stopwatch import Lap
from sunahead.sun.almanac import Almanac, Outlook

_FRAMES_TO_FORECAST = 4
_FRAMES_TO_MISS_SUN = 10


class Forecasting:
    """An `outlook` of None means that there is no site, or that the clock cannot be believed."""

    def __init__(self, config: Config, almanac: Almanac | None, *, compare: bool) -> None:
        self._settings = config.forecast
        self._compare = compare
        self._power = PowerModel(almanac, config.plant) if almanac else None
        self.forget()

    def forget(self) -> None:
        """Start afresh, as for a new camera. What is known of the plant stays."""
        settings = self._settings
        methods: tuple[Method, ...] = get_args(Method) if self._compare else (settings.method,)
        self._predictors = {name: Predictor(name, settings.warning_window_s) for name in methods}
        self._plane: tuple[Lens, Forecaster] | None = None
        self._frames = 0

    def forecast(
        self,
        seen: Observation,
        outlook: Outlook | None,
        reference: Reference | None,
        lap: Lap,
        *,
        shed_dmd: bool,
    ) -> Report:
        """The status is `starting`, `no_sun` or `ok`."""
        forecaster = self._forecaster_for(seen.lens)
        situation = forecaster.observe(seen.cloud_map, seen.step_s, lap, shed_dmd=shed_dmd)
        forecasts = forecaster.forecast(situation, seen.step_s, lap)
        self._frames += 1

        method = self._settings.method
        weights = {name: each.verification.weights for name, each in self._predictors.items()}
        scene = FrameScene(seen.lens, seen.sky, situation, method, weights)
        report = Report(
            seen.frame,
            Status.NO_SUN if self._frames >= _FRAMES_TO_MISS_SUN else Status.STARTING,
            wind=scene.wind(),
            cloud_cover=float(np.mean(situation.sky.cloud[situation.sky.in_view] > 0.5)),
            skill=self._predictors[method].verification.skill(),
            scene=scene,
        )
        if not forecasts or self._frames < _FRAMES_TO_FORECAST:
            return report
        flags = self._advice(forecasts[method])
        flags |= Flag.OVER_BUDGET if shed_dmd else NO_FLAGS
        flags |= Flag.FIT_FAILED if situation.evolution.failed else NO_FLAGS
        return replace(
            report,
            status=Status.OK,
            flags=flags,
            forecast=forecasts[method],
            by_method=forecasts if self._compare else {},
        )

    def with_power(self, report: Report, outlook: Outlook, reference: Reference | None) -> Report:
        """For every frame that has an outlook, by night too."""
        return self._power.annotate(report, outlook, reference) if self._power else report

    def state(self) -> State:
        return nest(
            solar=self._power.state() if self._power else {},
            **{name: each.verification.state() for name, each in self._predictors.items()},
        )

    def restore(self, state: State) -> None:
        """The part "solar" is there only if it was learned at this site."""
        for name, predictor in self._predictors.items():
            predictor.verification.restore(part_of(state, name))
        if self._power:
            self._power.restore(part_of(state, "solar"))

    def _forecaster_for(self, lens: Lens) -> Forecaster:
        if self._plane and self._plane[0].horizon == lens.horizon:
            before, forecaster = self._plane
            if lens is not before:
                forecaster.zoom(lens.height_px / before.height_px)
        else:
            forecaster = Forecaster(lens.plane_shape, self._predictors)
        self._plane = lens, forecaster
        return forecaster

    def _advice(self, forecast: Forecast) -> Flag:
        settings = self._settings
        learning = self._predictors[settings.method].verification.is_learning
        flags = Flag.LEARNING if learning else NO_FLAGS
        return flags | Flag.SHORT_VIEW if forecast.horizon_s < settings.warning_window_s else flags
