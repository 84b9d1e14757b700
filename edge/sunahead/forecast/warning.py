"""The warning, and the time of the shade that it warns of."""

import math
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Mask, Series
from sunahead.report import LEAD_STEP_S, LEADS_S, SHADE_CSI

_LOWER_AT = 0.625  # of the chance at which it rises, so that it does not chatter
_CHATTER_S = 120.0  # frames that are further apart cannot chatter, and are judged afresh
_LIKELIEST = 0.8  # of the highest chance
_EDGE_S = 30
_EDGE_FALL = 0.35
"""A forecast that falls by this much CSI from `_EDGE_S` before the onset to as long after it shows
the edge of a cloud. One that sinks more slowly shows only a growing risk."""
_SURE_SHADE_CSI = 0.3
"""The forecast must get this low within twice `_EDGE_S`. A shallower dip is a cloud that may miss
the sun or dissolve, and its time is often far off."""
_SLIP_S = 15.0  # how far a countdown may stray from its course
_SLIP_MEMORY_S = 20.0


class WarningLatch:
    """A Schmitt trigger on the chance, with a least time for which it stays on."""

    def __init__(self, rise_chance: float, hold_s: float) -> None:
        self._rise_chance = rise_chance
        self._hold_s = hold_s
        self._raised_s: float | None = None

    def update(self, time_s: float, step_s: float, chance: float) -> bool:
        lower_at = _LOWER_AT if step_s <= _CHATTER_S else 1.0
        if self._raised_s is None:
            self._raised_s = time_s if chance >= self._rise_chance else None
        elif chance < lower_at * self._rise_chance and time_s - self._raised_s >= self._hold_s:
            self._raised_s = None
        return self._raised_s is not None


class Shade(NamedTuple):
    begins_s: float | None
    ends_s: float | None
    guessed: bool


class Countdown:
    def __init__(self) -> None:
        self._due_s = math.nan

    def update(
        self, time_s: float, step_s: float, csi: Series, risk: Series | None, horizon_s: float
    ) -> Shade:
        """`risk` is the chance of shade at each lead of the window, while the warning is on."""
        expected_s, self._due_s = self._due_s, math.nan
        shade = csi < SHADE_CSI
        if risk is not None and not shade[: len(risk)].any():
            # Shade is likely at some time in the window though at no one time: name the likeliest.
            shade[1 : len(risk)] = risk[1:] >= _LIKELIEST * risk[1:].max()
            return Shade(*_first_spell(shade), guessed=True)
        begins_s, ends_s = _first_spell(shade)
        if not begins_s:
            return Shade(begins_s, ends_s, guessed=False)

        slip_s = time_s + begins_s - expected_s
        self._due_s = time_s + begins_s
        if not math.isnan(slip_s):
            self._due_s -= slip_s * math.exp(-step_s / _SLIP_MEMORY_S)
        onset, span = int(begins_s) // LEAD_STEP_S, _EDGE_S // LEAD_STEP_S
        fall = csi[max(onset - span, 0) : onset].max() - csi[onset : onset + span].min()
        is_edge = fall >= _EDGE_FALL and csi[onset : onset + 2 * span].min() <= _SURE_SHADE_CSI
        is_timed = is_edge and begins_s <= horizon_s and abs(slip_s) <= _SLIP_S
        return Shade(begins_s, ends_s, guessed=not is_timed)


def _first_spell(shade: Mask) -> tuple[float | None, float | None]:
    if not shade.any():
        return None, None
    begins = int(shade.argmax())
    sunny = np.flatnonzero(~shade[begins:])
    return float(LEADS_S[begins]), float(LEADS_S[begins + sunny[0]]) if len(sunny) else None
