"""Play a known CSI to the pipeline, as if a sensor at the plant measured it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sunahead.frame import Frame
from sunahead.report import Reference
from sunahead_hil.reference.truth import Truth

Feed: TypeAlias = Callable[[Frame], Reference | None]
"""Gives the sample that a poller would have held when the frame was taken."""

_CLEAR_DNI_W_M2 = 850.0
_CLEAR_AC_W = 8000.0
_AC_IN_SHADE, _AC_CURTAILED = 0.25, 0.4  # of the clear-sky power
_FRESH_S = 15.0


def as_dni(truth: Truth) -> Feed:
    """Each frame gets the last sample before it, and nothing of the next one."""

    def feed(frame: Frame) -> Reference | None:
        last = int(np.searchsorted(truth.unix_s, frame.unix_s + 1e-3)) - 1
        if last < 0 or frame.unix_s - truth.unix_s[last] > _FRESH_S:
            return None
        return Reference("dni", _CLEAR_DNI_W_M2 * float(truth.csi[last]))

    return feed


def as_ac_power(truth: Truth, lag_s: float, curtailed_s: tuple[float, float]) -> Feed:
    """An inverter that lags behind the sky, and is limited for a spell without saying so."""

    def feed(frame: Frame) -> Reference | None:
        csi = float(truth.at(np.array(frame.unix_s - lag_s)))
        if np.isnan(csi):
            return None
        share = _AC_IN_SHADE + (1 - _AC_IN_SHADE) * csi
        if curtailed_s[0] <= frame.unix_s < curtailed_s[1]:
            share = min(share, _AC_CURTAILED)
        return Reference("ac_power", _CLEAR_AC_W * share)

    return feed
