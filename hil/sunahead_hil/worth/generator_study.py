"""What a warning is worth to a plant whose generator needs time to start.

The panels carry a constant load. Whatever they lack is unserved until the generator is up. Powers
are shares of the plant's full power, and arrays have a value for each step.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEADS_S
from sunahead_hil.worth.spells import Spell

RUN_ON_S = 60
"""How long the generator keeps running after it was last asked for."""

_MARGINS = np.arange(0, 1.01, 0.025)
"""The rival without a forecast may start early: as soon as the panels' surplus is below this."""
_RUN_ONS_S = (RUN_ON_S, 120, 180, 300, 450, 600, 900, 1200, 1800, 3600)


@dataclass(frozen=True)
class Backup:
    load: float = 0.6
    """By default, the panels fall short exactly when there is shade."""
    start_up_s: int = 60


@dataclass(frozen=True)
class Operation:
    running: float
    """The share of the time that the generator runs, starting included."""
    starts: int
    unserved: float
    """As a share of the load's energy."""


@dataclass(frozen=True)
class Comparison:
    operation: Operation
    unserved_without_forecast: float
    """The least that any rule with no forecast leaves unserved in the same running time."""


def compare_generators(spells: Sequence[Spell], backup: Backup) -> dict[str, Comparison]:
    """Every rule starts the generator when the meter shows a shortfall; a forecast adds to that."""
    generator = _Generator(spells, backup)
    foreseen = [_shortfalls_foreseen(spell, backup) for spell in spells]
    comparisons = {}
    for name in foreseen[0]:
        called = (generator.surplus < 0) | np.concatenate([each[name] for each in foreseen])
        operation = generator.operate(generator.calls(called), RUN_ON_S)
        comparisons[name] = Comparison(operation, generator.least_unserved(operation.running))
    return comparisons


def operations_without_forecast(spells: Sequence[Spell], backup: Backup) -> Iterator[Operation]:
    """The whole range of rules with no forecast, from the thriftiest to one that always runs."""
    generator = _Generator(spells, backup)
    for calls in generator.early_calls:
        yield from (generator.operate(calls, run_on_s) for run_on_s in _RUN_ONS_S)


def _shortfalls_foreseen(spell: Spell, backup: Backup) -> dict[str, Mask]:
    """As in the manual's recipe, the generator also runs while the forecast is missing."""

    def falls_short(lowest: Array) -> Mask:
        return np.asarray(np.isnan(lowest) | (lowest < backup.load))

    is_short = spell.available < backup.load
    calls: dict[str, Mask] = {"no forecast": np.zeros_like(is_short)}
    if spell.expected is not None and spell.lowest_cautious is not None:
        lowest = spell.expected[:, spell.window_s >= LEADS_S].min(axis=1)
        calls["lowest power, expected"] = falls_short(lowest)
        if spell.warning is not None:
            calls["ramp warning"] = np.isnan(spell.expected[:, 0]) | spell.warning
        calls["lowest power, cautious (p10)"] = falls_short(spell.lowest_cautious)
    notice_s = min(backup.start_up_s, int(LEADS_S[spell.perfect.shape[1] - 1]))
    calls["perfect forecast"] = _held(is_short[::-1], -(-notice_s // spell.step_s))[::-1]
    return calls


class _Generator:
    """It works on the spells end to end, and on whole calls rather than on each step."""

    def __init__(self, spells: Sequence[Spell], backup: Backup) -> None:
        self.surplus = np.concatenate([spell.available for spell in spells]) - backup.load
        self._step_s = spells[0].step_s
        self._start_up = -(-backup.start_up_s // self._step_s)
        self._bounds = np.cumsum([0, *(len(spell.available) for spell in spells)])
        self._lacked = np.r_[0, np.cumsum(np.maximum(-self.surplus, 0))]
        self._lacked /= backup.load * len(self.surplus)
        self.early_calls = [self.calls(self.surplus < margin) for margin in _MARGINS]

    def calls(self, called: Mask) -> Array:
        """Four rows: each call's first step, the step after it, and the same of its spell."""
        edges = np.union1d(np.flatnonzero(called[1:] != called[:-1]) + 1, self._bounds)
        is_call = called[edges[:-1]]
        starts, ends = edges[:-1][is_call], edges[1:][is_call]
        spell = np.searchsorted(self._bounds, starts, side="right")
        return np.array([starts, ends, self._bounds[spell - 1], self._bounds[spell]])

    def operate(self, calls: Array, run_on_s: int) -> Operation:
        """A generator that is asked for in the first step of a spell is already up."""
        starts, ends, spell_starts, spell_ends = calls
        stops = np.minimum(ends + run_on_s // self._step_s, spell_ends)
        is_first = starts == spell_starts
        is_start = is_first | (starts > np.r_[-1, stops[:-1]])
        starts, stops, is_first = starts[is_start], stops[np.roll(is_start, -1)], is_first[is_start]
        ready = np.where(is_first, starts, np.minimum(starts + self._start_up, stops))
        return Operation(
            running=float((stops - starts).sum() / len(self.surplus)),
            starts=int(np.count_nonzero(~is_first)),
            unserved=float((self._lacked[ready] - self._lacked[starts]).sum()),
        )

    def least_unserved(self, running: float) -> float:
        """With no forecast. The margin and the run-on time are chosen with hindsight."""

        def is_too_costly(calls: Array, run_on_s: int) -> bool:
            return self.operate(calls, run_on_s).running > running

        run_ons_s = range(0, self._step_s * np.diff(self._bounds).max(), self._step_s)
        unserved = []
        for calls in self.early_calls:
            if affordable := bisect_left(run_ons_s, True, key=partial(is_too_costly, calls)):
                unserved.append(self.operate(calls, run_ons_s[affordable - 1]).unserved)
        return min(unserved)


def _held(signal: Mask, hold_steps: int) -> Mask:
    """True while the signal is, and for `hold_steps` after."""
    steps = np.arange(len(signal))
    last_true = np.maximum.accumulate(np.where(signal, steps, -np.inf))
    return np.asarray(steps - last_true <= hold_steps)
