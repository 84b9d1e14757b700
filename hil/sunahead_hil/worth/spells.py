"""A plant's power step by step, beside the forecast that stood at each step.

Every power is a share of the plant's full power.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.report import LEAD_STEP_S, LEADS_S
from sunahead.units import MINUTE_S
from sunahead_hil.controller import available_power
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.trace import Trace
from sunahead_hil.scoring.watts import ServedWatts

_STALE_INTERVALS = 3
_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class Spell:
    """Unbroken time. Forecasts are (step, lead), and NaN while there is none."""

    basis: Literal["CSI", "power"]
    """What was measured and forecast."""
    available: Array
    perfect: Array
    """It may end before the last lead."""
    step_s: int = 1
    expected: Array | None = None
    """A log with no recording has none of the forecasts from here on."""
    cautious: Array | None = None
    window_s: int = 0
    lowest_cautious: Array | None = None
    """Within the warning window."""
    warning: Mask | None = None
    meter_trend: Array | None = None
    """The best forecast that needs no camera."""


def logged_spell(available: Array, step_s: int, horizon_s: int) -> Spell:
    """Its perfect forecast is a view of the power itself, so that a year fits in memory."""
    steps = horizon_s // step_s
    ahead = np.lib.stride_tricks.sliding_window_view(
        np.pad(available, (0, steps), "edge"), steps + 1
    )
    return Spell("power", ahead[:, 0], ahead[:, :: LEAD_STEP_S // step_s], step_s)


def side_by_side(run: Callable[..., Array], *series: Sequence[Array]) -> list[Array]:
    """Runs a rule through many spells at once, which spares Python a loop over each.

    Every one of `series` has an array for each spell. `run` gets them as (step, spell).
    """
    lengths = [len(each) for each in series[0]]
    waiting = sorted(range(len(lengths)), key=lambda at: -lengths[at])
    results: dict[int, Array] = {}
    while waiting:
        steps = lengths[waiting[0]]
        count = max(1, _MOST_CELLS // steps)
        batch, waiting = waiting[:count], waiting[count:]
        tables = [np.zeros((steps, len(batch))) for _ in series]
        for table, arrays in zip(tables, series, strict=True):
            for column, at in enumerate(batch):
                table[: lengths[at], column] = arrays[at]
        result = run(*tables)
        results |= {at: result[: lengths[at], column].copy() for column, at in enumerate(batch)}
    return [results[at] for at in range(len(lengths))]


def sunlight_spells(trace: Trace, truth: Truth) -> list[Spell]:
    """For a plant that follows the direct sunlight at once."""
    blend, window_s = trace.forecasts["blend"], trace.warning_window_s
    spells = []
    for seconds, frames in _stretches(trace.unix_s, truth):
        cautious = available_power(_standing(blend.p10, frames))
        spell = Spell(
            basis="CSI",
            available=available_power(truth.at(seconds)),
            expected=available_power(_standing(blend.csi, frames)),
            cautious=cautious,
            perfect=available_power(_foreseen(truth, seconds)),
            window_s=window_s,
            lowest_cautious=cautious[:, window_s >= LEADS_S].min(axis=1),
            warning=_standing(blend.warning, frames) == 1,
        )
        spells.append(spell)
    return spells


def power_spells(
    served: ServedWatts, unix_s: Array, ac_w: Array, full_w: float, window_s: int
) -> list[Spell]:
    """For a plant whose power was measured. It moves in a straight line between the samples."""
    truth = Truth.of(unix_s, ac_w / full_w)
    has_trend = np.isfinite(served.meter_alone_w).any()
    return [
        Spell(
            basis="power",
            available=truth.at(seconds),
            expected=_standing(served.expected_w, frames) / full_w,
            cautious=_standing(served.p10_w, frames) / full_w,
            perfect=_foreseen(truth, seconds),
            window_s=window_s,
            lowest_cautious=_standing(served.window_min_p10_w, frames) / full_w,
            meter_trend=_standing(served.meter_alone_w, frames) / full_w if has_trend else None,
        )
        for seconds, frames in _stretches(served.unix_s, truth)
    ]


def _stretches(issued_s: Array, truth: Truth) -> Iterator[tuple[Array, Array]]:
    """The seconds that can be judged, and the newest frame in each; -1 where that is stale."""
    if len(issued_s) < 2:
        return
    order = np.argsort(issued_s)
    issued_s = issued_s[order]
    seconds = np.arange(max(issued_s[0], truth.unix_s[0]), min(issued_s[-1], truth.unix_s[-1]))
    seconds = seconds[truth.covers(seconds, seconds)]
    stale_s = _STALE_INTERVALS * np.median(np.diff(issued_s))
    for run in np.split(seconds, np.flatnonzero(np.diff(seconds) > 1.5) + 1):
        if len(run) > MINUTE_S:
            newest = np.searchsorted(issued_s, run, side="right") - 1
            yield run, np.where(run - issued_s[newest] <= stale_s, order[newest], -1)


def _standing(by_frame: Array | Mask, frames: Array) -> Array:
    by_second = by_frame[frames].astype(float)
    by_second[frames < 0] = np.nan
    return by_second


def _foreseen(truth: Truth, seconds: Array) -> Array:
    """Beyond what is known, the last value holds."""
    return np.interp(seconds[:, None] + LEADS_S, truth.unix_s, truth.csi)
