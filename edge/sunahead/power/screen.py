"""One step that says what each reading is worth. All later steps go by that state."""

import math
from dataclasses import dataclass, replace

from sunahead.config.site_settings import PlantSettings
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.power.curtailment import CurtailmentDetector
from sunahead.power.history import LONGEST_STEP_S
from sunahead.power.lag import LagEstimator
from sunahead.power.meter_faults import SpikeTest, StuckTest, WrapTest, is_in_kilowatts
from sunahead.power.sun_history import SunHistory
from sunahead.report import ReadingCause, ReadingState, Reference
from sunahead.units import HOUR_S

_KEPT_S = 30.0  # through frames that bring no usable sample
_IMPOSSIBLE = 2.0  # of the rating
_OFF = 0.01  # of the power in shade
_SAME_SKY_CSI = 0.1
_SOONEST_CONFIRMED_S = 9.0
_BEAM_GONE_S = 180.0  # after this, the sensor may as well be dead


@dataclass(frozen=True)
class ScreenedReading:
    state: ReadingState = ReadingState.LOST
    cause: ReadingCause | None = None
    value: float | None = None
    """The newest that may be used. It bridges a spike, or a short loss of the meter."""
    true_s: float = -math.inf
    """The time that it tells of."""
    is_new: bool = False
    """It is a measurement that no earlier frame had."""
    is_off: bool = False
    """The plant gives less than any cloud would leave."""
    wrong_since_s: float | None = None
    """Set once, when it turns out that the readings since then were not a free plant's."""

    @property
    def only_bounds(self) -> bool:
        """The value is set aside. In case it is true, it still bounds the cautious power."""
        return self.cause in (ReadingCause.FROZEN, ReadingCause.IN_KILOWATTS)


@dataclass(frozen=True)
class ExpectedReading:
    """What the reference should read, in its own unit."""

    configured: ClearAndShaded
    usual: ClearAndShaded
    present: ClearAndShaded
    """With the present performance ratio."""
    rating: float
    is_calibrated: bool
    """The reference has given good readings before."""


def is_in_range(value: float, rating: float) -> bool:
    return math.isfinite(value) and abs(value) <= _IMPOSSIBLE * rating


