"""The plant's part of a forecast: CSI over its footprint, then irradiance and watts."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Series, State
from sunahead.config import Config
from sunahead.forecast.bands import CsiBand
from sunahead.forecast.issuer import CsiSource, ExpectedCsi
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearAndShaded, ClearSkyModel, ClearSkyValues
from sunahead.power import quantities
from sunahead.power.footprint import Footprint, FootprintCover
from sunahead.power.learned_day import learned_day, solar_day
from sunahead.power.model import Configured, Estimate, PlantModel
from sunahead.power.saved import CalibrationStore
from sunahead.power.screen import ScreenedReading
from sunahead.power.sun_history import CLEAR_CSI
from sunahead.report import (
    LEADS_S,
    Learned,
    LearnedDay,
    Power,
    ReadingCause,
    ReadingState,
    Reference,
)
from sunahead.stages.forecasting import CameraForecast
from sunahead.units import DAY_S

_SECONDS_PER_DEG = DAY_S / 360


@dataclass(frozen=True)
class PlantNowcast:
    expected: ExpectedCsi | None
    """Over the footprint. None if there is nothing to forecast from."""
    reading: ScreenedReading
    estimate: Estimate | None
    """None without a clear-sky model."""
    area_less_point: Series | float
    """How far the footprint's CSI is from that at a sensor."""
    reference: Reference | None
    """As it was polled, unless it is implausible."""
    skill: dict[int, float]
    warning_below_w: float | None


class ServedPower(NamedTuple):
    power: Power | None = None
    chance_of_low_power: float | None = None
    """Of less than `forecast.warning_below_kw` within the window."""


