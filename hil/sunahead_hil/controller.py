"""The rules of docs/integrate.md for a ramp limit, and a simulated plant that follows the first.

The rules take powers in any one unit. Their steps also take arrays, so that a study can run many
days at once. Nothing is written to any inverter.
"""

from collections.abc import Iterator
from time import sleep
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunahead.arrays import Array, Series
from sunahead.outputs.client import Poller, PollError
from sunahead.report import LEAD_STEP_S, LEADS_S

RAMP_LIMIT_PER_MIN = 0.10
DIFFUSE_SHARE = 0.2
"""What the plant still gives in deep shade."""

_USED_SHARE_OF_LIMIT = 0.9
"""Ramping a little slower than allowed leaves room for the sun's own flicker."""
_TIME_LEFT_S = np.maximum(LEADS_S - LEAD_STEP_S, 0)
"""A dip that shows at one lead may begin just after the lead before."""
_RESTORING_S = 1200.0
"""How slowly a battery is led back to its resting charge."""


class PlantState(NamedTuple):
    """In shares of the clear-sky power."""

    unix_s: float
    available: float
    output: float


def available_power(csi: Array) -> Array:
    return DIFFUSE_SHARE + (1 - DIFFUSE_SHARE) * csi


def next_limit(output: float, step_s: float, ahead: Series | None, ramp_per_min: float) -> float:
    """The highest power from which every dip ahead can still be reached at the ramp rate.

    Without a forecast it only limits the way up, as any ramp controller does.
    """
    ceiling = np.nan if ahead is None else curtailment_ceiling(ahead, ramp_per_min)
    return float(step_limit(output, step_s, ceiling, ramp_per_min))


def curtailment_ceiling(ahead: Array, ramp_per_min: float) -> Array:
    reach = _USED_SHARE_OF_LIMIT * ramp_per_min / 60 * _TIME_LEFT_S[: ahead.shape[-1]]
    return np.asarray(np.min(ahead + reach, axis=-1))


def step_limit(output: ArrayLike, step_s: float, ceiling: ArrayLike, ramp_per_min: float) -> Array:
    """A ceiling of NaN is none."""
    return _towards(ceiling, output, _USED_SHARE_OF_LIMIT * ramp_per_min / 60 * step_s)


def battery_bounds(ahead: Array, ramp_per_min: float) -> tuple[Array, Array]:
    """The ceiling that the dips ahead set, and the floor that the peaks set."""
    later, reach = ahead[..., 1:], ramp_per_min / 60 * LEADS_S[1 : ahead.shape[-1]]
    return np.min(later + reach, axis=-1), np.max(later - reach, axis=-1)


def step_output(
    output: ArrayLike,
    step_s: float,
    panels: ArrayLike,
    ceiling: ArrayLike,
    floor: ArrayLike,
    stored: ArrayLike,
    ramp_per_min: float,
) -> Array:
    """What panels and battery should give together. `stored` is over the resting charge.

    It aims half way between the highest output from which every dip can be reached, and the lowest
    from which every peak can. So the battery takes half of a drop before it, and gives half after.
    A bound of NaN is none.
    """
    aim = (np.fmin(panels, ceiling) + np.fmax(panels, floor)) / 2 + np.divide(stored, _RESTORING_S)
    return _towards(np.maximum(aim, 0), output, ramp_per_min / 60 * step_s)


def _towards(aim: ArrayLike, now: ArrayLike, reach: float) -> Array:
    """An aim of NaN is as high as can be reached."""
    return np.asarray(np.maximum(np.fmin(aim, np.add(now, reach)), np.subtract(now, reach)))


def control(
    poller: Poller, cautious: bool, period_s: float, ramp_limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> Iterator[PlantState | None]:
    """Poll for ever. Yields the plant's state at each new frame, and None without a forecast."""
    last: PlantState | None = None
    while True:
        try:
            values = poller.poll()
        except PollError:
            values = None
        if values is None or values.csi is None or values.frame_unix_s is None:
            # A real controller reads its meter here and calls next_limit with no forecast.
            yield None
        elif last is None or values.frame_unix_s != last.unix_s:
            available = float(available_power(values.csi[0]))
            limit = available
            if last:
                step_s = max(values.frame_unix_s - last.unix_s, 0)
                csi = values.p10 if cautious else values.csi
                ahead = None if csi is None else available_power(csi)
                limit = next_limit(last.output, step_s, ahead, ramp_limit_per_min)
            last = PlantState(values.frame_unix_s, available, min(available, limit))
            yield last
        sleep(period_s)
