"""From CSI to irradiance and watts."""

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site import PlantSettings
from sunahead.power.calibration import Calibration
from sunahead.report import Band, Forecast, Power
from sunahead.sun.almanac import Almanac, Limits, Outlook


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


def limits_measured_by(kind: str, outlook: Outlook) -> Limits:
    """The irradiance that a kind of reference sees."""
    return {"dni": outlook.dni, "ghi": outlook.ghi, "poa": outlook.poa}.get(kind, outlook.absorbed)


def forecast_power(
    outlook: Outlook, forecast: Forecast | None, plant: Plant | None, calibration: Calibration
) -> Power:
    if forecast is None:
        csi = np.ones((1, len(outlook.ghi.clear)))
    else:
        csi = np.array([np.ones_like(forecast.csi), forecast.csi, forecast.p10, forecast.p90])
    dni, ghi, poa, absorbed = _irradiance(outlook, csi, calibration)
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


def _irradiance(
    outlook: Outlook, csi: Array, calibration: Calibration
) -> tuple[Array, Array, Array, Array]:
    """DNI, GHI, POA and absorbed POA. A reference corrects its own kind and those after it."""
    kind = calibration.kind
    if kind == "dni":
        csi = np.maximum(csi + calibration.correction(csi), 0)
    dni, ghi = outlook.dni.at(csi), outlook.ghi.at(csi)
    poa, absorbed = outlook.poa.at(csi), outlook.absorbed.at(csi)
    if kind is None or kind == "dni":
        return dni, ghi, poa, absorbed

    measured = limits_measured_by(kind, outlook)
    gain = calibration.corrected(measured, csi) / np.maximum(measured.at(csi), 1e-6)
    if kind == "ghi":
        ghi = gain * ghi
    if kind != "ac_power":  # An inverter's shortfall may be dirt or a wrong kwp, not less light.
        poa = gain * poa
    return dni, ghi, poa, gain * absorbed


def _band(rows: Array) -> Band:
    # With the sun behind the panels a cloud adds light, so the quantiles change places.
    expected, low, high = rows
    return Band(expected, np.minimum(low, high), np.maximum(low, high))
