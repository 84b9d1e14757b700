"""The made-up forecasts of `sunahead rehearse`. The pipeline never sees them."""

from enum import StrEnum, auto

import numpy as np
from pydantic import BaseModel, Field

from sunahead.arrays import Series
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.report import LEAD_STEP_S, LEADS_S, Band, Forecast, Power, Report
from sunahead.status import Flag, Status

LONGEST_REHEARSAL_S = 3600
MOST_W = 4e9
_CLEAR_GHI_W_M2 = 800.0
_SUN_ELEVATION_DEG = 50.0
_SHADE_SHARE = 0.2
"""Of the clear sky's irradiance and power."""
_LONGEST_NOTICE_S = 60


class RehearsedSky(StrEnum):
    SUN = auto()
    WARNING = auto()
    SHADE = auto()
    STALE = auto()


class RehearsalOrder(BaseModel):
    """Given again while it runs, it only moves the end."""

    sky: RehearsedSky
    power_w: float | None = Field(default=None, ge=0, le=MOST_W)
    seconds: float = Field(ge=0, le=LONGEST_REHEARSAL_S)


def made_up_report(order: RehearsalOrder, config: Config, now: Frame) -> Report:
    """`power_w` holds at every lead. Without it, the plant gives its limit in sun."""
    sky, power_w = order.sky, order.power_w
    begins_s = {RehearsedSky.WARNING: _notice_s(config), RehearsedSky.SHADE: 0}.get(sky)
    csi = np.ones(len(LEADS_S)) if begins_s is None else (begins_s > LEADS_S).astype(float)
    lowest = float(csi.min())
    forecast = Forecast(
        csi=csi,
        p10=csi,
        p90=csi,
        p_shade=1 - csi,
        horizon_s=float(LEADS_S[-1]),
        window_min_csi=lowest,
        window_min_p10=lowest,
        window_p_shade=1 - lowest,
        shade_begins_s=begins_s,
        shade_ends_s=None,
        warning=begins_s is not None,
    )
    below_kw = config.forecast.warning_below_kw
    return Report(
        now,
        Status.OK,
        Flag.REHEARSAL,
        forecast,
        power=_power(csi, power_w, config) if config.site or power_w is not None else None,
        warning_below_w=below_kw and 1000 * below_kw,
    )


def _notice_s(config: Config) -> int:
    """Within the warning window, and within what the relay looks ahead to."""
    relay_s = config.relay.ahead_s if config.relay else _LONGEST_NOTICE_S
    notice_s = min(_LONGEST_NOTICE_S, config.forecast.warning_window_s, relay_s)
    return notice_s // LEAD_STEP_S * LEAD_STEP_S


def _power(csi: Series, power_w: float | None, config: Config) -> Power:
    def between(shade: float, sun: float) -> Band:
        series = shade + (sun - shade) * csi
        return Band(series, series, series)

    clear_w = config.plant.limit_w if config.plant else None
    ac_w = None
    if power_w is not None:
        clear_w, ac_w = max(clear_w or 0, power_w), between(power_w, power_w)
    elif clear_w:
        # Shade must fall below every limit that the warning or the relay acts on.
        limits_kw = config.forecast.warning_below_kw, config.relay and config.relay.enough_kw
        shade_w = min([_SHADE_SHARE * clear_w, *(1000 * kw / 2 for kw in limits_kw if kw)])
        ac_w = between(shade_w, clear_w)
    return Power(
        sun_elevation_deg=_SUN_ELEVATION_DEG,
        sun_azimuth_deg=180.0,
        clear_ghi_w_m2=np.full(len(LEADS_S), _CLEAR_GHI_W_M2),
        ghi_w_m2=between(_SHADE_SHARE * _CLEAR_GHI_W_M2, _CLEAR_GHI_W_M2),
        clear_ac_w=None if clear_w is None else np.full(len(LEADS_S), clear_w),
        ac_w=ac_w,
    )
