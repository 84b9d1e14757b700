"""Values that are no measurement of power. Each test is given every new poll."""

import math

from sunahead.geometry.almanac import ClearAndShaded
from sunahead.power.history import LONGEST_STEP_S
from sunahead.power.sun_history import CLEAR_CSI, SunHistory
from sunahead.report import ReadingCause

DARKEST_SHADE = 0.4
"""As a share of what the reference usually reads in shade."""
_LEAP, _BEYOND_ANY_CLOUD = 3.0, 7.5  # a wrong scale factor is at least ten times off
_FAR = 1.7
_FAINT, _FAINT_BEAM = 0.02, 0.25  # of the clear value; only a beam can truly vanish
_MODULI = [2**16 * 10.0**power for power in range(-2, 3)]
_STEADY = 0.04  # of the clear value, from one poll to the next
_FEWEST_RISES = 10
_TELLING_CSI_RANGE, _TELLING_SUNSET = 0.5, 0.9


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

        lowest, highest = clear if sun.is_clear else DARKEST_SHADE * shade, max(clear, shade)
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
    """A 16-bit register starts again from 0 when the power rises past its range."""

    def __init__(self) -> None:
        self._modulus: float | None = None
        self._highest = self._last = self._last_seen = 0.0

    def fails(self, value: float, expected: ClearAndShaded, sun: SunHistory) -> bool:
        seen = expected.now(sun.csi) if sun else 0.0
        due = self._last + seen - self._last_seen
        self._highest = max(self._highest, value)
        modulus = next((each for each in _MODULI if each > self._highest), math.inf)
        if value > 0 and seen >= self._last_seen - _STEADY * expected.clear[0]:
            rise = value + modulus - self._last
            is_due = rise <= due - self._last + _STEADY * expected.clear[0]
            if is_due and value < self._last / 2:
                self._modulus = modulus
        likely = seen if sun else self._last
        is_wrapped = self._modulus == modulus and 0 < value < likely - modulus / 2
        self._last, self._last_seen = value + modulus if is_wrapped else value, seen
        return is_wrapped


class StuckTest:
    """Power falls when the light does. A frozen value and a counter of energy never fall."""

    def __init__(self) -> None:
        self.since_s = 0.0
        """When the value last fell."""
        self._last, self._changed_s, self._rises = math.inf, 0.0, 0
        self._highest_clear = self._clear_at_change = 0.0
        self._has_seen_sun = self._has_missed_a_change = False
        self._cause: ReadingCause | None = None

    def cause(
        self, time_s: float, value: float, clear: float, sun: SunHistory
    ) -> ReadingCause | None:
        if value < self._last or value == 0:
            self.since_s, self._rises, self._highest_clear = time_s, 0, 0.0
            self._has_seen_sun, self._cause = False, None
        if value != self._last or value == 0:
            self._rises += value > self._last
            self._changed_s, self._clear_at_change, self._has_missed_a_change = time_s, clear, False
        self._last, self._highest_clear = value, max(self._highest_clear, clear)
        self._has_seen_sun |= bool(sun) and sun.csi >= CLEAR_CSI

        has_dimmed = self._has_seen_sun and sun.is_in_deep_shade
        has_dimmed |= clear < _TELLING_SUNSET * self._highest_clear
        is_moving = time_s - self._changed_s <= LONGEST_STEP_S
        if has_dimmed and self._rises >= _FEWEST_RISES and is_moving:
            self._cause = ReadingCause.ENERGY_COUNTER
        self._has_missed_a_change |= (
            sun.range_since(self._changed_s) >= _TELLING_CSI_RANGE
            or clear < _TELLING_SUNSET * self._clear_at_change
        )
        return ReadingCause.FROZEN if self._has_missed_a_change and not is_moving else self._cause
