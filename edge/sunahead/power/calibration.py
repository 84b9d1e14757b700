"""What the reference reads under a clear sun and in full shade. Nothing else learns that.

The config gives both. The shape corrects them by what earlier days showed, and the level by what
the last minutes did: dirt, snow, a tripped string. The camera only says when to look.
"""

import math

import numpy as np

from sunahead.arrays import Array, State
from sunahead.geometry.almanac import DAY_S, HOUR_S, Limits
from sunahead.maths.sampling import ramp
from sunahead.maths.state import fits
from sunahead.maths.trailing import mean_rate
from sunahead.power.shape import Shape, SolarDay
from sunahead.power.sun_state import SunState

BRIGHTEST_SHADE = 0.7
"""As a share of the clear level. Any brighter, and a reading says too little about the beam."""
_BRIGHTEST_EDGE = 1.3  # a cloud's edge adds light, but no more than this
_DARKEST_STORM = 0.02
_LEVELS = (0.01, 20.0)
_SHADE_GAINS = (0.1, 3.0)
_AGREES = (0.6, 1.5)
_DEEPEST_VEIL = 0.42  # the least light that gets through a cloud that the picture misses
_NEAR = 0.85
# The picture misses thin cloud, so the level rises faster than it sinks.
_RISE_S, _SINK_S, _SHADE_S, _FOLLOW_S = 200.0, 2400.0, 600.0, 30.0
_FORGOTTEN = 0.2  # as after a night
_LEVEL_FADES_S = 3 * HOUR_S
_USUAL_SHADE_S = 5 * DAY_S
_LESSONS_FADE_DAYS = (45, 135)


