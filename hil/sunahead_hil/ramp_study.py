"""What the example controller gains from the forecast, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEADS_S
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN, available_power, next_limit
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.trace import Trace

EXPECTED, CAUTIOUS, PERFECT = "expected CSI", "cautious CSI (p10)", "perfect forecast"

_STALE_INTERVALS = 3
_MINUTE_S = 60


@dataclass(frozen=True)
class Spell:
    """Unbroken seconds of true CSI, with the forecast that stood in each."""

    csi: Array
    forecasts: dict[str, Array]
    """(second, lead), NaN while there is none."""
    warning: Mask
    window_s: int


@dataclass(frozen=True)
class Outcome:
    violations: float
    """One-minute steps of output over the limit, averaged over where the minutes begin."""
    excess: float
    """The sum of what those steps exceed the limit by, in clear-sky powers."""
    energy_lost: float
    """As a share of what was available."""


def spells(trace: Trace, truth: Truth) -> list[Spell]:
    """Only seconds that the reference covers can be judged."""
    if len(trace.unix_s) < 2:
        return []
    order = np.argsort(trace.unix_s)
    issued_s, blend = trace.unix_s[order], trace.forecasts["blend"]
    seconds = np.arange(max(issued_s[0], truth.unix_s[0]), min(issued_s[-1], truth.unix_s[-1]))
    seconds = seconds[truth.covers(seconds, seconds)]
    stale_s = _STALE_INTERVALS * np.median(np.diff(issued_s))
    found = []
    for run in np.split(seconds, np.flatnonzero(np.diff(seconds) > 1.5) + 1):
        if len(run) > _MINUTE_S:
            newest = np.searchsorted(issued_s, run, side="right") - 1
            fresh = (run - issued_s[newest] <= stale_s)[:, None]
            forecasts = {
                EXPECTED: np.where(fresh, blend.csi[order[newest]], np.nan),
                CAUTIOUS: np.where(fresh, blend.p10[order[newest]], np.nan),
                PERFECT: np.nan_to_num(truth.at(run[:, None] + LEADS_S), nan=1.0),
            }
            warning = fresh[:, 0] & blend.warning[order[newest]]
            found.append(Spell(truth.at(run), forecasts, warning, trace.warning_window_s))
    return found


def compare(
    found: Sequence[Spell], limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> dict[str, Outcome]:
    """Each way to run the plant. A fixed cap shows what giving up energy buys by itself."""
    available = [available_power(spell.csi) for spell in found]
    blind = [_run(power, None, limit_per_min) for power in available]
    outcomes = {
        "no control": _outcome(available, available, limit_per_min),
        "no forecast": _outcome(available, blind, limit_per_min),
    }
    for name in found[0].forecasts:
        outputs = [
            _run(available_power(spell.csi), spell.forecasts[name], limit_per_min)
            for spell in found
        ]
        outcomes[name] = _outcome(available, outputs, limit_per_min)
        if name != PERFECT:
            capped = _capped(available, blind, outcomes[name].energy_lost)
            outcomes[f"fixed cap as costly as {name}"] = _outcome(available, capped, limit_per_min)
    return outcomes


def _run(available: Array, forecasts: Array | None, limit_per_min: float) -> Array:
    output = available.copy()
    for second in range(1, len(output)):
        csi = None if forecasts is None or np.isnan(forecasts[second, 0]) else forecasts[second]
        limit = next_limit(output[second - 1], 1, csi, limit_per_min)
        output[second] = min(available[second], limit)
    return output


def _capped(available: Sequence[Array], outputs: Sequence[Array], lost: float) -> list[Array]:
    """The outputs under the cap that loses this share of the energy, found with hindsight."""
    low, high = 0.0, 1.0
    for _ in range(20):
        cap = (low + high) / 2
        capped = [np.minimum(output, cap) for output in outputs]
        low, high = (cap, high) if _energy_lost(available, capped) > lost else (low, cap)
    return capped


def _outcome(available: Sequence[Array], outputs: Sequence[Array], limit_per_min: float) -> Outcome:
    steps = np.concatenate([np.abs(each[_MINUTE_S:] - each[:-_MINUTE_S]) for each in outputs])
    excess = np.maximum(steps - limit_per_min, 0)
    violations = float((excess > 0).sum() / _MINUTE_S)
    return Outcome(violations, excess.sum() / _MINUTE_S, _energy_lost(available, outputs))


def _energy_lost(available: Sequence[Array], outputs: Sequence[Array]) -> float:
    return float(1 - np.concatenate(outputs).sum() / np.concatenate(available).sum())
