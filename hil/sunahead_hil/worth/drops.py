"""The sudden drops that clouds make in a day's power, and the time that can be studied."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead_hil.worth.plant_log import STEP_S, LogDay
from sunahead_hil.worth.screening import clipped, curtailed, runs

SMALLEST_DROP = 0.2
"""As a share of the full power."""
DROP_WITHIN_S = 120

_SHORTEST_SPELL_S = 300


class PowerDrop(NamedTuple):
    clock_s: float
    depth: float
    """As a share of the full power."""
    fall_s: float
    """From a tenth of the depth to nine tenths."""


@dataclass(frozen=True)
class SurveyedDay:
    log: LogDay
    is_curtailed: Mask
    is_clipped: Mask
    free: list[slice]
    """The stretches with no gap and no curtailment, in which the sky alone decides the power."""
    drops: list[PowerDrop]

    @classmethod
    def of(cls, day: LogDay, *, is_power: bool) -> Self:
        """A sensor of irradiance is never curtailed or clipped."""
        power, is_known = day.power, np.isfinite(day.power)
        is_curtailed, is_clipped = np.zeros((2, len(power)), bool)
        if is_power:
            for run in runs(is_known):
                is_curtailed[run] = curtailed(power[run], STEP_S)
            is_clipped = clipped(np.where(is_curtailed, np.nan, power), STEP_S)
        free = runs(is_known & ~is_curtailed)
        free = [run for run in free if (run.stop - run.start) * STEP_S >= _SHORTEST_SPELL_S]
        drops = [d for run in free for d in _drops(power[run], day.start_s + run.start * STEP_S)]
        return cls(day, is_curtailed, is_clipped, free, drops)

    @property
    def is_gap(self) -> Mask:
        return np.asarray(np.isnan(self.log.power))


def _drops(power: Array, start_s: float) -> Iterator[PowerDrop]:
    """A drop lasts until the power is back within half the smallest drop of its recent peak."""
    steps = DROP_WITHIN_S // STEP_S
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(power, (steps, 0), "edge"), steps + 1)
    fall = recent.max(axis=1) - power
    for run in runs(fall > SMALLEST_DROP / 2):
        if fall[run].max() < SMALLEST_DROP:
            continue
        peak = power[run.start] + fall[run.start]
        depth = peak - power[run].min()
        low = run.start + int(np.argmax(power[run] <= peak - 0.9 * depth))
        first = max(0, run.start - steps)
        high = first + int(np.flatnonzero(power[first:low] >= peak - 0.1 * depth)[-1])
        yield PowerDrop(start_s + high * STEP_S, float(depth), float((low - high) * STEP_S))
