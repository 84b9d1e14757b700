"""The forecast from a reading: its expected course, and the quantiles about it."""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.verification import Verification
from sunahead.geometry.almanac import ClearAndShaded
from sunahead.maths.sampling import ramp
from sunahead.power import history
from sunahead.power.distribution import LEVELS, Distribution
from sunahead.power.footprint import FootprintCover
from sunahead.power.history import LEAST_SHARE, LONGEST_STEP_S, PowerHistory
from sunahead.power.meter_faults import DARKEST_SHADE
from sunahead.power.quantile_network import (
    KNOTS_S,
    LOWEST_LEVELS,
    QuantileNetwork,
    Ratios,
    camera_features,
    setting_features,
)
from sunahead.power.regression import BETWEEN_KNOTS, KNOT_COLUMNS, ChangeRegression
from sunahead.report import LEADS_S

_BRIGHTEST_EDGE = 1.25
_STEADY = (0.015, 0.04)  # the variability of a steady reading, and of one under clouds
_DIFFUSE_PER_BEAM = 1 / 3
"""DNI falls to 0, which has no ratio. With this much added, it behaves like a plant's power."""
_OF_DARKEST = np.interp(LEVELS, [0, 0.1, 0.5], [DARKEST_SHADE, 0.7, 0.9])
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


class PowerNowcaster:
    def __init__(self, side_m: float, settings: ForecastSettings) -> None:
        self.regression, self.verification = ChangeRegression(side_m), Verification()
        self._network, self._history = QuantileNetwork.load(), PowerHistory()
        self._side_m, self._window_s = side_m, settings.warning_window_s
        self._only_holds = settings.method == "persistence"
        self._updated_s, self._step_s = -math.inf, LONGEST_STEP_S

    def restart(self) -> None:
        """The clear-sky value has leapt, so earlier shares say nothing of the later ones."""
        self._history = PowerHistory()
        self.regression.drop_pending()

    def update(self, time_s: float, value: float, light: ClearAndShaded) -> None:
        """Take in a new value of what the plant could give."""
        share = float(share_of(value, light)[0])
        self._step_s, self._updated_s = time_s - self._updated_s, time_s
        self._history.add(time_s, share)
        if self._step_s > LONGEST_STEP_S:
            self.regression.drop_pending()
        self.regression.update(time_s, self._step_s, share)

    def record_forecast(
        self, time_s: float, forecast: PowerForecast, light: ClearAndShaded
    ) -> None:
        """Skip training while the power is steady, or the camera's weights decay to zero."""
        shares = share_of(forecast.distribution.expected, light)
        sample_weight = 1 - forecast.steadiness
        self.verification.check(time_s, min(self._step_s, LONGEST_STEP_S), shares, sample_weight)
        if forecast.predictors is not None:
            self.regression.record_forecast(time_s, forecast.predictors, shares[0], sample_weight)

    def forecast(
        self, start: float, light: ClearAndShaded, rating: float, cover: FootprintCover | None
    ) -> PowerForecast:
        """With no `cover`, it is from the meter alone. Call `update` at least once before."""
        diffuse = _diffuse(light)
        start, light = (
            start + diffuse[0],
            ClearAndShaded(light.clear + diffuse, light.shade + diffuse),
        )
        course = np.maximum(light.at(np.clip(light.csi_of(start), 0, 1)), 1e-3 * light.clear)
        held = start * course / course[0]
        # No cloud takes more than the beam, and none adds much to it.
        least = np.minimum(held, DARKEST_SHADE * light.shade)
        most = np.maximum(held, _BRIGHTEST_EDGE * light.clear)

        shares = self._history.shares() if self._history else np.ones(len(history.AGES_S))
        sampling_s = self._history.sampling_s() if self._history else (0.0, 0.0)
        setting = setting_features(*np.array([*sampling_s, self._side_m, light.clear[0] / rating]))
        features = np.concatenate([history.history_features(shares), setting])
        ratios = self._network.ratios(np.concatenate([features, camera_features(None)]))
        variability = float(history.variability(shares))
        change = BETWEEN_KNOTS @ ratios.change * (0 if self._only_holds else variability)
        expected = meter_alone = np.clip(held + change * light.clear, least, most)

        predictors = None
        if cover and not self._only_holds:
            predictors = _predictors(change, float(history.trend(shares)), start, light, cover)
            expected = np.clip(
                held + self.regression.forecast(predictors) * light.clear, least, most
            )
            faint = LEAST_SHARE * light.clear
            expected_ratios = (np.maximum(expected, faint) / np.maximum(held, faint))[KNOT_COLUMNS]
            ratios = self._network.ratios(
                np.concatenate([features, camera_features(expected_ratios)])
            )

        window = self._window_s >= LEADS_S
        below, above = (1 + BETWEEN_KNOTS @ (each - 1) for each in (ratios.below, ratios.above))
        expected, p10, p90, meter_alone = np.maximum(
            np.array([expected, expected * below, np.minimum(expected * above, most), meter_alone])
            - diffuse,
            0,
        )
        # However unsure the timing of a cloud is, its shade is seldom much darker than usual.
        darkest = min(light.shade[window].min(), shares.min() * light.clear[0], start)
        lowest = np.maximum(held[window].min() * self._lowest_ratios(ratios), darkest * _OF_DARKEST)
        distribution = Distribution.of(expected, p10, p90, lowest - diffuse[0], window)
        steadiness = 1 - float(ramp(variability, *_STEADY))
        return PowerForecast(distribution, meter_alone, steadiness, predictors)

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
    change: Series, trend: float, start: float, light: ClearAndShaded, cover: FootprintCover
) -> Array:
    """(lead, predictor), in the order of `regression.PREDICTORS`."""
    beam = 1 - light.shade / light.clear
    gap = (light.now(cover.csi[0]) - start) / light.clear[0]
    seen = (beam * (each - each[0]) for each in (cover.csi, cover.clearness))
    return np.column_stack(np.broadcast_arrays(change, trend, *seen, gap))


def _diffuse(light: ClearAndShaded) -> Series:
    return np.asarray(light.clear * (0 if light.shade[0] > 0 else _DIFFUSE_PER_BEAM))
