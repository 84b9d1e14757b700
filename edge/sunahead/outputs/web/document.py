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
        **{name: number(watts, 0) for name, watts in lowest._asdict().items()},
        "reference": _reference(None if reading.status is Status.STALE else report),
        "learned": _learned(power.learned if power else None),
        "warning_below_w": number(report.warning_below_w if report else None, 0),
        "view": _view(report),
        "cloud_cover": number(report.cloud_cover if report else None, 3),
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


def _time(frame: Frame) -> str | None:
    try:
        moment = datetime.fromtimestamp(frame.unix_s, UTC)
    except (OverflowError, OSError, ValueError):
        return None
    return (moment if frame.dated else moment.replace(tzinfo=None)).isoformat(timespec="seconds")


def _forecast(forecast: Forecast | None) -> dict[str, Any]:
    def field(name: str) -> Any:
        return getattr(forecast, name) if forecast else None

    return {
        **{name: _numbers(field(name), 3) for name in ("csi", "p10", "p90", "p_shade")},
        **{n: number(field(n), 0) for n in ("horizon_s", "shade_begins_s", "shade_ends_s")},
        **{n: number(field(n), 3) for n in ("window_min_csi", "window_min_p10", "window_p_shade")},
        "warning": bool(forecast.warning) if forecast else None,
        "onset_guessed": bool(forecast.onset_guessed) if forecast else None,
    }


def _power(power: Power | None) -> dict[str, Any]:
    def field(name: str) -> Any:
        return getattr(power, name) if power else None

    return {
        **{name: number(field(name), 2) for name in ("sun_elevation_deg", "sun_azimuth_deg")},
        **{n: number(field(n), 0) for n in ("dni_now_w_m2", "dhi_now_w_m2", "poa_now_w_m2")},
        "ghi_w_m2": _band(field("ghi_w_m2"), field("clear_ghi_w_m2")),
        "ac_w": _band(field("ac_w"), field("clear_ac_w")),
        "meter_alone_ac_w": _numbers(field("meter_alone_ac_w"), 0),
        "held_back": bool(power.held_back) if power else None,
        "headroom_w": number(field("headroom_w"), 0),
        "oriented": field("oriented"),
        "calibrated_s": number(field("calibrated_s"), 0),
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
    day = learned.day if learned else None
    digits = {"clear_ratio": 3, "shade_share": 3, "lag_s": 0, "footprint_m": 0, "camera_share": 3}
    return {
        "kind": learned.kind if learned else None,
        **{n: number(getattr(learned, n) if learned else None, digits[n]) for n in digits},
        "limit_w": number(learned.limit_w if learned else None, 0),
        "size_error": number(day.size_error if day else None, 2),
        "azimuth_error_deg": number(day.azimuth_error_deg if day else None, 0),
        "day": {
            name: _numbers(getattr(day, name) if day else None, 0)
            for name in ("unix_s", "configured_ac_w", "learned_ac_w")
        },
    }


def _view(report: Report | None) -> dict[str, Any]:
    year = report.yearly_view if report else None
    return {
        "energy_share": number(year.energy_share if year else None, 3),
        "best_energy_share": number(year.best_energy_share if year else None, 3),
        "condition": report.camera_condition if report else None,
        "too_bright": bool(report.too_bright) if report else None,
    }


def _band(band: Band | None, clear: Series | None) -> dict[str, list[float | None]]:
    return {
        "expected": _numbers(band.expected if band else None, 0),
        "p10": _numbers(band.p10 if band else None, 0),
        "p90": _numbers(band.p90 if band else None, 0),
        "clear": _numbers(clear, 0),
    }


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
