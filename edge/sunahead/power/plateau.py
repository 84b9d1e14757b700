"""Notice, as it happens, a reading that stands still when it should move."""

import math

_RIPPLE = 0.025  # of the reading; an inverter holds its limit more tightly than this
_FLAT_RIPPLE, _FLAT_S = 0.01, 18.0  # even a thin, smooth cloud seldom holds the light as still
_TELLING_CHANGE = 0.06
"""A change in clear-sky light that would have carried a free plant well out of the ripple."""


class Plateau:
    def __init__(self) -> None:
        self._light = math.nan
        self._level, self._flat = _Stretch(_RIPPLE), _Stretch(_FLAT_RIPPLE)
        self._first_model_w_m2: float | None = None
        self._limit: float | None = None
        self._same_in_sun = self._same_in_shade = False
        self.ignores_the_sun = False
        """The clear sky has brightened or dimmed, and the reading has not followed."""

    def note(
        self, time_s: float, light: float, model_w_m2: float | None, sunny: bool, shaded: bool
    ) -> None:
        same, self._light = light == self._light, light
        self._same_in_sun = sunny or (same and self._same_in_sun)
        self._same_in_shade = shaded or (same and self._same_in_shade)

        self._flat.note(time_s, light)
        self._level.note(time_s, light)
        if self._level.length_s == 0:
            self._first_model_w_m2 = model_w_m2
        first = self._first_model_w_m2
        change = abs(model_w_m2 / first - 1) if model_w_m2 and first else 0.0
        self.ignores_the_sun = sunny and change > _TELLING_CHANGE
        if self._limit is not None and light > self._limit + 2 * _RIPPLE * abs(self._limit):
            self._limit = None

    @property
    def is_flat(self) -> bool:
        return self._flat.length_s >= _FLAT_S

    @property
    def is_frozen(self) -> bool:
        """The very same value has come under a clear sun and in deep shade."""
        return self._same_in_sun and self._same_in_shade

    def mark_as_limit(self) -> None:
        """The level is then known whenever the reading returns to it, until one exceeds it."""
        self._limit = self._light

    @property
    def at_limit(self) -> bool:
        limit = self._limit
        return limit is not None and self._light >= limit - 2 * _RIPPLE * abs(limit)


class _Stretch:
    """For how long the readings have stayed within a share of each other."""

    def __init__(self, ripple: float) -> None:
        self._ripple = ripple
        self._lowest, self._highest = -math.inf, math.inf
        self.length_s = self._since_s = 0.0

    def note(self, time_s: float, light: float) -> None:
        self._lowest, self._highest = min(light, self._lowest), max(light, self._highest)
        if self._highest - self._lowest > self._ripple * abs(light):
            self._lowest = self._highest = light
            self._since_s = time_s
        self.length_s = time_s - self._since_s
