"""What the example controller gains from the forecast, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array
from sunahead.report import LEADS_S
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN, available_power, next_limit
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.trace import Trace

_STALE_INTERVALS = 3
_MINUTE_S = 60


@dataclass(frozen=True)
class Spell:
    """Unbroken seconds of true CSI, with the forecast that stood in each."""

    csi: Array
    forecasts: dict[str, Array]
    """(second, lead), NaN while there is none."""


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
                "expected CSI": np.where(fresh, blend.csi[order[newest]], np.nan),
                "cautious CSI (p10)": np.where(fresh, blend.p10[order[newest]], np.nan),
                "perfect forecast": np.nan_to_num(truth.at(run[:, None] + LEADS_S), nan=1.0),
            }
            found.append(Spell(truth.at(run), forecasts))
    return found


def compare(found: Sequence[Spell]) -> dict[str, Outcome]:
    """Each way to run the plant. A fixed cap shows what giving up energy buys by itself."""
    available = [available_power(spell.csi) for spell in found]
    outcomes = {
        "no control": _outcome(available, available),
        "no forecast": _outcome(available, [_run(power, None) for power in available]),
    }
    for name in found[0].forecasts:
        outputs = [_run(available_power(spell.csi), spell.forecasts[name]) for spell in found]
        outcomes[name] = _outcome(available, outputs)
        if name != "perfect forecast":
            outcomes[f"fixed cap as costly as {name}"] = _capped(available, outcomes[name])
    return outcomes


def _run(available: Array, forecasts: Array | None) -> Array:
    output = available.copy()
    for second in range(1, len(output)):
        csi = None if forecasts is None or np.isnan(forecasts[second, 0]) else forecasts[second]
        output[second] = min(available[second], next_limit(output[second - 1], 1, csi))
    return output


def _capped(available: Sequence[Array], like: Outcome) -> Outcome:
    """No forecast, and the cap that loses as much energy as `like`, found with hindsight."""
    blind = [_run(power, None) for power in available]
    low, high = 0.0, 1.0
    for _ in range(20):
        cap = (low + high) / 2
        outcome = _outcome(available, [np.minimum(output, cap) for output in blind])
        low, high = (cap, high) if outcome.energy_lost > like.energy_lost else (low, cap)
    return outcome


def _outcome(available: Sequence[Array], outputs: Sequence[Array]) -> Outcome:
    steps = np.concatenate([np.abs(each[_MINUTE_S:] - each[:-_MINUTE_S]) for each in outputs])
    excess = np.maximum(steps - RAMP_LIMIT_PER_MIN, 0)
    lost = 1 - np.concatenate(outputs).sum() / np.concatenate(available).sum()
    return Outcome(float((excess > 0).sum() / _MINUTE_S), excess.sum() / _MINUTE_S, float(lost))
