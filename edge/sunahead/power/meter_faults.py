"""Values that are no measurement of power. Each test is given every new poll."""

import math
from collections import deque

import numpy as np

from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.power.history import LONGEST_STEP_S
from sunahead.power.sun_history import CLEAR_CSI, SunHistory
from sunahead.report import SHADE_CSI, ReadingCause
from sunahead.units import HOUR_S

_DARKEST_SHADE = 0.4  # as a share of what the reference usually reads in shade
_FAR = 1.7  # a plant is seldom off by this factor from what is expected of it

_LEAP, _BEYOND_ANY_CLOUD = 3.0, 7.5  # a wrong scale factor is at least ten times off
_FAINT, _FAINT_BEAM = 0.02, 0.25  # of the clear value; only a beam can truly vanish

_MODULI = [2**16 * 10.0**power for power in range(-2, 3)]
_STEADY = 0.04  # of the clear value, from one poll to the next
_EDGE_S, _EDGE_CSI = 20.0, 0.05  # the least change of the picture that shows a cloud's edge
_WRAP_KEPT_S = 540.0
_BRIGHTEST_SUN = 1.2  # over the configured clear value

_FEWEST_RISES = 10
_LEAST_CSI_RANGE, _SUNK_SHARE = 0.5, 0.75
_COUNTER_PACE = (0.7, 1.3)  # its rise in an hour, over the clear value
_SLOW_CLIMB = 0.35  # the same of the sun, when it cannot be taken for a counter

_W_PER_KW = 1000


def is_in_kilowatts(value: float, expected: ClearAndShaded) -> bool:
    """An idle inverter can read the same, so ask this only of a meter that has never worked."""
    lowest, highest = _DARKEST_SHADE * expected.shade[0], _FAR * expected.clear[0]
    return bool(lowest < _W_PER_KW * value < highest)


class SpikeTest:
    """A leap that the sky does not explain counts once a second poll agrees with it."""

    def __init__(self) -> None:
        self._suspect: float | None = None

    def fails(
        self, value: float, last: float | None, expected: ClearAndShaded, sun: SunHistory
    ) -> bool:
        clear, shade = float(expected.clear[0]), float(expected.shade[0])
        faint = (_FAINT if shade else _FAINT_BEAM) * clear

        def leap(before: float) -> float:
            return (max(before, value) + faint) / (min(before, value) + faint)

        lowest, highest = clear if sun.is_clear else _DARKEST_SHADE * shade, max(clear, shade)
        is_high = value + faint > _FAR * (highest + faint)
        is_far = is_high or value + faint < (lowest + faint) / _FAR
        if last is None:
            is_leap = is_high and leap(highest) >= _LEAP
        else:
            is_leap = leap(last) >= (_LEAP if is_far else _BEYOND_ANY_CLOUD)
        is_spike = is_leap and (self._suspect is None or leap(self._suspect) >= _LEAP)
        self._suspect = value if is_spike else None
        return is_spike


class WrapTest:
    """A 16-bit register starts again from 0 when the power rises past its range.

    As in phase unwrapping, a step of over half the modulus M may be a smaller step the other way:
    Δ' = Δ - M sign(Δ). The picture tells which of the two the power has made.
    """

    def __init__(self) -> None:
        self.modulus: float | None = None
        """The range, once a wrap has been seen."""
        self._highest = self._last = self._last_in_sun = self._highest_since_sun = 0.0
        self._wrapped_s = -math.inf

    def fails(self, time_s: float, value: float, expected: ClearAndShaded, sun: SunHistory) -> bool:
        """Between two wraps the values are true, but they would show only the shade."""
        clear, self._highest = float(expected.clear[0]), max(self._highest, value)
        modulus = next((each for each in _MODULI if each > self._highest), math.inf)
        # Slow polls miss the step, but a cloud still seems to add power.
        was_higher_under_cloud = (
            sun.is_clear
            and value < self._highest_since_sun / 2
            and abs(value - self._last_in_sun) <= _STEADY * clear
            and clear / _FAR < value + modulus < _FAR * clear
        )
        has_crossed = self._has_crossed(time_s, value, modulus, clear, sun)
        # Snow also keeps the power within a range, but a wrap would not explain so large a loss.
        explains_loss = 2 * modulus > clear / _FAR
        if value > 0 and explains_loss and (has_crossed or was_higher_under_cloud):
            self.modulus, self._wrapped_s = modulus, time_s
        likely = expected.now(sun.csi) if sun else self._last
        is_wrapped = self.modulus == modulus and 0 < value < likely - modulus / 2
        self._last = value + modulus if is_wrapped else value
        self._highest_since_sun = max(self._highest_since_sun, value)
        if sun.is_clear:
            self._last_in_sun = self._highest_since_sun = value
        self._wrapped_s = time_s if is_wrapped else self._wrapped_s
        return self.modulus == modulus and time_s - self._wrapped_s < _WRAP_KEPT_S

    def _has_crossed(
        self, time_s: float, value: float, modulus: float, clear: float, sun: SunHistory
    ) -> bool:
        step, lower = value - self._last, min(value, self._last)
        if step < 0 and step + modulus <= _STEADY * min(clear, modulus):
            return True
        if not (sun and lower > 0 and lower + modulus < _BRIGHTEST_SUN * clear):
            return False
        before_csi = float(sun.at(time_s - _EDGE_S))
        is_against_picture = math.copysign(1, step) * (before_csi - sun.csi) > _EDGE_CSI
        was_lower_in_sun = max(before_csi, sun.csi) >= CLEAR_CSI
        return abs(step) > modulus / 2 and is_against_picture and was_lower_in_sun