class ReadingScreen:
    def __init__(self, plant: PlantSettings | None) -> None:
        """`plant` is None for a sensor."""
        self.lag = LagEstimator(plant.side_m if plant else 0.0)
        self._curtailment = CurtailmentDetector(plant) if plant else None
        self._spike, self._wrap, self._stuck = SpikeTest(), WrapTest(), StuckTest()
        self._reading = ScreenedReading()
        self._poll: int | None = None
        self._received_s = self._changed_s = self._confirmed_s = -math.inf
        self._refresh_s = 0.0
        """For how long the value before this one stood."""

    @property
    def learned_limit_w(self) -> float | None:
        top = self._curtailment.flat_top if self._curtailment else None
        return top.ac_w if top and top.is_limit else None

    def screen(
        self, time_s: float, sample: Reference | None, sun: SunHistory, expected: ExpectedReading
    ) -> ScreenedReading:
        reading = replace(self._reading, is_new=False, wrong_since_s=None)
        if time_s - self._received_s > _KEPT_S:
            reading = replace(reading, value=None, is_off=False)
        if sample is None:
            reading, self._poll = replace(reading, state=ReadingState.LOST, cause=None), None
        elif sample.poll is None or sample.poll != self._poll:
            reading, self._poll = self._judge(time_s, sample, reading, sun, expected), sample.poll
        elif reading.state is not ReadingState.IMPLAUSIBLE:
            self._received_s, reading = time_s, replace(reading, value=self._reading.value)
            if reading.state is ReadingState.GOOD:
                reading = replace(reading, state=ReadingState.REPEATED)
        self._reading = reading
        return reading

    def _judge(
        self,
        time_s: float,
        sample: Reference,
        last: ScreenedReading,
        sun: SunHistory,
        expected: ExpectedReading,
    ) -> ScreenedReading:
        """A new poll: whether it is a measurement at all, then of what, and then of when."""
        if rejected := self._reject(time_s, sample, last, sun, expected):
            return rejected
        self._received_s, value = time_s, max(sample.value, 0.0)
        is_off = bool(self._curtailment) and value < _OFF * expected.usual.shade[0]
        is_unproven = not (expected.is_calibrated or sample.limited or sample.faulted)
        if is_off and is_unproven and is_in_kilowatts(value, expected.usual):
            return ScreenedReading(ReadingState.IMPLAUSIBLE, ReadingCause.IN_KILOWATTS, value)
        # With no limit of 0 W to explain it, a "limited" plant that gives nothing has tripped.
        if is_off and (sample.faulted or (sample.limited and sample.limit_w is None)):
            return ScreenedReading(
                ReadingState.FAULTED, None, value, time_s, is_new=True, is_off=True
            )
        limit = self._limit(time_s, sample, sun, expected, is_off=is_off)
        stuck = self._stuck.cause(time_s, value, float(expected.configured.clear[0]), sun)
        # A limit explains a value that does not fall, but a known counter only passes through it.
        is_known_counter = stuck is last.cause is ReadingCause.ENERGY_COUNTER
        is_explained = limit not in (None, ReadingCause.LEARNED_LIMIT) and not is_known_counter
        if stuck and not is_explained and not is_off:
            kept = value if stuck is ReadingCause.FROZEN else None
            since_s = self._stuck.since_s if stuck is not last.cause else None
            return ScreenedReading(ReadingState.IMPLAUSIBLE, stuck, kept, wrong_since_s=since_s)

        is_new = self._is_refreshed(time_s, value, last, sun) or is_off
        if limit:
            is_found = limit is ReadingCause.LEARNED_LIMIT and last.cause is not limit
            since_s = self._curtailment.flat_top.since_s if self._curtailment and is_found else None
            return ScreenedReading(
                ReadingState.LIMITED, limit, value, self._changed_s, is_new, wrong_since_s=since_s
            )
        if is_new and not is_off:
            self.lag.update(time_s, value, float(expected.present.clear[0]), sun)
        true_s = time_s if is_new else self._changed_s
        if sample.faulted:
            state = ReadingState.FAULTED
        elif self.lag.is_late and not is_off:
            state = ReadingState.LATE
        else:
            state = ReadingState.GOOD if is_new else ReadingState.REPEATED
        return ScreenedReading(state, None, value, true_s, is_new, is_off)

    def _reject(
        self,
        time_s: float,
        sample: Reference,
        last: ScreenedReading,
        sun: SunHistory,
        expected: ExpectedReading,
    ) -> ScreenedReading | None:
        """A value that no plant gives, or that no plant could have leapt to."""
        value, is_announced = max(sample.value, 0.0), sample.limited or sample.faulted
        if not is_in_range(sample.value, expected.rating):
            return replace(last, state=ReadingState.IMPLAUSIBLE, cause=ReadingCause.OUT_OF_RANGE)
        is_first_wrap = self._wrap.modulus is None
        is_free_plant = self._curtailment and not is_announced
        if is_free_plant and self._wrap.fails(time_s, value, expected.usual, sun):
            since_s = time_s - HOUR_S if is_first_wrap else None
            return ScreenedReading(
                ReadingState.IMPLAUSIBLE, ReadingCause.WRAPPED, wrong_since_s=since_s
            )
        if not is_announced and self._spike.fails(value, last.value, expected.present, sun):
            return replace(last, state=ReadingState.IMPLAUSIBLE, cause=ReadingCause.SPIKE)
        return None

    def _limit(
        self,
        time_s: float,
        sample: Reference,
        sun: SunHistory,
        expected: ExpectedReading,
        *,
        is_off: bool,
    ) -> ReadingCause | None:
        if self._curtailment is None:
            return ReadingCause.ANNOUNCED_LIMIT if sample.limited else None
        # A limit that sinks slowly would take the calibration down with it, but not the config.
        seen_w = max(
            each.now(sun.csi if sun else 0.0) for each in (expected.present, expected.configured)
        )
        cause = self._curtailment.cause(time_s, sample, sun, seen_w, float(expected.usual.clear[0]))
        is_guess = cause in (ReadingCause.DECLARED_LIMIT, ReadingCause.LEARNED_LIMIT)
        is_outage = is_off and cause is ReadingCause.LEARNED_LIMIT
        return None if is_outage or (is_guess and sample.faulted) else cause

    def _is_refreshed(
        self, time_s: float, value: float, last: ScreenedReading, sun: SunHistory
    ) -> bool:
        """The same value counts again once the device is overdue, if the sky is the same too.

        A beam that has gone stays at exactly 0, however the picture flickers.
        """
        has_fallen_to_0 = value == 0 < self._refresh_s and time_s - self._changed_s < _BEAM_GONE_S
        is_beam_gone = has_fallen_to_0 and not sun.is_clear
        if value != last.value:
            stood_s = time_s - self._changed_s
            self._refresh_s = stood_s if stood_s <= LONGEST_STEP_S else 0.0
            self._changed_s = time_s
        elif not is_beam_gone and (
            time_s - self._changed_s < 2 * self._refresh_s
            or time_s - self._confirmed_s < _SOONEST_CONFIRMED_S
            or sun.range_since(self._changed_s) > _SAME_SKY_CSI
        ):
            return False
        self._confirmed_s = time_s
        return True
