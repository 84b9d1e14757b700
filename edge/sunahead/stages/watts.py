"""The plant's part of a forecast: CSI over its footprint, then irradiance and watts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Series, State
from sunahead.config import Config
from sunahead.forecast.approach import Approach
from sunahead.forecast.warning import ShadeWarning
from sunahead.frame import Frame
from sunahead.geometry.almanac import DAY_S, Almanac, Limits, Outlook
from sunahead.power import light
from sunahead.power.follower import Followed
from sunahead.power.footprint import BlueMap, Footprint, Overhead
from sunahead.power.holding import Hold
from sunahead.power.learned_day import learned_day, solar_day
from sunahead.power.model import Configured, Estimate, PlantModel
from sunahead.power.saved import restore_model, save_model
from sunahead.power.sun_state import CLEAR_CSI
from sunahead.report import LEADS_S, Learned, LearnedDay, Reference, Report
from sunahead.sky.observation import Observation
from sunahead.status import NO_FLAGS, Flag

_SECONDS_PER_DEG = DAY_S / 360


@dataclass(frozen=True)
class AtSun:
    """The camera's forecast for its own spot."""

    seen: Observation
    approach: Approach
    csi: Series


@dataclass(frozen=True)
class AtPlant:
    csi: Series | None
    """Over the footprint. None if neither the sun nor the reference can be read."""
    estimate: Estimate | None = None
    area_less_point: Series | float = 0.0
    """How far the footprint's CSI is from that at a sensor."""
    dropped: bool = False
    """This frame's sample was an outlier."""
    configured: Configured | None = None
    """What the estimate started from."""

    @property
    def is_measured(self) -> bool:
        return self.estimate is not None and self.estimate.csi is not None