class Calibration:
    def __init__(self) -> None:
        self.shape = Shape()
        self.learned_s = 0.0
        self._level = self._shade_gain = self._usual_shade_gain = 1.0
        self._usual_shade_weight = 0.0
        self._clear_watched_s = self._shade_watched_s = 0.0
        self._taught_unix_s = math.nan

    @property
    def has_seen_the_sun(self) -> bool:
        return self._clear_watched_s > 0

    def level(self, unix_s: float) -> float:
        """The clear reading of the last minutes, over the usual one."""
        return 1 + (self._level - 1) * self._freshness(unix_s)

    def agrees(self, unix_s: float) -> bool:
        return _AGREES[0] <= self.level(unix_s) <= _AGREES[1]

    def usual_ratio(self, unix_s: Array) -> Array:
        """Of the clear reading to the configured one."""
        return np.asarray(self._faded(self.shape.at(unix_s), float(unix_s[0])))

    def usual(self, configured: Limits, unix_s: Array) -> Limits:
        now_s = float(unix_s[0])
        gain = self._faded(self.shape.scale * self._shade_gain_with(self._freshness(now_s)), now_s)
        return Limits(configured.clear * self.usual_ratio(unix_s), configured.shade * gain)

    def present(self, usual: Limits, unix_s: float, *, is_plant: bool) -> Limits:
        """A surplus in the sun means a wrong azimuth, which leaves the shade as it is."""
        level = self.level(unix_s) if is_plant or self.agrees(unix_s) else 1.0
        return Limits(usual.clear * level, usual.shade * min(level, 1))

    def learn(
        self, unix_s: float, step_s: float, value: float, usual: Limits, sun: SunState, kind: str
    ) -> None:
        """From a reading that no limit holds down."""
        kept = math.exp(-max(self._idle_s(unix_s) - step_s, 0) / _LEVEL_FADES_S)
        self._shade_gain = float(self._faded(self._shade_gain_with(kept), unix_s))
        self._usual_shade_gain = float(self._faded(self._usual_shade_gain, unix_s))
        self._usual_shade_weight *= math.exp(-self._idle_s(unix_s) / _USUAL_SHADE_S)
        self._level, self._taught_unix_s = 1 + (self._level - 1) * kept, unix_s
        self._clear_watched_s *= kept * (kept > _FORGOTTEN)
        ratio, shade = value / usual.clear[0], usual.shade[0] / usual.clear[0]
        if sun.clear:
            self._follow_sun(ratio, step_s, sun, is_plant=kind == "ac_power")
        elif sun.deep_shade and 0 < shade < BRIGHTEST_SHADE:
            self._level = max(self._level, min(ratio / BRIGHTEST_SHADE, 1))
            self._follow_shade(ratio, usual, sun.csi, step_s)
        if kind != "dni":
            self._level = min(self._level, ratio / _DARKEST_STORM)
        self._level = min(max(self._level, ratio / _BRIGHTEST_EDGE, _LEVELS[0]), _LEVELS[1])
        if self.agrees(unix_s) or kind == "ac_power":
            self.learned_s += step_s

    def retract(self, since_unix_s: float) -> None:
        """The readings from then on were held down after all."""
        self.shape.retract(since_unix_s)
        self._level, self._clear_watched_s = 1.0, 0.0

    def state(self) -> State:
        levels = [self._level, self._clear_watched_s, self._shade_gain, self._shade_watched_s]
        taught_s = np.nan_to_num(self._taught_unix_s)
        return self.shape.state() | {
            "levels": np.array([*levels, taught_s, self.learned_s]),
            "usual_shade": np.array([self._usual_shade_gain, self._usual_shade_weight]),
        }

    def restore(self, state: State) -> None:
        self.shape.restore(state)
        if fits(state, {"levels": np.zeros(6)}):
            values = np.abs(state["levels"]).tolist()
            level, self._clear_watched_s, shade_gain, self._shade_watched_s = values[:4]
            self._level = float(np.clip(level, *_LEVELS))
            self._shade_gain = self._usual_shade_gain = float(np.clip(shade_gain, *_SHADE_GAINS))
            self._taught_unix_s, self.learned_s = values[4] or math.nan, values[5]
        if fits(state, {"usual_shade": np.zeros(2)}):
            shade_gain, self._usual_shade_weight = np.abs(state["usual_shade"]).tolist()
            self._usual_shade_gain = float(np.clip(shade_gain, *_SHADE_GAINS))

    def adopt(self, clear_ratio: float, shade_ratio: float, learned_s: float) -> None:
        """Start from what an earlier model had learned, unless it had been misled."""
        self.shape.adopt_scale(clear_ratio)
        self.learned_s = learned_s
        if self.shape.scale == clear_ratio and _SHADE_GAINS[0] < shade_ratio < _SHADE_GAINS[1]:
            self._shade_gain = self._usual_shade_gain = shade_ratio / clear_ratio
            self._shade_watched_s = min(learned_s, _SHADE_S)

    def turn_to(self, day: SolarDay, unix_s: float) -> None:
        self.shape.turn_to(day)
        if math.isnan(self._taught_unix_s):  # An adopted lesson has no date, and fades from now on.
            self._taught_unix_s = unix_s

    def _follow_sun(self, ratio: float, step_s: float, sun: SunState, *, is_plant: bool) -> None:
        is_loss = ratio < min(self._level, _DEEPEST_VEIL * max(self._level, 1))
        is_recovery = self._level < min(ratio, _NEAR)
        is_first = not self.has_seen_the_sun
        self._clear_watched_s = min(self._clear_watched_s + step_s, _SINK_S)
        # A sensor seldom loses light, so beside a cloud its reading counts above the picture's.
        if is_recovery or ((is_loss or sun.open_sky) if is_plant else (is_loss and sun.open_sky)):
            memory_s = min(_FOLLOW_S, self._clear_watched_s)
        elif ratio < _NEAR * self._level and not is_first:
            memory_s = _SINK_S
        else:
            memory_s = min(_RISE_S if ratio > self._level else _SINK_S, self._clear_watched_s)
        self._level += (ratio - self._level) * min(step_s / memory_s, 1)

    def _follow_shade(self, ratio: float, usual: Limits, csi: float, step_s: float) -> None:
        """A bright reading in "shade" means that the cloud missed the plant, or a blind camera."""
        if not _DARKEST_STORM * self._level < ratio < BRIGHTEST_SHADE * self._level:
            return
        modelled = usual.shade[0] / usual.clear[0] * min(self._level, 1) / self._shade_gain
        self._shade_watched_s = min(self._shade_watched_s + step_s, _SHADE_S)
        rate = mean_rate(step_s, self._shade_watched_s, _SHADE_S)
        self._shade_gain = _moved(self._shade_gain, ratio / modelled, rate)

        # This one serves with no reading, when the picture's share of the beam is added to it.
        without_beam = (ratio - csi * self._level) / (1 - csi)
        weight = step_s * float(usual.clear[0])  # An error at noon costs more than one at dusk.
        self._usual_shade_weight += weight
        rate = weight / self._usual_shade_weight
        self._usual_shade_gain = _moved(self._usual_shade_gain, without_beam / modelled, rate)

    def _shade_gain_with(self, freshness: float) -> float:
        """The last clouds of an evening say less of tomorrow's than all those of the last days."""
        return self._usual_shade_gain + (self._shade_gain - self._usual_shade_gain) * freshness

    def _freshness(self, unix_s: float) -> float:
        return math.exp(-self._idle_s(unix_s) / _LEVEL_FADES_S)

    def _idle_s(self, unix_s: float) -> float:
        return 0.0 if math.isnan(self._taught_unix_s) else abs(unix_s - self._taught_unix_s)

    def _faded(self, ratio: Array | float, unix_s: float) -> Array | float:
        forgotten = float(ramp(self._idle_s(unix_s) / DAY_S, *_LESSONS_FADE_DAYS))
        return ratio + (1 - ratio) * forgotten if forgotten else ratio


def _moved(gain: float, shown: float, rate: float) -> float:
    return min(max(gain + (shown - gain) * rate, _SHADE_GAINS[0]), _SHADE_GAINS[1])
