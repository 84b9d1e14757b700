"""The last step: the report that is served, with its status and flags."""

from dataclasses import replace

from sunahead.forecast.issuer import CsiSource, ForecastIssuer
from sunahead.report import Forecast, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead.stages.watts import PlantNowcast, ServedPower
from sunahead.status import NO_FLAGS, Flag, Status, served_status


def build_report(
    camera: CameraForecast,
    plant: PlantNowcast,
    watts: ServedPower,
    forecast: Forecast | None,
    issuer: ForecastIssuer,
) -> Report:
    flags = camera.report.flags | _flags(camera, plant, forecast, issuer)
    is_measured = Flag.CSI_FROM_REFERENCE in flags
    # With no watts to judge, the warning falls back on shade.
    is_of_shade = forecast is not None and watts.chance_of_low_power is None
    return replace(
        camera.report,
        status=served_status(Status.OK, flags) if forecast else camera.status,
        flags=flags,
        forecast=forecast,
        wind=camera.wind,
        scene=camera.scene,
        by_method=camera.by_method if forecast else {},
        skill=issuer.verification.skill() if camera.expected else {},
        power=watts.power,
        warning_below_w=None if is_of_shade else plant.warning_below_w,
        reference=plant.reference,
        reading_state=plant.reading.state,
        reading_cause=plant.reading.cause,
        reference_csi=float(forecast.csi[0]) if forecast and is_measured else None,
        reference_skill=plant.skill,
    )


def _flags(
    camera: CameraForecast, plant: PlantNowcast, forecast: Forecast | None, issuer: ForecastIssuer
) -> Flag:
    flags = Flag.REFERENCE_DISAGREES if plant.estimate and plant.estimate.disagrees else NO_FLAGS
    if not (forecast and plant.expected and camera.expected):
        return flags
    seen_from = camera.expected.source
    sees_sun = seen_from is CsiSource.SUN
    raised = {
        Flag.SHORT_VIEW: sees_sun and forecast.horizon_s < issuer.window_s,
        Flag.LEARNING: sees_sun and issuer.verification.is_learning,
        Flag.SUN_UNLOCATED: seen_from is CsiSource.OVERCAST,
        Flag.SUN_OUT_OF_VIEW: seen_from is CsiSource.CLOUD_COVER,
        Flag.CSI_FROM_REFERENCE: plant.expected.source is CsiSource.REFERENCE,
        Flag.ONSET_GUESSED: forecast.onset_guessed,
    }
    return flags | camera.flags | Flag(sum(flag for flag, is_up in raised.items() if is_up))
