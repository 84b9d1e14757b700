"""The lowest power within the warning window, which every output serves."""

from typing import NamedTuple

from sunahead.report import LEADS_S, Power


class LowestPower(NamedTuple):
    """In W, or None without a plant or a forecast."""

    window_min_ac_w: float | None = None
    window_min_ac_p10_w: float | None = None


def lowest_power(power: Power | None, window_s: float) -> LowestPower:
    """The least of the expected power, and of its 10th percentile, from now to `window_s`."""
    if power is None or power.ac_w is None:
        return LowestPower()
    within = window_s >= LEADS_S
    return LowestPower(
        float(power.ac_w.expected[within].min()), float(power.ac_w.p10[within].min())
    )
