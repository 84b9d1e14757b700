"""From the quantity that the reference measures to irradiance and watts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunahead.arrays import Array, Mask, Series
from sunahead.config.site_settings import PlantSettings
from sunahead.forecast.bands import CsiBand
from sunahead.geometry.clear_sky_model import ClearAndShaded, ClearSkyValues
from sunahead.power.distribution import LEVELS, Distribution, lowest_from_shade
from sunahead.power.model import Configured, Estimate
from sunahead.power.sun_history import CLEAR_CSI
from sunahead.report import ReadingCause, ReadingState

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
_MODEL_ERROR = 0.05  # of watts that come from a sensor
_LIFTABLE_LIMITS = (ReadingCause.ANNOUNCED_LIMIT, ReadingCause.DECLARED_LIMIT)


def modelled(kind: str, clear_sky: ClearSkyValues) -> ClearAndShaded | None:
    """None for the quantities of a plant, if there is no plant."""
    if clear_sky.ac_w is None and kind in ("poa", "ac_power"):
        return None
    return {"dni": clear_sky.dni, "ghi": clear_sky.ghi, "poa": clear_sky.poa}.get(
        kind, clear_sky.ac_w
    )


def configured(
    kind: str, clear_sky: ClearSkyValues, plant: PlantSettings | None
) -> Configured | None:
    if (light := modelled(kind, clear_sky)) is None:
        return None
    rating = 1000 * plant.total_kwp if plant and kind == "ac_power" else _FULL_SUN_W_M2
    faintest_shade = 0 if kind == "dni" else USUAL_SHADE * _DIM * rating
    lit = ClearAndShaded(
        np.maximum(light.clear, _DIM * rating), np.maximum(light.shade, faintest_shade)
    )
    return Configured(lit, rating, is_sun_high=clear_sky.elevation_deg >= _LOWEST_SUN_DEG)


@dataclass(frozen=True)
class Quantities:
    """Every quantity for one frame. A reference corrects its own and those that follow from it."""

    clear_sky: ClearSkyValues
    plant: PlantSettings | None
    window: Mask
    """The leads within the warning window."""
    kind: str
    estimate: Estimate | None
    area_less_point: Series | float
    """The CSI over the plant, less that at a sensor."""

    def light(self, quantity: str) -> ClearAndShaded:
        """In sun and in shade, with what the reference has taught."""
        light = self._modelled(quantity)
        if self.estimate is None or quantity not in _CORRECTS[self.kind]:
            return light
        learned, source = self.estimate.light, self._source
        shade_ratio = 1.0 if self.kind == "dni" else learned.shade / source.shade
        return ClearAndShaded(light.clear * learned.clear / source.clear, light.shade * shade_ratio)

    def distribution(self, quantity: str, csi: CsiBand) -> Distribution:
        forecast = self.estimate.forecast if self.estimate else None
        light = self.light(quantity)
        if forecast is None or quantity not in _CORRECTS[self.kind]:
            return Distribution.from_csi(csi, light, self.window)
        result = forecast.distribution
        if quantity != self.kind:
            result = self._converted(result, quantity)
        if forecast.steadiness and forecast.predictors is not None and csi.csi[0] >= CLEAR_CSI:
            # A steady reading knows nothing of clouds, so the camera's chance of shade holds.
            shaded = lowest_from_shade(csi.window_p_shade, light, self.window)
            drop = np.maximum(result.lowest - shaded, 0) * (csi.window_p_shade >= LEVELS)
            lowest = np.maximum.accumulate(result.lowest - forecast.steadiness * drop)
            result = replace(result, lowest=lowest)
        return result

    def now(self, quantity: str, csi: CsiBand) -> float:
        forecast = self.estimate.forecast if self.estimate else None
        if forecast is None or quantity not in _CORRECTS[self.kind]:
            return self.light(quantity).now(csi.csi[0])
        value = forecast.distribution.expected[0]
        return float(value if quantity == self.kind else self._convert(value, quantity, 0))

    def ac_w(self, csi: CsiBand) -> Distribution:
        """Within the plant's limits. Needs a plant."""
        result = self.distribution("ac_power", csi).map(lambda w: np.minimum(w, self.limit_w))
        reading = self.estimate.reading if self.estimate and self.kind == "ac_power" else None
        if reading is None or reading.value is None or reading.cause in _LIFTABLE_LIMITS:
            return result
        # The window begins now, so no doubt about a reading may put its lowest above that reading.
        return replace(result, lowest=np.minimum(result.lowest, reading.value))

    @property
    def meter_alone_ac_w(self) -> Series | None:
        estimate = self.estimate if self.kind == "ac_power" else None
        if estimate and estimate.forecast and estimate.reading.state.is_available_power:
            return np.asarray(np.minimum(estimate.forecast.meter_alone, self.limit_w))
        return None

    @property
    def limit_w(self) -> float:
        """A meter that shows more than the configured limit knows better."""
        limit_w = self.plant.limit_w if self.plant else 0.0
        if self.estimate is None or self.kind != "ac_power":
            return limit_w
        reading = self.estimate.reading
        is_believed = reading.state is not ReadingState.IMPLAUSIBLE
        if is_believed and reading.cause not in _LIFTABLE_LIMITS:
            limit_w = self.estimate.learned_limit_w or limit_w
        return max(limit_w, reading.value or 0.0)

    def _modelled(self, quantity: str) -> ClearAndShaded:
        light = modelled(quantity, self.clear_sky)
        assert light is not None
        return light

    @cached_property
    def _source(self) -> ClearAndShaded:
        source = configured(self.kind, self.clear_sky, self.plant)
        assert source is not None
        return source.light

    def _converted(self, sensor: Distribution, quantity: str) -> Distribution:
        rows = np.array([sensor.expected, sensor.p10, sensor.p90])
        expected, *ends = self._convert(rows, quantity, slice(None))
        # With the sun behind the panels a cloud adds light, so the ends change places.
        p10, p90 = np.sort(ends, axis=0) * [[1 - _MODEL_ERROR], [1 + _MODEL_ERROR]]
        lowest = np.sort(self._convert(sensor.lowest, quantity, 0))
        lowest *= 1 - _MODEL_ERROR * np.maximum(1 - 2 * LEVELS, 0)
        return Distribution.of(expected, p10, p90, lowest, self.window)

    def _convert(self, values: Array, quantity: str, lead: int | slice) -> Array:
        """By way of the CSI that would give each value, and the factor that is then left over."""
        clear, shade = self._source.clear[lead], self._source.shade[lead]
        csi = np.clip((values - shade) / np.maximum(clear - shade, 1e-3 * clear), 0, 1)
        factor = (values + 1e-6) / (shade + csi * (clear - shade) + 1e-6)
        if quantity == "ac_power":
            csi = np.clip(csi + (self.area_less_point + np.zeros(len(self.window)))[lead], 0, 1)
        light = self._modelled(quantity)
        return np.asarray(factor * (light.shade[lead] * (1 - csi) + light.clear[lead] * csi))