class PowerForecaster:
    def __init__(self, config: Config, clear_sky_model: ClearSkyModel | None) -> None:
        self._config, self._clear_sky_model = config, clear_sky_model
        below_kw = config.forecast.warning_below_kw
        self._below_w = 1000 * below_kw if below_kw else None
        self._window = config.forecast.warning_window_s >= LEADS_S
        self._ground = Footprint(config.plant.side_m if config.plant else 0.0)
        """The plant's, while a sensor is the reference."""
        self.forget()

    def forget(self) -> None:
        self._store = CalibrationStore(self._config)
        self._use(PlantModel(self._config, "ac_power" if self._config.plant else "ghi"))

    def nowcast(self, camera: CameraForecast, sample: Reference | None) -> PlantNowcast:
        """Screen the reading, learn from it, and join it with the camera's forecast."""
        if sample and sample.kind != self._model.kind:
            self._store.put_aside(self._model)
            self._use(self._store.take(sample.kind) or PlantModel(self._config, sample.kind))
        model, configured = self._model_for(camera, sample)
        cover, area_less_point = self._cover(camera, model)
        frame = camera.report.frame
        estimate = model.update(frame, sample, cover, configured) if configured else None
        reading = estimate.reading if estimate else model.screen_by_range(sample)
        return PlantNowcast(
            _expected(camera, sample, cover, estimate, area_less_point),
            reading,
            estimate if configured and configured.is_modelled else None,
            area_less_point,
            None if reading.state is ReadingState.IMPLAUSIBLE else sample,
            self._model.nowcaster.verification.skill(),
            self._below_w,
        )

    def forecast_power(
        self, camera: CameraForecast, plant: PlantNowcast, csi: CsiBand | None
    ) -> ServedPower:
        """For every frame, by night too."""
        if (clear_sky := camera.clear_sky) is None:
            return ServedPower()
        settings, estimate, reading = self._config.plant, plant.estimate, plant.reading
        light = quantities.Quantities(
            clear_sky, settings, self._window, self._model.kind, estimate, plant.area_less_point
        )
        is_limited = reading.state is ReadingState.LIMITED and self._model.kind == "ac_power"
        power = Power(
            clear_sky.elevation_deg,
            clear_sky.azimuth_deg,
            light.light("ghi").clear,
            clear_ac_w=np.minimum(light.light("ac_power").clear, light.limit_w)
            if settings
            else None,
            calibrated_s=self._model.calibration.learned_s,
            reference_ratio=estimate.ratio if estimate else None,
            held_back=is_limited and reading.cause is not ReadingCause.AC_LIMIT,
            learned=self._learned(camera.report.frame, estimate),
        )
        if csi is None:
            return ServedPower(power)
        ghi = light.distribution("ghi", csi)
        dni_now = light.now("dni", csi)
        dhi_now = max(0.0, float(ghi.expected[0] - dni_now * clear_sky.direction[2]))
        power = replace(power, ghi_w_m2=ghi.band, dni_now_w_m2=dni_now, dhi_now_w_m2=dhi_now)
        if settings is None:
            return ServedPower(power)
        ac_w = light.ac_w(csi)
        power = replace(
            power,
            poa_now_w_m2=light.now("poa", csi),
            ac_w=ac_w.band,
            window_min_ac_p10_w=ac_w.cautious,
            meter_alone_ac_w=light.meter_alone_ac_w,
            headroom_w=max(ac_w.cautious - (reading.value or 0), 0) if power.held_back else None,
        )
        below_w = self._below_w
        return ServedPower(power, ac_w.chance_below(below_w) if below_w else None)

    def state(self) -> State:
        return self._store.state(self._model if self._clear_sky_model else None)

    def restore(self, state: State) -> None:
        self._store.restore(state)
        if model := self._store.take():
            self._use(model)

    def _use(self, model: PlantModel) -> None:
        self._model = model
        self._stand_in: tuple[PlantModel, Configured] | None = None
        self._noon_s = math.inf
        self._day: LearnedDay | None = None

    def _model_for(
        self, camera: CameraForecast, sample: Reference | None
    ) -> tuple[PlantModel, Configured | None]:
        """Without a clear-sky model, a stand-in starts from the first reading in the sun."""
        kind, clear_sky = self._model.kind, camera.clear_sky
        if clear_sky and (configured := quantities.configured(kind, clear_sky, self._config.plant)):
            self._turn_to_day(camera.report.frame.unix_s, clear_sky)
            self._stand_in = None
            return self._model, configured
        is_sunny = camera.upwind and camera.expected and camera.expected.csi[0] >= CLEAR_CSI
        value = self._model.screen_by_range(sample).value or 0.0
        if not self._stand_in and is_sunny and value > 0:
            clear = np.full(len(LEADS_S), value)
            light = ClearAndShaded(clear, clear * (0 if kind == "dni" else quantities.USUAL_SHADE))
            configured = Configured(light, value, is_modelled=False)
            self._stand_in = PlantModel(self._config, kind), configured
        return self._stand_in or (self._model, None)

    def _turn_to_day(self, unix_s: float, clear_sky: ClearSkyValues) -> None:
        noon_s = unix_s - clear_sky.hour_angle_deg * _SECONDS_PER_DEG
        if self._clear_sky_model and abs(noon_s - self._noon_s) > DAY_S / 2:
            self._noon_s, shading_map = noon_s, self._model.calibration.shading_map
            shading_map.turn_to(solar_day(self._clear_sky_model, noon_s))
            if plant := self._config.plant:
                self._day = learned_day(self._clear_sky_model, noon_s, shading_map, plant.limit_w)

    def _cover(
        self, camera: CameraForecast, model: PlantModel
    ) -> tuple[FootprintCover | None, Series | float]:
        """Over the reference, and how far the CSI over the plant is from that."""
        if camera.upwind is None or camera.expected is None:
            return None, 0.0
        csi, sky_cover = camera.expected.csi, camera.report.cloud_cover or 0.0
        if self._config.forecast.method == "persistence":
            return FootprintCover(csi, csi, sky_cover, np.zeros_like(csi)), 0.0
        view = camera.upwind, csi, sky_cover, camera.step_s
        cover = model.footprint.read(*view)
        if model.kind == "ac_power" or not self._ground.area_weight:
            return cover, 0.0
        return cover, self._ground.read(*view).csi - cover.csi

    def _learned(self, frame: Frame, estimate: Estimate | None) -> Learned | None:
        model = self._model
        if estimate is None or not model.calibration.learned_s:
            return None
        usual_ratio = float(model.calibration.shading_map.at(np.array(frame.unix_s)))
        is_blind = estimate.forecast is not None and estimate.forecast.predictors is None
        return Learned(
            kind=model.kind,
            clear_ratio=usual_ratio * model.performance_ratio,
            shade_share=float(estimate.light.shade[0] / estimate.light.clear[0]),
            lag_s=model.lag.lag_s,
            footprint_m=model.footprint.side_m,
            camera_share=0.0 if is_blind else model.nowcaster.regression.camera_share,
            day=self._day,
            limit_w=estimate.learned_limit_w,
        )


def _expected(
    camera: CameraForecast,
    sample: Reference | None,
    cover: FootprintCover | None,
    estimate: Estimate | None,
    area_less_point: Series | float,
) -> ExpectedCsi | None:
    """From the reading if that tells of the sky, and else from the picture."""
    if (seen := camera.expected) is None:
        return None
    # Without a site or a reference, only an overcast sky is sure to be day.
    is_unfounded = seen.source is CsiSource.CLOUD_COVER and not (camera.clear_sky or sample)
    if is_unfounded or not (camera.is_settled or seen.source is CsiSource.OVERCAST):
        return None
    if cover:
        seen = replace(seen, csi=np.clip(cover.csi + area_less_point, 0, 1))
    if not (estimate and estimate.forecast and estimate.csi is not None):
        return seen
    return replace(
        seen,
        csi=np.clip(estimate.csi + area_less_point, 0, 1),
        source=CsiSource.REFERENCE,
        camera_csi=None if estimate.forecast.predictors is None else seen.csi,
        steadiness=estimate.forecast.steadiness,
    )
