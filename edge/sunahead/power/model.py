"""One model of the plant and its reference.

The meter says what the plant gives. The camera says why, and what comes next.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Series, State
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.maths.sampling import ramp
from sunahead.power.calibration import (
    BRIGHTEST_SHADE,
    USUAL_RATIOS,
    Calibration,
    at_ratio,
    is_usual,
)
from sunahead.power.footprint import Footprint, FootprintCover
from sunahead.power.history import LONGEST_STEP_S
from sunahead.power.nowcast import PowerForecast, PowerNowcaster
from sunahead.power.screen import ExpectedReading, ReadingScreen, ScreenedReading, is_in_range
from sunahead.power.sudden_change import SuddenChange
from sunahead.power.sun_history import SunHistory
from sunahead.report import LEADS_S, SHADE_CSI, ReadingCause, ReadingState, Reference

_TOO_BRIGHT_FOR_SHADE = 0.9
_PLANT_CONFIRMS_S, _SENSOR_CONFIRMS_S = 20.0, 180.0  # a sensor seldom loses light
_PICTURE_TAKES_OVER_CSI = (0.1, 0.5)
_LEAST_COMPARED_POWER = 0.4  # of the rating
_LEAP = 1.25  # of the performance ratio
_PLAIN_SUN_CSI, _NEARLY_SHADE_CSI = 0.9, 0.55
_SUSPECT_S = 300.0
_SAME_CSI = 0.1
_ORDINARY_CAUSES = (
    None,
    ReadingCause.AC_LIMIT,
    ReadingCause.ANNOUNCED_LIMIT,
    ReadingCause.DECLARED_LIMIT,
    ReadingCause.SPIKE,
)
_LONGEST_LAG_MADE_UP_S = 10.0  # more than this is distance, and no fault of the meter's


@dataclass(frozen=True)
class Configured:
    """What the config says that the reference reads, in its own unit."""

    light: ClearAndShaded
    rating: float
    is_sun_high: bool = True
    """Lower down, a reading says more of the horizon and the inverter than of cloud."""
    is_modelled: bool = True
    """False without a site or a clock. `light` is then only the first reading in the sun."""


@dataclass(frozen=True)
class Estimate:
    """What the model makes of one frame, in the reference's unit."""

    light: ClearAndShaded
    """What the reference now reads in sun and in shade."""
    reading: ScreenedReading
    forecast: PowerForecast | None = None
    """From the reading. Without it, the picture serves."""
    csi: Series | None = None
    """The same as CSI, if the sky and nothing else has set the reading."""
    ratio: float | None = None
    """The reading, over what the config and the picture lead one to expect."""
    learned_limit_w: float | None = None
    disagrees: bool = False


