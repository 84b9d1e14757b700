"""What a plant with a ramp limit and no battery gains from the forecast, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sunahead.arrays import Array
from sunahead.units import MINUTE_S
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN, curtailment_ceiling, step_limit
from sunahead_hil.worth.spells import Spell, side_by_side


@dataclass(frozen=True)
class Compliance:
    violations: float
    """One-minute steps of output over the limit, averaged over where the minutes begin."""
    excess: float
    """The sum of what those steps exceed the limit by, in full powers."""
    energy_lost: float
    """As a share of what was available."""


def compare_ramps(
    spells: Sequence[Spell], limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> dict[str, Compliance]:
    """Each way to run the plant. A fixed cap shows what giving up energy buys by itself."""
    available, first = [spell.available for spell in spells], spells[0]

    def outputs(forecasts: Sequence[Array | None]) -> list[Array]:
        ceilings = [
            np.broadcast_to(np.nan, len(power))
            if forecast is None
            else curtailment_ceiling(forecast, limit_per_min)
            for power, forecast in zip(available, forecasts, strict=True)
        ]
        return side_by_side(partial(_run, first.step_s, limit_per_min), available, ceilings)

    def judged(outputs: Sequence[Array]) -> Compliance:
        return _compliance(available, outputs, limit_per_min, MINUTE_S // first.step_s)

    blind = outputs([None] * len(spells))
    ways = {"no control": judged(available), "no forecast": judged(blind)}
    candidates: dict[str, Sequence[Array | None]] = {
        f"expected {first.basis}": [spell.expected for spell in spells],
        f"cautious {first.basis} (p10)": [spell.cautious for spell in spells],
        "perfect forecast": [spell.perfect for spell in spells],
    }
    for name, forecasts in candidates.items():
        if forecasts[0] is not None:
            ways[name] = judged(outputs(forecasts))
            capped = _capped(available, blind, ways[name].energy_lost)
            ways[f"fixed cap as costly as {name}"] = judged(capped)
    return ways


def _run(step_s: int, limit_per_min: float, available: Array, ceiling: Array) -> Array:
    output = available.copy()
    for step in range(1, len(output)):
        limit = step_limit(output[step - 1], step_s, ceiling[step], limit_per_min)
        output[step] = np.minimum(available[step], limit)
    return output


def _capped(available: Sequence[Array], outputs: Sequence[Array], lost: float) -> list[Array]:
    """The outputs under the cap that loses this share of the energy, found with hindsight."""
    low, high = 0.0, max(float(each.max()) for each in available)
    for _ in range(20):
        cap = (low + high) / 2
        capped = [np.minimum(output, cap) for output in outputs]
        low, high = (cap, high) if _energy_lost(available, capped) > lost else (low, cap)
    return capped


def _compliance(
    available: Sequence[Array], outputs: Sequence[Array], limit_per_min: float, minute_steps: int
) -> Compliance:
    violations = excess = 0.0
    for output in outputs:
        over = np.abs(output[minute_steps:] - output[:-minute_steps]) - limit_per_min
        violations, excess = violations + np.count_nonzero(over > 0), excess + over[over > 0].sum()
    lost = _energy_lost(available, outputs)
    return Compliance(float(violations / minute_steps), float(excess / minute_steps), lost)


def _energy_lost(available: Sequence[Array], outputs: Sequence[Array]) -> float:
    return float(1 - sum(map(np.sum, outputs)) / sum(map(np.sum, available)))
