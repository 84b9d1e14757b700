"""The battery that holds a plant to a ramp limit, with a forecast and without.

Nothing is curtailed. The battery is lossless and never full or empty, so what it is asked for
gives the size that it needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sunahead.arrays import Array
from sunahead.units import MINUTE_S
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN, battery_bounds, step_output
from sunahead_hil.worth.spells import Spell, side_by_side

_AVERAGING_TIMES_S = (30, 60, 120, 300, 600)
_NO_ENERGY = 1e-9


@dataclass(frozen=True)
class Duty:
    """What a spell asks of the battery."""

    power: float
    """The most that it gives or takes, as a share of the plant's full power."""
    energy_min: float
    """From its emptiest to its fullest, in minutes of the plant's full power."""
    throughput: float
    """The mean of what it gives and what it takes, as a share of the plant's energy."""


@dataclass(frozen=True)
class Sizing:
    """One battery for all spells, and what each of them alone asks for."""

    needed: Duty
    spells: list[Duty]


def compare_batteries(
    spells: Sequence[Spell], limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> dict[str, Sizing]:
    def sizing(forecasts: Sequence[Array | None], averaging_s: float = 0) -> Sizing:
        bounds = (
            (np.broadcast_to(np.nan, len(spell.available)),) * 2
            if forecast is None
            else battery_bounds(forecast, limit_per_min)
            for spell, forecast in zip(spells, forecasts, strict=True)
        )
        run = partial(_flow, spells[0].step_s, limit_per_min, averaging_s)
        available = [spell.available for spell in spells]
        return _sizing(spells, side_by_side(run, available, *zip(*bounds, strict=True)))

    blind = [None] * len(spells)
    # Staying near the mean halves the power too, with no camera. Hindsight favours this rival.
    averaged = (sizing(blind, time_s) for time_s in _AVERAGING_TIMES_S)
    sizings = {
        "the meter alone": sizing(blind),
        "the meter's running mean": min(averaged, key=lambda each: each.needed.power),
    }
    if any(spell.meter_trend is not None for spell in spells):
        sizings["the meter's trend"] = sizing([spell.meter_trend for spell in spells])
    if spells[0].expected is not None:
        sizings["the forecast"] = sizing([spell.expected for spell in spells])
    sizings["a perfect forecast"] = sizing([spell.perfect for spell in spells])
    return sizings


def _flow(
    step_s: int,
    limit_per_min: float,
    averaging_s: float,
    available: Array,
    ceiling: Array,
    floor: Array,
) -> Array:
    """What the battery takes at each step. It is negative while the battery gives."""
    flow = np.zeros_like(available)
    output = followed = available[0]
    stored, gain = np.zeros_like(output), step_s / max(step_s, averaging_s)
    for step, power in enumerate(available):
        followed = followed + gain * (power - followed)
        bounds = ceiling[step], floor[step]
        output = step_output(output, step_s, followed, *bounds, stored, limit_per_min)
        flow[step] = power - output
        stored += step_s * flow[step]
    return flow


def _sizing(spells: Sequence[Spell], flows: Sequence[Array]) -> Sizing:
    duties = [_duty(spell, flow) for spell, flow in zip(spells, flows, strict=True)]
    energies = [max(spell.available.sum(), _NO_ENERGY) for spell in spells]
    needed = Duty(
        power=max(duty.power for duty in duties),
        energy_min=max(duty.energy_min for duty in duties),
        throughput=float(np.average([duty.throughput for duty in duties], weights=energies)),
    )
    return Sizing(needed, duties)


def _duty(spell: Spell, flow: Array) -> Duty:
    return Duty(
        power=float(np.abs(flow).max()),
        energy_min=float(np.ptp(np.r_[0, np.cumsum(flow)]) * spell.step_s / MINUTE_S),
        throughput=float(np.abs(flow).sum() / 2 / max(spell.available.sum(), _NO_ENERGY)),
    )
