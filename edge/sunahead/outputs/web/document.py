"""The JSON of /api/forecast. Every key is always there; no value is null or an empty list."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from sunahead.arrays import Series
from sunahead.frame import Frame
from sunahead.outputs.problems import names_of, problems_of
from sunahead.outputs.snapshot import Reading, RelayState, lowest_power
from sunahead.report import LEADS_S, SKILL_LEADS_S, Band, Forecast, Learned, Power, Report
from sunahead.status import Status

VERSION = 1


def forecast_document(reading: Reading) -> dict[str, Any]:
    report = reading.report
    power = report.power if report else None
    lowest = lowest_power(power, reading.warning_window_s)
    return {
        "version": VERSION,
        "status": reading.status.label,
        "flags": [str(flag.name).lower() for flag in reading.flags],
        "sequence": reading.sequence,
        "time": report and _time(report.frame),
        "age_s": number(reading.age_s, 1),
        "lead_s": LEADS_S.tolist(),
        "window_s": reading.warning_window_s,
        **_forecast(report.forecast if report else None),
        **_power(power),
        **_fields(lowest, 0, *lowest._fields),
        "reference": _reference(None if reading.status is Status.STALE else report),
        "learned": _learned(power.learned if power else None),
        **_fields(report, 0, "warning_below_w"),
        "view": _view(report),
        **_fields(report, 3, "cloud_cover"),
        "wind_from_deg": number(report.wind.from_deg if report and report.wind else None, 0),
        "skill": _skill(report.skill if report else {}),
        "reference_skill": _skill(report.reference_skill if report else {}),
        "relay": _relay(reading.relay),
        "health": _health(reading),
    }


def number(value: float | None, digits: int) -> float | None:
    """JSON has no NaN, and no use for a float32's seventeen digits."""
    if value is None or not math.isfinite(value):
        return None
    return round(float(value), digits) if digits else round(float(value))


def _numbers(values: Series | None, digits: int) -> list[float | None]:
    return [] if values is None else [number(value, digits) for value in values.tolist()]


def _fields(source: object, digits: int, *names: str) -> dict[str, float | None]:
    """These numbers of `source`, under their own names. All are None if it is."""
    return {name: number(getattr(source, name) if source else None, digits) for name in names}


def _series(source: object, digits: int, *names: str) -> dict[str, list[float | None]]:
    return {name: _numbers(getattr(source, name) if source else None, digits) for name in names}


def _time(frame: Frame) -> str | None:
    try:
        moment = datetime.fromtimestamp(frame.unix_s, UTC)
    except (OverflowError, OSError, ValueError):
        return None
    return (moment if frame.dated else moment.replace(tzinfo=None)).isoformat(timespec="seconds")


def _forecast(forecast: Forecast | None) -> dict[str, Any]:
    return {
        **_series(forecast, 3, "csi", "p10", "p90", "p_shade"),
        **_fields(forecast, 0, "horizon_s", "shade_begins_s", "shade_ends_s"),
        **_fields(forecast, 3, "window_min_csi", "window_min_p10", "window_p_shade"),
        "warning": forecast and bool(forecast.warning),
        "onset_guessed": forecast and bool(forecast.onset_guessed),
    }


def _power(power: Power | None) -> dict[str, Any]:
    return {
        **_fields(power, 2, "sun_elevation_deg", "sun_azimuth_deg"),
        **_fields(power, 0, "dni_now_w_m2", "dhi_now_w_m2", "poa_now_w_m2"),
        "ghi_w_m2": _band(power.ghi_w_m2, power.clear_ghi_w_m2) if power else _band(),
        "ac_w": _band(power.ac_w, power.clear_ac_w) if power else _band(),
        **_series(power, 0, "meter_alone_ac_w"),
        "held_back": power and bool(power.held_back),
        **_fields(power, 0, "headroom_w", "calibrated_s"),
        "oriented": power and power.oriented,
    }


def _reference(report: Report | None) -> dict[str, Any]:
    sample, power = (report.reference, report.power) if report else (None, None)
    return {
        "kind": sample.kind if sample else None,
        "value": number(sample.value if sample else None, 0),
        "limited": bool(sample.limited) if sample else None,
        "state": report.reading_state if report else None,
        "cause": report.reading_cause if report else None,
        "csi": number(report.reference_csi if report else None, 3),
        "ratio": number(power.reference_ratio if power else None, 3),
    }


def _learned(learned: Learned | None) -> dict[str, Any]:
    day = learned and learned.day
    return {
        "kind": learned and learned.kind,
        **_fields(learned, 3, "clear_ratio", "shade_share", "camera_share"),
        **_fields(learned, 0, "lag_s", "footprint_m", "limit_w"),
        **_fields(day, 2, "size_error"),
        **_fields(day, 0, "azimuth_error_deg"),
        "day": _series(day, 0, "unix_s", "configured_ac_w", "learned_ac_w"),
    }


def _view(report: Report | None) -> dict[str, Any]:
    return {
        **_fields(report and report.yearly_view, 3, "energy_share", "best_energy_share"),
        "condition": report and report.camera_condition,
        "too_bright": report and bool(report.too_bright),
    }


def _band(band: Band | None = None, clear: Series | None = None) -> dict[str, list[float | None]]:
    return _series(band, 0, "expected", "p10", "p90") | {"clear": _numbers(clear, 0)}


def _skill(skill: Mapping[int, float]) -> dict[str, float | None]:
    return {str(lead_s): number(skill.get(lead_s), 3) for lead_s in SKILL_LEADS_S}


def _relay(relay: RelayState | None) -> dict[str, Any]:
    return {
        "on": bool(relay.on) if relay else None,
        "reason": relay.reason if relay else None,
        "held_s": number(relay.held_s if relay else None, 0),
        "fault": relay.fault if relay else None,
    }


def _health(reading: Reading) -> dict[str, Any]:
    health = reading.health
    return {
        "problems": names_of(problems_of(reading)),
        "cycle_s": number(health.cycle_s, 4),
        "budget_s": number(health.budget_s, 4),
        "missed_deadlines": health.missed_deadlines,
        "dropped_frames": health.dropped_frames,
        "bad_frames": health.bad_frames,
        "reconnects": health.reconnects,
        "camera_fault": health.camera_fault,
        "storage_fault": health.storage_fault,
        "reload_fault": health.reload_fault,
        "meter_fault": reading.peers.meter_fault,
        "mqtt_fault": reading.peers.mqtt_fault,
    }
