"""From the quantity that the reference measures to irradiance and watts."""

from dataclasses import replace

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.site_settings import PlantSettings
from sunahead.geometry.almanac import Limits, Outlook
from sunahead.power.band import chance_from_picture, chance_from_reading, from_picture
from sunahead.power.holding import Hold
from sunahead.power.model import Configured, Estimate
from sunahead.report import LEADS_S, Band, Forecast, Power

KINDS = ("ghi", "poa", "dni", "ac_power")
"""In the order by which saved files number them."""
USUAL_SHADE = 0.25
_CORRECTS = {
    "dni": {"dni", "ghi", "poa", "ac_power"},
    "ghi": {"ghi", "poa", "ac_power"},
    "poa": {"poa", "ac_power"},
    "ac_power": {"ac_power"},  # An inverter's shortfall may be dirt or a wrong kwp, not less light.
}
_FULL_SUN_W_M2 = 1000.0
_DIM = 0.005  # of the rating; shares of less than this would be mostly noise
_LOWEST_SUN_DEG = 10.0
_MODEL_DOUBT = np.array([[1], [0.95], [1.05], [0.95]])  # of watts that come from a sensor


def modelled(kind: str, outlook: Outlook) -> Limits | None:
    """None for the quantities of a plant, if there is no plant."""
    if outlook.ac_w is None and kind in ("poa", "ac_power"):
        return None
    return {"dni": outlook.dni, "ghi": outlook.ghi, "poa": outlook.poa}.get(kind, outlook.ac_w)


def configured(kind: str, outlook: Outlook, plant: PlantSettings | None) -> Configured | None:
    if (limits := modelled(kind, outlook)) is None:
        return None
    rating = 1000 * plant.total_kwp if plant and kind == "ac_power" else _FULL_SUN_W_M2
    faintest_shade = 0 if kind == "dni" else USUAL_SHADE * _DIM * rating
    lit = Limits(np.maximum(limits.clear, _DIM * rating), np.maximum(limits.shade, faintest_shade))
    return Configured(lit, rating, is_sun_high=outlook.elevation_deg >= _LOWEST_SUN_DEG)


class Light:
    """Every quantity for one frame. A reference corrects its own and those that follow from it."""

    def __init__(
        self,
        outlook: Outlook,
        plant: PlantSettings | None,
        kind: str,
        estimate: Estimate | None,
        source: Configured | None,
        area_less_point: Series | float,
    ) -> None:
        """`source` is what the estimate started from.

        `area_less_point` is the CSI over the plant less that at a sensor.
        """
        self._outlook, self._plant, self._estimate = outlook, plant, estimate
        self._kind, self._area_less_point = kind, area_less_point
        self._source = source

    def power(self, forecast: Forecast | None, window_s: float) -> Power:
        outlook, limit_w = self._outlook, self._limit_w
        power = Power(outlook.elevation_deg, outlook.azimuth_deg, self._limits("ghi").clear)
        if self._plant:
            power = replace(power, clear_ac_w=np.minimum(self._limits("ac_power").clear, limit_w))
        if forecast is None:
            return power
        ghi = self._rows("ghi", forecast, window_s)
        dni_now = self._now("dni", forecast)
        power = replace(
            power,
            ghi_w_m2=Band(*ghi[:3]),
            dni_now_w_m2=dni_now,
            dhi_now_w_m2=max(0.0, float(ghi[0, 0] - dni_now * outlook.direction[2])),
        )
        if self._plant is None:
            return power

        ac_w = np.minimum(self._rows("ac_power", forecast, window_s), limit_w)
        estimate = self._estimate if self._kind == "ac_power" else None
        if estimate and estimate.reading is not None and not estimate.hold.is_known:
            ac_w[3] = np.minimum(ac_w[3], estimate.reading)
            if estimate.hold is not Hold.FREE:
                ac_w[1] = np.minimum(ac_w[1], estimate.reading)
        followed = estimate.followed if estimate and estimate.hold is Hold.FREE else None
        return replace(
            power,
            poa_now_w_m2=self._now("poa", forecast),
            ac_w=Band(*ac_w[:3]),
            window_min_ac_p10_w=float(ac_w[3].min()),
            meter_alone_ac_w=np.minimum(followed.meter_alone, limit_w) if followed else None,
        )

    def chance_below(self, limit_w: float, forecast: Forecast, window_s: float) -> float:
        """That the AC power falls below `limit_w` at any time in the window."""
        within = window_s >= LEADS_S
        if self._estimate is None or self._estimate.followed is None:
            return chance_from_picture(limit_w, forecast, self._limits("ac_power"), within)
        expected_w, *_, cautious_w = self._rows("ac_power", forecast, window_s)[:, within]
        return chance_from_reading(limit_w, expected_w, cautious_w)

    @property
    def _limit_w(self) -> float:
        """A meter that shows more than the configured limit knows better."""
        reading = self._estimate.reading if self._estimate and self._kind == "ac_power" else None
        return max(self._plant.limit_w if self._plant else 0.0, reading or 0.0)

    def _rows(self, quantity: str, forecast: Forecast, window_s: float) -> Array:
        followed = self._estimate.followed if self._estimate else None
        if followed is None or quantity not in _CORRECTS[self._kind]:
            return from_picture(forecast, self._limits(quantity)).rows(window_s)
        rows = followed.spread.rows(window_s)
        if quantity == self._kind:
            return rows
        shift = self._area_less_point if quantity == "ac_power" else 0.0
        expected, one, other, cautious = self._converted(rows, quantity, shift) * _MODEL_DOUBT
        # With the sun behind the panels a cloud adds light, so the ends change places.
        low, high = np.min([expected, one, other], axis=0), np.max([expected, one, other], axis=0)
        return np.array([expected, low, high, np.minimum(cautious, expected)])

    def _now(self, quantity: str, forecast: Forecast) -> float:
        followed = self._estimate.followed if self._estimate else None
        if followed and quantity in _CORRECTS[self._kind]:
            return float(self._converted(followed.spread.expected, quantity)[0])
        return float(self._limits(quantity).at(forecast.csi)[0])

    def _limits(self, quantity: str) -> Limits:
        limits = modelled(quantity, self._outlook)
        assert limits is not None
        if self._estimate is None or self._source is None or quantity not in _CORRECTS[self._kind]:
            return limits
        learned, source = self._estimate.limits, self._source.limits
        shade_ratio = 1.0 if self._kind == "dni" else learned.shade / source.shade
        return Limits(limits.clear * learned.clear / source.clear, limits.shade * shade_ratio)

    def _converted(self, values: Array, quantity: str, shift: Series | float = 0.0) -> Array:
        """By way of the CSI that would give them, and the factor that is then left over."""
        limits = modelled(quantity, self._outlook)
        assert limits is not None and self._source is not None
        if quantity == self._kind:
            return values
        source = self._source.limits
        span = np.maximum(source.clear - source.shade, 1e-3 * source.clear)
        csi = np.clip((values - source.shade) / span, 0, 1)
        factor = (values + 1e-6) / (source.at(csi) + 1e-6)
        return np.asarray(limits.at(np.clip(csi + shift, 0, 1)) * factor)
