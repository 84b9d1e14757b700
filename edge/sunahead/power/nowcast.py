"""The forecast from a reading: its expected course, and the quantiles about it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.verification import Verification
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.maths.sampling import ramp
from sunahead.power import history
from sunahead.power.band_width import BandWidth
from sunahead.power.distribution import LEVELS, Distribution
from sunahead.power.footprint import FootprintCover
from sunahead.power.history import LEAST_SHARE, LONGEST_STEP_S, PowerHistory
from sunahead.power.quantile_network import (
    KNOTS_S,
    LOWEST_LEVELS,
    QuantileNetwork,
    Ratios,
    setting_features,
)
from sunahead.power.regression import BETWEEN_KNOTS, KNOT_COLUMNS, PREDICTORS, ChangeRegression
from sunahead.report import LEADS_S

_BRIGHTEST_EDGE = 1.25
_STEADY = (0.015, 0.04)  # the variability of a steady reading, and of one under clouds
_DIFFUSE_PER_BEAM = 1 / 3
"""DNI falls to 0, which has no ratio. With this much added, it behaves like a plant's power."""
_OF_DARKEST = np.interp(LEVELS, [0, 0.1, 0.5], [0.4, 0.75, 0.9])
"""No quantile is lower than this share of the darkest shade that is known."""
_SOME_CLOUD = 0.1
_BEYOND_LOWEST = 0.7  # the least of a window, over its lowest quantile


@dataclass(frozen=True)
class PowerForecast:
    """In the reference's unit."""

    distribution: Distribution
    meter_alone: Series
    steadiness: float
    """1 if the reading has shown no cloud for 20 minutes, and 0 under broken cloud."""
    predictors: Array | None
    """(lead, predictor), if the camera had a part."""

    @classmethod
    def constant(cls, value: float) -> "PowerForecast":
        series = np.full(len(LEADS_S), value)
        return cls(
            Distribution(series, series, series, np.full(len(LEVELS), value)), series, 0, None
        )


class _RecentCourse(NamedTuple):
    """What the reading's history says by itself. Values are shares of the clear-sky value."""

    features: Array
    ratios: Ratios
    change: Series
    trend: float
    lowest: float
    steadiness: float


