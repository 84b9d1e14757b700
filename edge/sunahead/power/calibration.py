"""What the reference reads under a clear sun and in full shade. Nothing else learns that.

The config gives both. The shading map corrects the clear value by what earlier days showed, and
the performance ratio by what the last ten minutes of sun did. Each estimate is a quantile of many
dated samples, so neither a few wrong readings nor a wrong date can move or erase it.
"""

import math

import numpy as np

from sunahead.arrays import Array, State
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.maths.sampling import ramp
from sunahead.maths.state import fits
from sunahead.power.shading_map import ShadingMap, weighted_quantile
from sunahead.power.sun_history import SunHistory
from sunahead.units import DAY_S, HOUR_S

BRIGHTEST_SHADE = 0.7
"""As a share of the clear value. Any brighter, and a reading says too little about the beam."""
USUAL_RATIOS = (0.6, 1.5)
"""Outside these performance ratios, the reference disagrees with the config."""
_RATIOS, _SHADE_RATIOS = (1e-4, 20.0), (0.1, 3.0)
_SAMPLE_EVERY_S = 9.0
_CLEAR_SAMPLES, _SHADE_SAMPLES = 60, 2000
_ENOUGH_SAMPLES = (2.0, 6.0)
_CLEAR_QUANTILE = 0.7  # the picture misses thin cloud, so the low samples are less true
_RECENT_SHADE_S, _USUAL_SHADE_S = 1200.0, 30 * DAY_S


class DatedSamples:
    """The newest samples of a ratio."""

    def __init__(self, count: int) -> None:
        self.table = np.zeros((2, count))
        """Unix times and ratios, with the newest last. A time of 0 marks an empty place."""

    def add(self, unix_s: float, ratio: float) -> None:
        if abs(unix_s - self.table[0, -1]) >= _SAMPLE_EVERY_S:
            self.table = np.column_stack([self.table[:, 1:], (unix_s, ratio)])

    def remove(self, since_unix_s: float, until_unix_s: float) -> None:
        self.table[0, (since_unix_s <= self.table[0]) & (self.table[0] <= until_unix_s)] = 0

    def confidence(self, unix_s: float, memory_s: float) -> float:
        """0 with a few samples or with old ones, and 1 with enough."""
        return float(ramp(self._weights(unix_s, memory_s).sum(), *_ENOUGH_SAMPLES))

    def quantile(self, level: float, unix_s: float, memory_s: float, default: float) -> float:
        """With too few samples, it is `default`."""
        if not (confidence := self.confidence(unix_s, memory_s)):
            return default
        quantile = weighted_quantile(self.table[1], self._weights(unix_s, memory_s), level)
        return default + confidence * (quantile - default)

    def _weights(self, unix_s: float, memory_s: float) -> Array:
        """Samples count less with their distance in time."""
        distances = np.minimum(np.abs(unix_s - self.table[0]) / memory_s, 50)
        return np.asarray(np.exp(-distances) * (self.table[0] > 0))


class Calibration:
    def __init__(self) -> None:
        self.shading_map = ShadingMap()
        self.learned_s = 0.0
        self.performance_ratio = 1.0
        """The recent clear reading, over the usual one."""
        self.has_seen_the_sun = False
        self._clear, self._shade = DatedSamples(_CLEAR_SAMPLES), DatedSamples(_SHADE_SAMPLES)
        self._shade_ratio = self._default_shade_ratio = 1.0
        self._estimated_unix_s = -math.inf

    def usual(self, configured: ClearAndShaded, unix_s: Array) -> ClearAndShaded:
        """At a performance ratio of 1. `unix_s` holds the time of each lead."""
        if abs(unix_s[0] - self._estimated_unix_s) >= _SAMPLE_EVERY_S:
            self._estimate(float(unix_s[0]))
        clear = configured.clear * self.shading_map.at(unix_s)
        return ClearAndShaded(clear, configured.shade * self._shade_ratio)

    def learn_clear(self, unix_s: float, value: float, usual: ClearAndShaded) -> None:
        self._clear.add(unix_s, value / usual.clear[0])

    def learn_shade(
        self, unix_s: float, value: float, sun: SunHistory, clear: float, configured_shade: float
    ) -> None:
        """A bright reading in "shade" means that the cloud missed the plant, or a blind camera."""
        if configured_shade > 0 and value < BRIGHTEST_SHADE * clear:
            without_beam = (value - sun.csi * clear) / (1 - sun.csi)
            self._shade.add(unix_s, without_beam / configured_shade)

    def retract(self, since_unix_s: float, unix_s: float) -> None:
        """The readings from then on were not those of a free plant after all."""
        self.shading_map.retract(since_unix_s)
        for samples in (self._clear, self._shade):
            samples.remove(since_unix_s, unix_s)
        self._estimate(unix_s)

    def state(self) -> State:
        return self.shading_map.state() | {
            "clear_samples": self._clear.table.copy(),
            "shade_samples": self._shade.table.copy(),
            "default_shade_ratio": np.array(self._default_shade_ratio),
            "learned_s": np.array(self.learned_s),
        }

    def restore(self, state: State) -> None:
        self.shading_map.restore(state)
        for name, samples in (("clear_samples", self._clear), ("shade_samples", self._shade)):
            if fits(state, {name: samples.table}):
                samples.table = state[name].astype(float)
        if fits(state, dict.fromkeys(("default_shade_ratio", "learned_s"), np.array(0))):
            self.adopt(float(state["default_shade_ratio"]), float(state["learned_s"]))

    def adopt(self, shade_ratio: float, learned_s: float) -> None:
        """Start from what an earlier release had learned. The ratio is over the map's scale."""
        self.learned_s = abs(learned_s)
        if _SHADE_RATIOS[0] < shade_ratio < _SHADE_RATIOS[1]:
            self._default_shade_ratio = shade_ratio

    def adopt_performance_ratio(self, ratio: float, unix_s: float) -> None:
        """Unless it is so far off that it may be that of a faulty meter."""
        if is_usual(ratio):
            self._clear.table[:, -_CLEAR_SAMPLES // 4 :] = [[unix_s], [ratio]]

    def _estimate(self, unix_s: float) -> None:
        self._estimated_unix_s = unix_s
        ratio = self._clear.quantile(_CLEAR_QUANTILE, unix_s, HOUR_S, 1.0)
        self.has_seen_the_sun = self._clear.confidence(unix_s, HOUR_S) == 1
        self.performance_ratio = float(np.clip(ratio, *_RATIOS))
        shade_ratio = self._default_shade_ratio * self.shading_map.scale
        shade_ratio *= min(ratio, 1) if is_usual(ratio) else 1
        for memory_s in (_USUAL_SHADE_S, _RECENT_SHADE_S):
            shade_ratio = self._shade.quantile(0.5, unix_s, memory_s, shade_ratio)
        self._shade_ratio = float(np.clip(shade_ratio, *_SHADE_RATIOS))


def is_usual(performance_ratio: float) -> bool:
    return USUAL_RATIOS[0] <= performance_ratio <= USUAL_RATIOS[1]


def at_ratio(usual: ClearAndShaded, performance_ratio: float) -> ClearAndShaded:
    """A large loss, such as snow, darkens the shade too. Shade is not learned while one lasts."""
    is_loss = performance_ratio < USUAL_RATIOS[0]
    shade = usual.shade * (performance_ratio if is_loss else 1)
    return ClearAndShaded(usual.clear * performance_ratio, shade)
