"""From CSI to irradiance and watts."""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import PlantSettings
from sunahead.power.calibration import Calibration
from sunahead.report import LEADS_S, Band, Forecast, Power, Reference
from sunahead.sun.almanac import Almanac, Limits, Outlook

_LOWEST_SUN_DEG = 10
_LEAST_CLEAR_W_M2 = 100
_CLIPPING_MARGIN = 0.02
_EXCESS_FADING = np.exp(-LEADS_S / 60)
"""Light above the clear level or below that of shade, as at a cloud's bright edge, soon passes."""


class Plant:
    """AC power against the irradiance that the panels absorb."""

    def __init__(self, settings: PlantSettings, almanac: Almanac) -> None:
        self.limit_w = 1000 * (settings.ac_limit_kw or settings.kwp)
        self._absorbed_w_m2 = almanac.tables["absorbed_w_m2"]
        self._ac_w = settings.kwp * almanac.tables["ac_w_per_kwp"]

    def ac_w(self, absorbed_w_m2: Array) -> Array:
        unclipped_w = np.interp(absorbed_w_m2, self._absorbed_w_m2, self._ac_w)
        return np.asarray(np.minimum(unclipped_w, self.limit_w))

    def absorbed_w_m2(self, ac_w: float) -> float:
        return float(np.interp(ac_w, self._ac_w, self._absorbed_w_m2))


@dataclass(frozen=True)
class Reading:
    """The reference now, and its levels. All are shares of the model's clear sky, if it has one."""

    kind: str
    share: float
    shade: float
    clear: float

    @property
    def csi(self) -> float:
        return min(max((self.share - self.shade) / (self.clear - self.shade), 0.0), 1.0)

    def share_at(self, csi: Array | float) -> Array:
        return np.asarray(self.shade + csi * (self.clear - self.shade))


def limits_measured_by(kind: str, outlook: Outlook) -> Limits:
    """The irradiance that a kind of reference sees."""
    return {"dni": outlook.dni, "ghi": outlook.ghi, "poa": outlook.poa}.get(kind, outlook.absorbed)


def is_too_dim(outlook: Outlook, limits: Limits) -> bool:
    """Whether a reference says more about the horizon and its own offset than about cloud."""
    return outlook.elevation_deg < _LOWEST_SUN_DEG or limits.clear.min() < _LEAST_CLEAR_W_M2


def light_of(reference: Reference, plant: Plant | None) -> float | None:
    """The reading in W/m², or None if it is limited. With no plant, AC power stays in W."""
    if reference.limited or not math.isfinite(reference.value):
        return None
    if reference.kind != "ac_power" or plant is None:
        return reference.value
    is_clipped = abs(reference.value / plant.limit_w - 1) <= _CLIPPING_MARGIN
    return None if is_clipped else plant.absorbed_w_m2(reference.value)


def forecast_power(
    outlook: Outlook,
    forecast: Forecast | None,
    plant: Plant | None,
    calibration: Calibration,
    reading: Reading | None = None,
) -> Power:
    """With a `reading`, the forecast starts from it, and runs between its levels."""
    if forecast is None:
        csi = np.ones((1, len(outlook.ghi.clear)))
    else:
        csi = np.array([np.ones_like(forecast.csi), forecast.csi, forecast.p10, forecast.p90])
    if reading:
        csi[1:, 0] = reading.csi
        kind, correction = reading.kind, _correction_by(reading, outlook, csi)
        dni, ghi, poa, absorbed = _irradiance(outlook, csi, kind, correction)
    else:
        correction = calibration.correction(csi)
        dni, ghi, poa, absorbed = _irradiance(outlook, csi, calibration.kind, correction)
    ac_w = plant.ac_w(absorbed) if plant else None
    clear_ac_w = None if ac_w is None else ac_w[0]
    if forecast is None:
        return Power(outlook.elevation_deg, outlook.azimuth_deg, ghi[0], clear_ac_w=clear_ac_w)
    return Power(
        outlook.elevation_deg,
        outlook.azimuth_deg,
        clear_ghi_w_m2=ghi[0],
        ghi_w_m2=_band(ghi[1:]),
        dni_now_w_m2=float(dni[1, 0]),
        dhi_now_w_m2=max(0.0, float(ghi[1, 0] - dni[1, 0] * outlook.direction[2])),
        poa_now_w_m2=float(poa[1, 0]) if plant else None,
        clear_ac_w=clear_ac_w,
        ac_w=None if ac_w is None else _band(ac_w[1:]),
    )


def _correction_by(reading: Reading, outlook: Outlook, csi: Array) -> Array:
    """As `Calibration.correction`. The first row of `csi` is the clear sky."""
    limits = limits_measured_by(reading.kind, outlook)
    share = reading.share_at(csi)
    share[1:] += (reading.share - reading.share_at(reading.csi)) * _EXCESS_FADING
    return np.asarray(share - limits.at(csi) / np.maximum(limits.clear, 1e-6))


def _irradiance(
    outlook: Outlook, csi: Array, kind: str | None, correction: Array
) -> tuple[Array, Array, Array, Array]:
    """DNI, GHI, POA and absorbed POA. A reference corrects its own kind and those after it."""
    if kind == "dni":
        csi = np.maximum(csi + correction, 0)
    dni, ghi = outlook.dni.at(csi), outlook.ghi.at(csi)
    poa, absorbed = outlook.poa.at(csi), outlook.absorbed.at(csi)
    if kind is None or kind == "dni":
        return dni, ghi, poa, absorbed

    measured = limits_measured_by(kind, outlook)
    light = measured.at(csi)
    gain = np.maximum(light + measured.clear * correction, 0) / np.maximum(light, 1e-6)
    if kind == "ghi":
        ghi = gain * ghi
    if kind != "ac_power":  # An inverter's shortfall may be dirt or a wrong kwp, not less light.
        poa = gain * poa
    return dni, ghi, poa, gain * absorbed


def _band(rows: Array) -> Band:
    # With the sun behind the panels a cloud adds light, so the quantiles change places.
    expected, low, high = rows
    return Band(expected, np.minimum(low, high), np.maximum(low, high))