class StuckTest:
    """Power falls when the light does. A frozen value and a counter of energy never fall."""

    def __init__(self) -> None:
        self.since_s = 0.0
        """When the value last fell."""
        self._last, self._changed_s = math.inf, 0.0
        self._rises: deque[tuple[float, float, float]] = deque(maxlen=_FEWEST_RISES)
        """Since then: the time, the value and the clear value."""
        self._highest_clear = self._clear_at_change = self._polled_s = 0.0
        self._has_seen_sun = self._has_missed_a_change = False
        self._cause: ReadingCause | None = None

    def cause(
        self, time_s: float, value: float, clear: float, sun: SunHistory
    ) -> ReadingCause | None:
        is_after_gap, self._polled_s = time_s - self._polled_s > LONGEST_STEP_S, time_s
        if value < self._last or value == 0 or is_after_gap:
            self._rises.clear()
            self.since_s, self._highest_clear = time_s, 0.0
            self._has_seen_sun, self._cause = False, None
        elif value > self._last and time_s > self._changed_s:
            self._rises.append((time_s, value, clear))
        if value != self._last or is_after_gap:
            self._changed_s, self._clear_at_change, self._has_missed_a_change = time_s, clear, False
        self._last, self._highest_clear = value, max(self._highest_clear, clear)
        self._has_seen_sun |= bool(sun) and sun.csi >= CLEAR_CSI

        has_dimmed = self._has_seen_sun and sun.highest_csi < SHADE_CSI
        has_dimmed |= clear < _SUNK_SHARE * self._highest_clear
        is_moving = time_s - self._changed_s <= LONGEST_STEP_S
        is_rising = is_moving and len(self._rises) == _FEWEST_RISES
        if is_rising and (has_dimmed or (sun.is_clear and self._counts_watt_hours())):
            self._cause = ReadingCause.ENERGY_COUNTER
        sun_has_sunk = clear < min(_SUNK_SHARE * self._clear_at_change, value / _BRIGHTEST_SUN)
        sky_has_changed = sun.range_since(self._changed_s) >= _LEAST_CSI_RANGE
        if value == 0:  # That is true of a beam under any cloud.
            sky_has_changed = sun.is_clear
        self._has_missed_a_change |= sky_has_changed or sun_has_sunk
        return ReadingCause.FROZEN if self._has_missed_a_change and not is_moving else self._cause

    def _counts_watt_hours(self) -> bool:
        """dE/dt = P: under a clear sun, a counter rises evenly, by the clear value in each hour."""
        times_s, values, clear = np.array(self._rises).T
        hours = np.diff(times_s) / HOUR_S
        paces, climbs = np.diff([values, clear]) / hours / clear[-1]
        pace, climb = np.average([paces, climbs], axis=1, weights=hours)
        is_even = paces.max() <= 2 * paces.min()
        return bool(is_even and _COUNTER_PACE[0] < pace < _COUNTER_PACE[1] and climb < _SLOW_CLIMB)
