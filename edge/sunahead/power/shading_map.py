"""The plant's clear day: what it gives at each position of the sun, over what the config says.

A position is a band of the sun's declination and a part of the day from sunrise to sunset. Each
day is judged as a whole once it is over, so that snow or an outage is not taken for a shadow.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunahead.arrays import Array, State
from sunahead.maths.sampling import ramp
from sunahead.maths.state import fits
from sunahead.units import DAY_S

_PARTS = 360  # about two minutes each
_CENTRES = (np.arange(_PARTS) + 0.5) / _PARTS
_BANDS_DEG = np.arange(-23, 24, 2.0)
_HIGHEST_RATIO = 8.0  # an east roof that was entered as a west one gives this much at dawn
_USABLE_DAY = (0.4, 2.5)  # bounds on the ratio in the best tenth of a day
_LEAST_OF_KNOWN = 0.6  # the same, against what was known
_NO_OUTPUT = 0.02
_DARKER_THAN_SHADOW = 0.13  # a shadow leaves the diffuse light; snow does not
_NEW_LOSS = 0.8
_NEWEST_WEIGHT = 0.6
_DAYS_PER_DEG = 40.0  # a ratio this much older is as good as one a degree further away
_NEAR_DEG = (8.0, 20.0)
_EXPIRES_DAYS = 400
_BRIDGED_PARTS = 2
_GAP_PARTS = (6, 20)  # how far from a known part its ratio still holds, and where it ends
_SMOOTH_PARTS, _SHARP_STEP = 5, 0.15
_ENOUGH_PARTS = 2.0
_FEWEST_PARTS = 3  # a date that was wrong for a moment makes a "day" of one or two


@dataclass(frozen=True)
class SolarDay:
    noon_s: float
    length_s: float
    declination_deg: float

    def part(self, unix_s: Array | float) -> Array:
        """0 at sunrise and 1 at sunset."""
        return np.asarray((unix_s - self.noon_s) / self.length_s + 0.5)


class ShadingMap:
    def __init__(self) -> None:
        self.scale = 1.0
        """The ratio wherever the sun has not been yet."""
        self.known: Array = np.zeros(_PARTS)
        """For each part of today, how far its ratio rests on readings."""
        self._day = SolarDay(0.0, DAY_S, 0.0)
        self._ratios = np.ones((len(_BANDS_DEG), _PARTS), np.float32)
        self._learned_on = np.zeros(self._ratios.shape, np.float32)  # days since 1970; 0 for never
        self._unconfirmed_loss = np.zeros(_PARTS, bool)
        self._today = np.zeros((3, _PARTS))  # readings, and the sums of theirs and the config's
        self._curve: Array = np.ones(_PARTS)

    def at(self, unix_s: Array) -> Array:
        return np.asarray(np.interp(self._day.part(unix_s), _CENTRES, self._curve))

    def known_at(self, unix_s: Array) -> Array:
        return np.asarray(np.interp(self._day.part(unix_s), _CENTRES, self.known))

    def note(self, unix_s: float, reading: float, configured: float) -> None:
        """Of a plant that is free, under a clear sun."""
        if 0 <= (part := int(self._day.part(unix_s) * _PARTS)) < _PARTS:
            self._today[:, part] += 1, reading, configured

    def retract(self, since_unix_s: float) -> None:
        """Today's readings from then on were not those of a free plant after all."""
        self._today[:, max(int(self._day.part(since_unix_s) * _PARTS), 0) :] = 0

    def turn_to(self, day: SolarDay) -> None:
        if abs(day.noon_s - self._day.noon_s) > DAY_S / 2:
            self._look_up()
            self._learn_day()
            self._today[:] = 0
        self._day = day
        self._look_up()

    def state(self) -> State:
        day = self._day
        return {
            "shape": np.array([self._ratios, self._learned_on]),
            "doubted": self._unconfirmed_loss.copy(),
            "today": self._today.copy(),
            "day": np.array([day.noon_s, day.length_s, day.declination_deg]),
            "scale": np.array(self.scale),
        }

    def restore(self, state: State) -> None:
        if fits(state, self.state()) and state["day"][1] > 0:
            self._ratios, self._learned_on = state["shape"].clip(0).astype(np.float32)
            self._ratios = self._ratios.clip(_NO_OUTPUT, _HIGHEST_RATIO)
            self._unconfirmed_loss = state["doubted"].astype(bool)
            self._today = state["today"].clip(0.0)
            self._day = SolarDay(*state["day"].tolist())
            self.adopt_scale(float(state["scale"]))

    def adopt_scale(self, scale: float) -> None:
        """One that no plant could have is that of a misscaled device, and is left out."""
        if _USABLE_DAY[0] <= scale <= _USABLE_DAY[1]:
            self.scale = scale

    def _learn_day(self) -> None:
        counts, readings, configured = self._today
        read = np.flatnonzero(configured > 0)
        if len(read) < _FEWEST_PARTS:
            return
        # Slow frames and small clouds leave gaps, in which older ratios must not show through.
        parts = np.flatnonzero(_gaps(read) <= _BRIDGED_PARTS)
        ratios = np.interp(parts, read, readings[read] / configured[read])
        weights = np.interp(parts, read, configured[read] / counts[read])
        usual = self._curve[parts]
        is_known = self.known[parts] > 0.5
        brightest = weighted_quantile(ratios, weights, 0.9)
        of_known = np.quantile((ratios / usual)[is_known], 0.9) if is_known.any() else 1.0
        if not _USABLE_DAY[0] <= brightest <= _USABLE_DAY[1] or of_known < _LEAST_OF_KNOWN:
            return

        # A new loss counts once two days have shown it.
        is_loss = np.where(
            is_known, ratios < _NEW_LOSS * usual, ratios < _DARKER_THAN_SHADOW * brightest
        )
        taken = (~is_loss | self._unconfirmed_loss[parts]) & (ratios > _NO_OUTPUT)
        self._unconfirmed_loss[parts] = is_loss
        is_same = is_known & (np.abs(ratios / usual - 1) < 1 - _NEW_LOSS)
        ratios = np.where(is_same, usual + _NEWEST_WEIGHT * (ratios - usual), ratios)
        band = np.abs(_BANDS_DEG - self._day.declination_deg).argmin()
        self._ratios[band, parts[taken]] = np.minimum(ratios[taken], _HIGHEST_RATIO)
        self._learned_on[band, parts[taken]] = self._day.noon_s / DAY_S
        if taken.any():
            typical = weighted_quantile(ratios[taken], weights[taken], 0.5)
            evidence = taken.sum() / (taken.sum() + _ENOUGH_PARTS)
            self.adopt_scale(self.scale + (typical - self.scale) * float(evidence))

    def _look_up(self) -> None:
        """For each part of the day, take the ratio that is nearest in season and in time."""
        age_days = np.abs(self._day.noon_s / DAY_S - self._learned_on)
        away_deg = np.abs(_BANDS_DEG - self._day.declination_deg)
        cost = np.where(
            age_days < _EXPIRES_DAYS, away_deg[:, None] + age_days / _DAYS_PER_DEG, math.inf
        )
        parts = np.flatnonzero(np.isfinite(cost).any(axis=0))
        if not len(parts):
            self.known, self._curve = np.zeros(_PARTS), np.full(_PARTS, self.scale)
            return
        bands, every = cost[:, parts].argmin(axis=0), np.arange(_PARTS)
        self.known = np.interp(every, parts, 1 - ramp(away_deg[bands], *_NEAR_DEG))
        self.known *= 1 - ramp(_gaps(parts), *_GAP_PARTS)
        ratios = np.interp(every, parts, self._ratios[bands, parts])
        self._curve = _smoothed(self.scale + (ratios - self.scale) * self.known)


def _smoothed(curve: Array) -> Array:
    """One day's detail is partly that day's own. A sharp step is a shadow, and stays sharp."""
    reach = 3 * _SMOOTH_PARTS
    near = sliding_window_view(np.pad(curve, reach, "edge"), 2 * reach + 1)
    apart = (np.arange(-reach, reach + 1) / _SMOOTH_PARTS) ** 2
    weights = np.exp(-(apart + ((near - curve[:, None]) / _SHARP_STEP) ** 2) / 2)
    return np.asarray((weights * near).sum(axis=1) / weights.sum(axis=1))


def _gaps(parts: Array) -> Array:
    """For every part of the day, how far the nearest of these is."""
    return np.asarray(np.abs(np.arange(_PARTS)[:, None] - parts).min(axis=1))


def weighted_quantile(values: Array, weights: Array, share: float) -> float:
    order = values.argsort()
    below = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(below, share * below[-1])])
