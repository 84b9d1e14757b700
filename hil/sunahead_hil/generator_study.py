"""What a warning is worth to a plant whose generator needs time to start.

The panels carry a constant load. Whatever they lack is unserved until the generator is up. Powers
are shares of what the panels give under a clear sky, and arrays have a value for each second.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEADS_S
from sunahead_hil.controller import available_power
from sunahead_hil.ramp_study import CAUTIOUS, EXPECTED, Spell

RUN_ON_S = 60
"""How long the generator keeps running after it was last asked for."""

_MARGINS = np.arange(0, 1.01, 0.025)
"""The rival without a forecast may start early: as soon as the panels' surplus is below this."""


@dataclass(frozen=True)
class Plant:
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


def compare_generators(spells: Sequence[Spell], plant: Plant) -> dict[str, Comparison]:
    """Every rule starts the generator when the meter shows a shortfall; a forecast adds to that."""
    surpluses = [available_power(spell.csi) - plant.load for spell in spells]
    foreseen = [_shortfalls_foreseen(spell, plant) for spell in spells]
    comparisons = {}
    for name in foreseen[0]:
        calls = [(now < 0) | ahead[name] for now, ahead in zip(surpluses, foreseen, strict=True)]
        operation = _operate(surpluses, calls, RUN_ON_S, plant)
        rival = _best_without_forecast(surpluses, operation.running, plant)
        comparisons[name] = Comparison(operation, rival)
    return comparisons


def _shortfalls_foreseen(spell: Spell, plant: Plant) -> dict[str, Mask]:
    """As in the manual's recipe, the generator also runs while the forecast is missing."""
    is_blind = np.isnan(spell.forecasts[EXPECTED][:, 0])

    def falls_short(name: str) -> Mask:
        lowest_csi = spell.forecasts[name][:, spell.window_s >= LEADS_S].min(axis=1)
        return np.asarray(is_blind | (available_power(lowest_csi) < plant.load))

    is_short = available_power(spell.csi) < plant.load
    return {
        "no forecast": np.zeros_like(is_short),
        "lowest power, expected": falls_short(EXPECTED),
        "ramp warning": is_blind | spell.warning,
        "lowest power, cautious (p10)": falls_short(CAUTIOUS),
        "perfect forecast": _held(is_short[::-1], plant.start_up_s)[::-1],
    }


def _best_without_forecast(surpluses: Sequence[Array], running: float, plant: Plant) -> float:
    """Both the margin and the run-on time are chosen with hindsight, which favours this rival."""
    run_ons_s = range(max(map(len, surpluses)))
    unserved = []
    for margin in _MARGINS:
        calls = [surplus < margin for surplus in surpluses]

        def is_too_costly(run_on_s: int, calls: Sequence[Mask] = calls) -> bool:
            return _operate(surpluses, calls, run_on_s, plant).running > running

        if affordable := bisect_left(run_ons_s, True, key=is_too_costly):
            unserved.append(_operate(surpluses, calls, affordable - 1, plant).unserved)
    return min(unserved)


def _operate(
    surpluses: Sequence[Array], calls: Sequence[Mask], run_on_s: int, plant: Plant
) -> Operation:
    """A generator that is asked for in the first second of a spell is already up."""
    running = [_held(called, run_on_s) for called in calls]
    is_down = np.concatenate([_held(~each, plant.start_up_s) for each in running])
    shortfall = np.maximum(-np.concatenate(surpluses), 0)
    return Operation(
        running=float(np.concatenate(running).mean()),
        starts=sum(int((each[1:] & ~each[:-1]).sum()) for each in running),
        unserved=float((shortfall * is_down).mean() / plant.load),
    )


def _held(signal: Mask, hold_s: int) -> Mask:
    """True while the signal is, and for `hold_s` after."""
    seconds = np.arange(len(signal))
    last_true_s = np.maximum.accumulate(np.where(signal, seconds, -np.inf))
    return np.asarray(seconds - last_true_s <= hold_s)