class PlantModel:
    """For one `kind` of reference."""

    def __init__(self, config: Config, kind: str) -> None:
        self.kind, self._is_plant = kind, kind == "ac_power"
        plant = config.plant if self._is_plant else None
        side_m = plant.side_m if plant else 0.0
        self._plant_rating_w = 1000 * plant.total_kwp if plant else math.inf
        self.footprint = Footprint(side_m)
        """Of the reference, which for a sensor is a point."""
        self.calibration, self.nowcaster = Calibration(), PowerNowcaster(side_m, config.forecast)
        self._screen, self._sun = ReadingScreen(plant), SunHistory()
        self.lag = self._screen.lag
        self._change = SuddenChange(_PLANT_CONFIRMS_S if self._is_plant else _SENSOR_CONFIRMS_S)
        self.performance_ratio = 1.0
        self._learned_at_s = self._suspect_until_s = -math.inf

    def update(
        self,
        frame: Frame,
        sample: Reference | None,
        cover: FootprintCover | None,
        configured: Configured,
    ) -> Estimate:
        """`cover` is None if the sun cannot be read."""
        time_s, sun = frame.time_s, self._sun
        sun.update(time_s, cover, 0.0 if self.lag.is_late else self.lag.lag_s)
        usual = self.calibration.usual(configured.light, frame.unix_s + LEADS_S)
        rating = configured.rating if configured.is_modelled else self._plant_rating_w
        present, learned_s = at_ratio(usual, self.performance_ratio), self.calibration.learned_s
        expected = ExpectedReading(configured.light, usual, present, rating, learned_s > 0)
        reading = self._screen.screen(time_s, sample, sun, expected)
        self._calibrate(frame, reading, expected, configured)
        reading = self._compared(reading, usual, configured)
        light = at_ratio(
            usual,
            self.performance_ratio if self._is_plant or is_usual(self.performance_ratio) else 1.0,
        )

        cover = (
            None if reading.cause is ReadingCause.BRIGHT_IN_SHADE else self._lagged(time_s, cover)
        )
        forecast = self._forecast(time_s, reading, light, configured, cover)
        csi = None
        if forecast and configured.is_sun_high:
            csi = self._as_csi(time_s, reading, forecast, light, cover)
        ratio = self._shown_ratio(sample, reading, usual)
        limit_w = None if reading.value is None else self._screen.learned_limit_w
        disagrees = configured.is_sun_high and self._disagrees(reading)
        return Estimate(light, reading, forecast, csi, ratio, limit_w, disagrees)

    def screen_by_range(self, sample: Reference | None) -> ScreenedReading:
        """All that can be said of a reading with no clear value to compare it with."""
        if sample is None:
            return ScreenedReading()
        if is_in_range(sample.value, self._plant_rating_w):
            return ScreenedReading(ReadingState.GOOD, value=sample.value)
        return ScreenedReading(ReadingState.IMPLAUSIBLE, ReadingCause.OUT_OF_RANGE)

    def state(self) -> State:
        return self.calibration.state() | self.footprint.state() | self.lag.state()

    def restore(self, state: State) -> None:
        for part in (self.calibration, self.footprint, self.lag):
            part.restore(state)

    def _calibrate(
        self,
        frame: Frame,
        reading: ScreenedReading,
        expected: ExpectedReading,
        configured: Configured,
    ) -> None:
        """Learn from a good reading, and bring the performance ratio up to date."""
        calibration, time_s, value = self.calibration, frame.time_s, reading.value
        if reading.wrong_since_s is not None:
            calibration.retract(frame.unix_s - (time_s - reading.wrong_since_s), frame.unix_s)
            self._change.forget()
        is_free = reading.state in (ReadingState.GOOD, ReadingState.FAULTED) and not reading.is_off
        if value is not None and is_free and reading.is_new:
            if configured.is_sun_high:
                ratio, is_clear = value / expected.usual.clear[0], self._sun.is_clear
                self._change.update(time_s, ratio, calibration.performance_ratio, is_clear=is_clear)
            if reading.state is ReadingState.GOOD:
                self._learn(frame, value, expected, is_sun_high=configured.is_sun_high)

        if value is not None and self._sun and self._sun.csi >= _PLAIN_SUN_CSI:
            calibrated = at_ratio(expected.usual, calibration.performance_ratio)
            if calibrated.csi_of(value) < _NEARLY_SHADE_CSI:
                self._suspect_until_s = time_s + _SUSPECT_S

        before, self.performance_ratio = self.performance_ratio, calibration.performance_ratio
        is_set_aside = value is None or reading.only_bounds
        if not is_set_aside and reading.state is not ReadingState.LIMITED:
            self.performance_ratio = self._change.performance_ratio(time_s, self.performance_ratio)
        if not 1 / _LEAP < self.performance_ratio / before < _LEAP:
            self.nowcaster.restart()

    def _learn(
        self, frame: Frame, value: float, expected: ExpectedReading, *, is_sun_high: bool
    ) -> None:
        calibration, sun, unix_s = self.calibration, self._sun, frame.unix_s
        is_sound = self._is_plant or is_usual(self.performance_ratio)
        if sun.is_clear and is_sound:
            calibration.shading_map.note(unix_s, value, expected.configured.clear[0])
        if not is_sun_high:
            return
        step_s, self._learned_at_s = frame.time_s - self._learned_at_s, frame.time_s
        calibration.learned_s += step_s if is_sound and step_s < LONGEST_STEP_S else 0.0
        if sun.is_clear:
            calibration.learn_clear(unix_s, value, expected.usual)
        elif sun.is_in_deep_shade and is_usual(self.performance_ratio):
            clear, shade = expected.present.clear[0], expected.configured.shade[0]
            calibration.learn_shade(unix_s, value, sun, clear, shade)
        if sun:
            self.footprint.refine(frame.time_s, value / expected.usual.clear[0])

    def _compared(
        self, reading: ScreenedReading, usual: ClearAndShaded, configured: Configured
    ) -> ScreenedReading:
        """Name the cause if the reading is at odds with the config or the picture."""
        if reading.value is None or not reading.state.is_available_power:
            return reading
        if not (configured.is_sun_high and configured.is_modelled):
            return reading
        clear = max(
            usual.clear[0] * max(self.performance_ratio, 1), usual.shade[0] / BRIGHTEST_SHADE
        )
        is_bright = reading.value > _TOO_BRIGHT_FOR_SHADE * clear
        is_same_sky = self._sun.range_since(reading.true_s) <= _SAME_CSI
        is_low = reading.is_off or self.performance_ratio < USUAL_RATIOS[0]
        # With the sun far to one side, a small error in the panels' angle doubles the ratio.
        is_comparable = (
            not self._is_plant or reading.value > _LEAST_COMPARED_POWER * configured.rating
        )
        if is_low or (
            self.performance_ratio > USUAL_RATIOS[1] and (is_comparable or bool(self._sun))
        ):
            cause = ReadingCause.TOO_LOW if is_low else ReadingCause.TOO_HIGH
            # A faulty sensor says nothing of the plant, but a plant's loss is its real power.
            if not self._is_plant:
                return ScreenedReading(ReadingState.IMPLAUSIBLE, cause)
            return replace(reading, cause=cause)
        if self._sun.is_in_deep_shade and is_bright and is_same_sky:
            return replace(reading, cause=ReadingCause.BRIGHT_IN_SHADE)
        return reading

    def _disagrees(self, reading: ScreenedReading) -> bool:
        if reading.state is ReadingState.LATE:
            return not self.lag.is_awaited
        return reading.state is ReadingState.FAULTED or reading.cause not in _ORDINARY_CAUSES

    def _lagged(self, time_s: float, cover: FootprintCover | None) -> FootprintCover | None:
        """What a prompt meter will show at each lead, of what the camera sees."""
        if cover is None or self.lag.is_late:
            return cover
        seen_s = LEADS_S - self.lag.lag_s
        series = cover.csi, cover.clearness, cover.blueness
        csi, clearness, blueness = (np.interp(seen_s, LEADS_S, each) for each in series)
        csi = np.where(seen_s < 0, self._sun.at(time_s + seen_s), csi)
        return replace(cover, csi=csi, clearness=clearness, blueness=blueness)

    def _forecast(
        self,
        time_s: float,
        reading: ScreenedReading,
        light: ClearAndShaded,
        configured: Configured,
        cover: FootprintCover | None,
    ) -> PowerForecast | None:
        nowcaster = self.nowcaster
        if (start := self._start(reading, light)) is None:
            return None
        if reading.is_off:
            return PowerForecast.constant(start)
        if reading.is_new or not nowcaster.has_history:
            nowcaster.update(time_s, start, light, configured.rating)
        forecast = nowcaster.forecast(start, light, cover)
        if reading.is_new and reading.state.is_available_power and configured.is_sun_high:
            nowcaster.record_forecast(time_s, forecast, light)
        return forecast

    def _start(self, reading: ScreenedReading, light: ClearAndShaded) -> float | None:
        """What the plant could give now. None if the picture knows that better than the reading."""
        value, sun = reading.value, self._sun
        if value is None or reading.only_bounds:
            return None
        if reading.state is ReadingState.LATE and sun:
            return None
        moved_csi = sun.range_since(reading.true_s)
        if reading.state is ReadingState.LIMITED:
            is_top = reading.cause in (ReadingCause.AC_LIMIT, ReadingCause.LEARNED_LIMIT)
            seen = light.now(sun.csi) if sun else 0.0 if is_top else light.now(SHADE_CSI)
            return value if self._is_plant and value > seen else None
        if reading.is_off or not moved_csi:
            return value
        # An old reading is brought up to date by the picture, which takes over as the sky changes.
        if (outdated := float(ramp(moved_csi, *_PICTURE_TAKES_OVER_CSI))) == 1:
            return None
        gap = value - light.now(float(sun.at(reading.true_s)))
        ends = value, float(light.shade[0]), float(light.clear[0])
        return min(max(light.now(sun.csi) + (1 - outdated) * gap, min(ends)), max(ends))

    def _as_csi(
        self,
        time_s: float,
        reading: ScreenedReading,
        forecast: PowerForecast,
        light: ClearAndShaded,
        cover: FootprintCover | None,
    ) -> Series | None:
        """While the reading is recent, and the plant is neither curtailed nor at a loss."""
        is_recent = self._sun.range_since(reading.true_s) <= _SAME_CSI
        is_free = reading.state.is_available_power and reading.cause is not ReadingCause.TOO_LOW
        if not (is_recent and is_free) or (light.shade > BRIGHTEST_SHADE * light.clear).any():
            return None
        csi = (forecast.distribution.expected - light.shade) / (light.clear - light.shade)
        lag_s = min(max(self.lag.lag_s, 0), _LONGEST_LAG_MADE_UP_S)
        csi = np.interp(LEADS_S + lag_s, LEADS_S, csi)
        # A plant has many reasons to give less, so it cannot shade a sun that is plainly out.
        # Once it has tried to, and until it is calibrated, a sun that is likely out is enough.
        is_suspect = time_s < self._suspect_until_s or not self.calibration.has_seen_the_sun
        is_sunny = cover is not None and self._sun.csi >= SHADE_CSI
        if self._is_plant and is_suspect and is_sunny and csi[0] < _NEARLY_SHADE_CSI:
            return None
        return np.asarray(csi.clip(0, 1))

    def _shown_ratio(
        self, sample: Reference | None, reading: ScreenedReading, usual: ClearAndShaded
    ) -> float | None:
        if sample is None or not math.isfinite(sample.value):
            return None
        by_the_sun = reading.cause in (None, ReadingCause.TOO_LOW, ReadingCause.TOO_HIGH)
        if by_the_sun and not reading.is_off:
            return self.performance_ratio
        seen = usual.now(self._sun.csi if self._sun else SHADE_CSI)
        return max(sample.value, 0) / max(seen, 0.02 * usual.clear[0])
