"""An example controller: ramp a plant down ahead of shade, so that its output never drops fast.

Power is a share of what the plant gives under a clear sky. The plant is simulated, and nothing is
written to any inverter.
"""

from collections.abc import Iterator
from time import sleep
from typing import NamedTuple

import numpy as np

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


class Step(NamedTuple):
    unix_s: float
    available: float
    output: float


def available_power(csi: Array) -> Array:
    return DIFFUSE_SHARE + (1 - DIFFUSE_SHARE) * csi


def next_limit(
    output: float, step_s: float, csi: Series | None, ramp_limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> float:
    """The highest power from which every forecast dip can still be reached at the ramp rate.

    Without a forecast it only limits the way up, as any ramp controller does.
    """
    ramp_per_s = _USED_SHARE_OF_LIMIT * ramp_limit_per_min / 60
    ceiling = 1.0 if csi is None else np.min(available_power(csi) + ramp_per_s * _TIME_LEFT_S)
    reach = ramp_per_s * step_s
    return float(np.clip(ceiling, output - reach, output + reach))


def control(
    poller: Poller, cautious: bool, period_s: float, ramp_limit_per_min: float = RAMP_LIMIT_PER_MIN
) -> Iterator[Step | None]:
    """Poll for ever. Yields the plant's state at each new frame, and None without a forecast."""
    last: Step | None = None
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
                limit = next_limit(last.output, step_s, csi, ramp_limit_per_min)
            last = Step(values.frame_unix_s, available, min(available, limit))
            yield last
        sleep(period_s)
