"""Play a log or a known CSI to the pipeline, as if the daemon polled it at the plant."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import SiteSettings
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.report import Reference
from sunahead_hil.reference.power import MeasuredPower
from sunahead_hil.reference.truth import Truth

Feed: TypeAlias = Callable[[Frame], Reference | None]
"""Gives the sample that a poller would have held when the frame was taken."""

_CLEAR_DNI_W_M2 = 850.0
_FRESH_S = 15.0


def as_polled(kind: Literal["dni", "ghi"], unix_s: Array, values: Array) -> Feed:
    """Each frame gets the last sample before it, and nothing of the next one."""

    def feed(frame: Frame) -> Reference | None:
        last = int(np.searchsorted(unix_s, frame.unix_s + 1e-3)) - 1
        if last < 0 or frame.unix_s - unix_s[last] > _FRESH_S:
            return None
        return Reference(kind, float(values[last]))

    return feed


def as_dni(truth: Truth, site: SiteSettings | None = None) -> Feed:
    """A pyrheliometer at the site. Without a site, its clear sky never changes."""
    shares = as_polled("dni", truth.unix_s, truth.csi)
    clear_sky_model = ClearSkyModel(site, None) if site else None

    def feed(frame: Frame) -> Reference | None:
        if (share := shares(frame)) is None:
            return None
        clear_w_m2 = _CLEAR_DNI_W_M2
        if clear_sky_model and frame.dated and clear_sky_model.covers(frame.unix_s):
            clear_w_m2 = float(clear_sky_model.at(frame.unix_s).dni.clear[0])
        return Reference("dni", clear_w_m2 * share.value)

    return feed


def as_meter(power: MeasuredPower) -> Feed:
    def feed(frame: Frame) -> Reference | None:
        ac_w = power.latest(frame.unix_s)
        return None if ac_w is None else Reference("ac_power", ac_w)

    return feed