class PowerNowcaster:
    def __init__(self, side_m: float, settings: ForecastSettings) -> None:
        self.regression, self.verification = ChangeRegression(side_m), Verification()
        self._network, self._history = QuantileNetwork.load(), PowerHistory()
        self._band_width = BandWidth()
        self._side_m, self._window_s = side_m, settings.warning_window_s
        self._only_holds = settings.method == "persistence"
        self._updated_s, self._step_s = -math.inf, LONGEST_STEP_S

    @property
    def has_history(self) -> bool:
        return bool(self._history)

    def restart(self) -> None:
        """The clear-sky value has leapt, so earlier shares say nothing of the later ones."""
        self._history = PowerHistory()
        self._drop_pending()

    def update(self, time_s: float, value: float, light: ClearAndShaded, rating: float) -> None:
        """Take in a new value of what the plant could give."""
        share = float(share_of(value, light)[0])
        self._step_s, self._updated_s = time_s - self._updated_s, time_s
        self._history.add(time_s, share)
        self._recent = self._summarise(light.clear[0] / rating)
        if self._step_s > LONGEST_STEP_S:
            self._drop_pending()
        self.regression.update(time_s, self._step_s, share)
        self._band_width.update(time_s, self._step_s, share)

    def record_forecast(
        self, time_s: float, forecast: PowerForecast, light: ClearAndShaded
    ) -> None:
        """Skip training while the power is steady, or the camera's weights decay to zero."""
        served, sample_weight = forecast.distribution, 1 - forecast.steadiness
        shares = share_of(served.expected, light)
        self.verification.check(time_s, min(self._step_s, LONGEST_STEP_S), shares, sample_weight)
        if forecast.predictors is not None:
            self.regression.record_forecast(time_s, forecast.predictors, shares[0], sample_weight)
            p10, p90 = (share_of(each, light) for each in (served.p10, served.p90))
            self._band_width.record_forecast(time_s, p10, p90, sample_weight)

    def forecast(
        self, start: float, light: ClearAndShaded, cover: FootprintCover | None
    ) -> PowerForecast:
        """With no `cover`, it is from the meter alone. It needs a history."""
        diffuse = _diffuse(light)
        start = start + diffuse[0]
        light = ClearAndShaded(light.clear + diffuse, light.shade + diffuse)
        course = np.maximum(light.at(np.clip(light.csi_of(start), 0, 1)), 1e-3 * light.clear)
        held, recent = start * course / course[0], self._recent
        # However unsure a cloud's timing is, its shade is seldom much darker than those before it.
        darkest = np.minimum(np.minimum(light.shade, recent.lowest * light.clear), held)
        least, most = _OF_DARKEST[-1] * darkest, np.maximum(held, _BRIGHTEST_EDGE * light.clear)

        expected = meter_alone = np.clip(held + recent.change * light.clear, least, most)
        predictors, ratios = None, recent.ratios
        if cover and not self._only_holds:
            predictors = _predictors(recent, start, light, cover)
            expected = np.clip(
                held + self.regression.forecast(predictors) * light.clear, least, most
            )
            floored = np.maximum([expected, held], LEAST_SHARE * light.clear)[:, KNOT_COLUMNS]
            ratios = self._network.ratios(recent.features, floored[0] / floored[1])
            widths = self._band_width.factors
            ratios = ratios._replace(below=ratios.below**widths, above=ratios.above**widths)

        window = self._window_s >= LEADS_S
        below, above = (1 + BETWEEN_KNOTS @ (each - 1) for each in (ratios.below, ratios.above))
        p10 = np.maximum(expected * below, _OF_DARKEST[LEVELS <= 0.1][-1] * darkest)
        rows = np.array([expected, p10, np.minimum(expected * above, most), meter_alone])
        expected, p10, p90, meter_alone = np.maximum(rows - diffuse, 0)
        lowest = held[window].min() * self._lowest_ratios(ratios)
        lowest = np.maximum(lowest, _OF_DARKEST * darkest[window].min()) - diffuse[0]
        distribution = Distribution.of(expected, p10, p90, lowest, window)
        return PowerForecast(distribution, meter_alone, recent.steadiness, predictors)

    def _drop_pending(self) -> None:
        self.regression.pending.clear()
        self._band_width.pending.clear()

    def _summarise(self, clear_share: float) -> _RecentCourse:
        shares = self._history.shares()
        setting = setting_features(
            *np.array([*self._history.sampling_s(), self._side_m, clear_share])
        )
        features = np.concatenate([history.history_features(shares), setting])
        ratios = self._network.ratios(features)
        variability, trend = float(history.variability(shares)), float(history.trend(shares))
        change = (
            BETWEEN_KNOTS @ ratios.change_weights @ [variability, trend] * (not self._only_holds)
        )
        steadiness, lowest = 1 - float(ramp(variability, *_STEADY)), float(shares.min())
        return _RecentCourse(features, ratios, change, trend, lowest, steadiness)

    def _lowest_ratios(self, ratios: Ratios) -> Array:
        """For the warning window, at `LEVELS`."""
        lowest = [np.interp(self._window_s, KNOTS_S, each) for each in ratios.lowest.T]
        return np.asarray(
            np.interp(LEVELS, [0, *LOWEST_LEVELS, 1], [_BEYOND_LOWEST * lowest[0], *lowest, 1])
        )


def share_of(values: Series | float, light: ClearAndShaded) -> Series:
    """Of the clear-sky value at each lead."""
    diffuse = _diffuse(light)
    return np.asarray((values + diffuse) / (light.clear + diffuse))


def _predictors(
    recent: _RecentCourse, start: float, light: ClearAndShaded, cover: FootprintCover
) -> Array:
    """(lead, predictor), in the order of `PREDICTORS`."""
    csi, clearness, beam = cover.csi, cover.clearness, 1 - light.shade / light.clear
    gap, map_gap = ((light.now(each[0]) - start) / light.clear[0] for each in (csi, clearness))
    # A clear sky has its own shades of blue, which say nothing of the light.
    near_cloud = ramp(1 - np.minimum(clearness, clearness[0]), 0, _SOME_CLOUD)
    blueness = near_cloud * (cover.blueness - cover.blueness[0])
    columns = {
        "meter_alone": recent.change,
        "trend": recent.trend,
        "sun": beam * (csi - csi[0]),
        "contrast": beam * 4 * csi * (1 - csi) * (csi - 0.5),
        "gap": gap,
        "gap_in_sun": gap * csi,
        "map": beam * (clearness - clearness[0]),
        "map_gap": map_gap,
        "blueness": blueness,
        "blueness_in_cloud": blueness * (1 - clearness) * (1 - clearness[0]),
    }
    return np.column_stack(np.broadcast_arrays(*(columns[name] for name in PREDICTORS)))


def _diffuse(light: ClearAndShaded) -> Series:
    return np.asarray(light.clear * (0 if light.shade[0] > 0 else _DIFFUSE_PER_BEAM))
