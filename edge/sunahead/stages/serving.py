"""The last stage: from the camera's forecast and the reference to the report that is served."""

from dataclasses import replace

from sunahead.config import Config
from sunahead.forecast.issuer import CsiSource, ForecastIssuer
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.stopwatch import Lap
from sunahead.report import Forecast, ReadingState, Reference, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead.stages.watts import AtPlant, Watts
from sunahead.status import NO_FLAGS, Flag, Status, served_status


class Serving:
    def __init__(self, config: Config, clear_sky_model: ClearSkyModel | None) -> None:
        self.watts = Watts(config, clear_sky_model)
        self._settings = config.forecast
        self.forget_camera()

    def forget_camera(self) -> None:
        """What is known of the plant stays."""
        self.issuer = ForecastIssuer(self._settings)

    def serve(self, camera: CameraForecast, sample: Reference | None, lap: Lap) -> Report:
        time_s, step_s = camera.report.frame.time_s, camera.step_s
        plant = self.watts.nowcast(camera, sample)
        lap("plant")
        band = self.issuer.band(time_s, step_s, plant.expected) if plant.expected else None
        lap("verification")
        power, chance_of_low_power = self.watts.in_watts(camera, plant, band)
        forecast = None
        if plant.expected and band:
            forecast = self.issuer.issue(time_s, step_s, plant.expected, band, chance_of_low_power)
        lap("watts")

        flags = camera.report.flags | self._flags(camera, plant, forecast)
        is_measured = Flag.CSI_FROM_REFERENCE in flags
        # With no watts to judge, the warning falls back on shade.
        is_of_shade = forecast is not None and chance_of_low_power is None
        return replace(
            camera.report,
            status=served_status(Status.OK, flags) if forecast else camera.status,
            flags=flags,
            forecast=forecast,
            wind=camera.wind,
            scene=camera.scene,
            by_method=camera.by_method if forecast else {},
            skill=self.issuer.verification.skill() if camera.expected else {},
            power=power,
            warning_below_w=None if is_of_shade else self.watts.warning_below_w,
            reference=None if plant.reading.state is ReadingState.IMPLAUSIBLE else sample,
            reading_state=plant.reading.state,
            reading_cause=plant.reading.cause,
            reference_csi=float(forecast.csi[0]) if forecast and is_measured else None,
            reference_skill=self.watts.skill(),
        )

    def _flags(self, camera: CameraForecast, plant: AtPlant, forecast: Forecast | None) -> Flag:
        flags = (
            Flag.REFERENCE_DISAGREES if plant.estimate and plant.estimate.disagrees else NO_FLAGS
        )
        if not (forecast and plant.expected and camera.expected):
            return flags
        seen_from = camera.expected.source
        sees_sun = seen_from is CsiSource.SUN
        raised = {
            Flag.SHORT_VIEW: sees_sun and forecast.horizon_s < self._settings.warning_window_s,
            Flag.LEARNING: sees_sun and self.issuer.verification.is_learning,
            Flag.SUN_UNLOCATED: seen_from is CsiSource.OVERCAST,
            Flag.SUN_OUT_OF_VIEW: seen_from is CsiSource.CLOUD_COVER,
            Flag.CSI_FROM_REFERENCE: plant.expected.source is CsiSource.REFERENCE,
            Flag.ONSET_GUESSED: forecast.onset_guessed,
        }
        return flags | camera.flags | Flag(sum(flag for flag, is_up in raised.items() if is_up))