class Watts:
    def __init__(self, config: Config, almanac: Almanac | None) -> None:
        self._config, self._almanac = config, almanac
        settings = config.forecast
        self._warning = ShadeWarning(settings.warning_chance, settings.warning_hold_s)
        self._below_w = 1000 * settings.warning_below_kw if settings.warning_below_kw else None
        self.followed: Followed | None = None
        """The last forecast from a reading, for fitting the default weights."""
        self._blue_map = BlueMap()
        self._ground = Footprint(config.plant.side_m if config.plant else 0.0)
        """The plant's, while a sensor is the reference."""
        self.forget()

    def forget(self) -> None:
        self._use(PlantModel(self._config, "ac_power" if self._config.plant else "ghi"))

    def forget_view(self) -> None:
        self._blue_map = BlueMap()

    def at_plant(
        self,
        frame: Frame,
        at_sun: AtSun | None,
        outlook: Outlook | None,
        reference: Reference | None,
    ) -> AtPlant:
        if reference and reference.kind != self._model.kind:
            self._use(PlantModel(self._config, reference.kind))
        model, configured = self._model_for(frame, at_sun, outlook, reference)
        is_metered = reference is not None or model.meter.is_answering
        overhead, area_less_point = self._overhead(at_sun, model, is_metered=is_metered)
        estimate = model.estimate(frame, reference, overhead, configured) if configured else None
        self.followed = estimate.followed if estimate else None
        csi = overhead.csi if overhead else None
        if estimate and estimate.csi is not None:
            csi = estimate.csi
        csi = None if csi is None else np.clip(csi + area_less_point, 0, 1)
        return AtPlant(csi, estimate, area_less_point, model.meter.dropped, configured)

    def annotate(
        self, report: Report, at_plant: AtPlant, outlook: Outlook | None, step_s: float
    ) -> Report:
        """For every frame, by night too."""
        estimate = at_plant.estimate
        disagreement = Flag.REFERENCE_DISAGREES if estimate and estimate.disagrees else NO_FLAGS
        report = replace(
            report,
            flags=report.flags | disagreement,
            reference_skill=self._model.follower.skill(),
            # With no watts to judge, the warning falls back on shade.
            warning_below_w=None if report.forecast and outlook is None else self._below_w,
        )
        if outlook is None:
            return report
        model, window_s = self._model, self._config.forecast.warning_window_s
        source = at_plant.configured
        if source is None or not source.is_modelled:
            estimate = None
        quantities = light.Light(
            outlook, self._config.plant, model.kind, estimate, source, at_plant.area_less_point
        )
        power = quantities.power(report.forecast, window_s)
        power = replace(power, calibrated_s=model.calibration.learned_s)
        if estimate:
            power = replace(
                power,
                reference_ratio=estimate.ratio,
                held_back=estimate.hold not in (Hold.FREE, Hold.CLIPPING),
                learned=self._learned(report.frame, estimate),
            )
        forecast = report.forecast
        if forecast and self._below_w:
            chance = quantities.chance_below(self._below_w, forecast, window_s)
            warning = self._warning.update(report.frame.time_s, step_s, chance)
            forecast = replace(forecast, warning=warning, window_p_shade=chance)
        return replace(report, forecast=forecast, power=power)

    def state(self) -> State:
        return save_model(self._model, self._config) if self._almanac else {}

    def restore(self, state: State) -> None:
        if self._almanac and (model := restore_model(state, self._config)):
            self._use(model)

    def _use(self, model: PlantModel) -> None:
        self._model = model
        self._stand_in: tuple[PlantModel, Configured] | None = None
        self._noon_s = math.inf
        self._day: LearnedDay | None = None

    def _model_for(
        self,
        frame: Frame,
        at_sun: AtSun | None,
        outlook: Outlook | None,
        reference: Reference | None,
    ) -> tuple[PlantModel, Configured | None]:
        """Without a clear-sky model, a stand-in starts from the first reading in the sun."""
        kind = self._model.kind
        if outlook and (configured := light.configured(kind, outlook, self._config.plant)):
            self._turn_to_day(frame.unix_s, outlook)
            self._stand_in = None
            return self._model, configured
        is_sunny = at_sun is not None and at_sun.csi[0] >= CLEAR_CSI
        if not self._stand_in and is_sunny and reference and 0 < reference.value < math.inf:
            clear = np.full(len(LEADS_S), reference.value)
            limits = Limits(clear, clear * (0 if kind == "dni" else light.USUAL_SHADE))
            self._stand_in = PlantModel(self._config, kind), Configured(limits, is_modelled=False)
        return self._stand_in or (self._model, None)

    def _turn_to_day(self, unix_s: float, outlook: Outlook) -> None:
        noon_s = unix_s - outlook.hour_angle_deg * _SECONDS_PER_DEG
        if self._almanac and abs(noon_s - self._noon_s) > DAY_S / 2:
            self._noon_s, calibration, plant = noon_s, self._model.calibration, self._config.plant
            calibration.turn_to(solar_day(self._almanac, noon_s), unix_s)
            if plant:
                self._day = learned_day(self._almanac, noon_s, calibration, plant.limit_w)

    def _overhead(
        self, at_sun: AtSun | None, model: PlantModel, *, is_metered: bool
    ) -> tuple[Overhead | None, Series | float]:
        """Over the reference, and how far the CSI over the plant is from that."""
        if at_sun is None:
            return None, 0.0
        needs_maps = is_metered or self._ground.area_weight > 0
        if not needs_maps or self._config.forecast.method == "persistence":
            return Overhead.at_a_point(at_sun.csi), 0.0
        view = at_sun.seen, at_sun.approach, self._blue_map.update(at_sun.seen, at_sun.approach)
        overhead = model.footprint.read(*view, at_sun.csi)
        if model.kind == "ac_power" or not self._ground.area_weight:
            return overhead, 0.0
        return overhead, self._ground.read(*view, at_sun.csi).csi - overhead.csi

    def _learned(self, frame: Frame, estimate: Estimate) -> Learned | None:
        model = self._model
        if not model.calibration.learned_s:
            return None
        usual_ratio = float(model.calibration.usual_ratio(np.array([frame.unix_s]))[0])
        sees = estimate.followed is None or estimate.followed.changes.with_camera
        return Learned(
            kind=model.kind,
            clear_ratio=float(usual_ratio * model.calibration.level(frame.unix_s)),
            shade_share=float(estimate.limits.shade[0] / estimate.limits.clear[0]),
            lag_s=model.follower.lag.seconds,
            footprint_m=model.footprint.side_m,
            camera_share=model.follower.changes.camera_share if sees else 0.0,
            day=self._day,
        )
