"""An example controller: ramp a plant down ahead of shade, so that its output never drops fast.

Power is a share of what the plant gives under a clear sky. The plant is simulated, and nothing is
written to any inverter.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.outputs.client import Poller, PollError
from sunahead.report import LEAD_STEP_S, LEADS_S

RAMP_LIMIT_PER_MIN = 0.10
RAMP_PER_S = 0.9 * RAMP_LIMIT_PER_MIN / 60
"""A little under the limit, which leaves room for the sun's own flicker."""
DIFFUSE_SHARE = 0.2
"""What the plant still gives in deep shade."""

_TIME_LEFT_S = np.maximum(LEADS_S - LEAD_STEP_S, 0)
"""A dip that shows at one lead may begin just after the lead before."""


class Step(NamedTuple):
    unix_s: float
    available: float
    output: float


def available_power(csi: Array) -> Array:
    return DIFFUSE_SHARE + (1 - DIFFUSE_SHARE) * csi


def next_limit(output: float, step_s: float, csi: Series | None) -> float:
    """The highest power from which every forecast dip can still be reached at the ramp rate.

    Without a forecast it only limits the way up, as any ramp controller does.
    """
    ceiling = 1.0 if csi is None else np.min(available_power(csi) + RAMP_PER_S * _TIME_LEFT_S)
    reach = RAMP_PER_S * step_s
    return float(np.clip(ceiling, output - reach, output + reach))


def control(poller: Poller, cautious: bool, period_s: float) -> Iterator[Step | None]:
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
                limit = next_limit(last.output, step_s, values.p10 if cautious else values.csi)
            last = Step(values.frame_unix_s, available, min(available, limit))
            yield last
        time.sleep(period_s)
