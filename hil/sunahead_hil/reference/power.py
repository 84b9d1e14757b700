"""A plant's measured power, from its owner's log."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import PlantSettings
from sunahead.errors import UserError
from sunahead.history.moments import GAP_STEPS
from sunahead_hil.reference.logger import Log
from sunahead_hil.reference.truth import one_per_time
from sunahead_hil.terminal import say

_MOST_OF_RATING = 1.5
"""The edge of a cloud can lift cold panels above their rating, but not this far."""
_PEAK_PERCENTILE = 98
_STANDBY_SHARE = 0.05
"""Of the peak. An inverter draws a little at night; a reading further below zero is a fault."""


@dataclass(frozen=True)
class MeasuredPower:
    """Real samples only, in order of time. One that was interpolated would know the next."""

    unix_s: Array
    ac_w: Array

    def latest(self, unix_s: float) -> float | None:
        """The sample that a poller would have held at this time."""
        last = int(np.searchsorted(self.unix_s, unix_s + 1e-3)) - 1
        if last < 0 or unix_s - self.unix_s[last] > GAP_STEPS * self.step_s:
            return None
        return float(self.ac_w[last])

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.unix_s)))


def measured_power(log: Log, unix_s: Array, plant: PlantSettings | None) -> MeasuredPower:
    values = log.values
    if np.nanmean(values) < 0:  # Many meters count what is generated as negative.
        values = -values
    if not (values > 0).any():
        raise UserError(f"{log.name} shows no power in the time that is read. Check --column.")
    peak = float(np.percentile(values[values > 0], _PEAK_PERCENTILE))
    highest_w = _MOST_OF_RATING * 1000 * plant.total_kwp if plant else math.inf
    scale = _scale(log, peak, highest_w)
    ac_w = scale * values
    is_real = (ac_w > -_STANDBY_SHARE * scale * peak) & (ac_w <= highest_w)
    if dropped := int((np.isfinite(ac_w) & ~is_real).sum()):
        say(f"Warning: left out {dropped} readings of {log.name} that the plant cannot give.")
    power = MeasuredPower(*one_per_time(unix_s[is_real], np.maximum(ac_w[is_real], 0)))
    if len(power.unix_s) < 2:
        raise UserError(f"{log.name} has fewer than two readings of power. Check --column.")
    return power


def _scale(log: Log, peak: float, highest_w: float) -> float:
    """W, kW and MW are so far apart that only one of them fits the plant."""
    if highest_w == math.inf:
        if log.scale_in_doubt:
            raise UserError(
                f"{log.name} does not show whether its numbers are W, kW or MW. "
                "Give a --config with plant.kwp, or the unit: --column 'kw=NAME'."
            )
        return 1.0
    scale = 1000.0 ** math.floor(math.log(highest_w / peak, 1000))
    if scale != 1 and not (log.scale_in_doubt and 1 < scale <= 1e6):
        raise UserError(
            f"{log.name} peaks at {peak / 1000:,.6g} kW, which does not fit a plant of "
            f"{highest_w / _MOST_OF_RATING / 1000:,.6g} kWp. Check plant.kwp, or give the "
            "column and its unit: --column 'kw=NAME', or w= or mw=."
        )
    if log.scale_in_doubt:
        say(f"By the plant's size, {log.name} is taken to peak at {scale * peak / 1000:,.1f} kW.")
    return scale
