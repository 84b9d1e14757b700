"""Measured irradiance -> CSI, the share of direct sunlight that passes."""

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import SiteSettings
from sunahead_hil.reference.header import Quantity
from sunahead_hil.reference.truth import one_per_time
from sunahead_hil.terminal import say

_LOWEST_SUN_DEG = 5.0
_CLEAR_RATIOS = (0.75, 1.3)
"""How far a clear day may be from the model, through haze or a sensor's calibration."""
_LOWEST_CLEAR_RATIO = 0.45
"""A sensor that never reads more than this cannot be told from an even overcast."""
_HIGH_SUN_ZENITH_DEG = 78.0
_TOP_SHARE, _STEADY_PER_MIN, _LEAST_STEADY_S = 0.8, 0.015, 600
_BLOCK_SAMPLES = 20_000
"""pvlib takes kilobytes for each sample while it finds the sun."""


def csi_from_irradiance(
    unix_s: Array, w_m2: Array, quantity: Quantity, site: SiteSettings
) -> Array:
    """Divide by the clear sky of Ineichen and Perez (2002); NaN while the sun is low.

    GHI is first split by the model of Erbs et al. (1982), which makes it the rougher reference.
    """
    import pvlib

    blocks = np.array_split(unix_s, 1 + len(unix_s) // _BLOCK_SAMPLES)
    clear, zenith, day = np.hstack([_clear_sky(block, quantity, site) for block in blocks])
    ratios = w_m2 / clear
    clear = clear * _clear_level(unix_s, ratios, zenith)
    if quantity == "ghi":
        w_m2, clear = (pvlib.irradiance.erbs(ghi, zenith, day)["dni"] for ghi in (w_m2, clear))
        clear = np.where(np.isfinite(ratios) & (clear > 0), clear, np.nan)
    return np.asarray(w_m2 / clear)


def _clear_level(unix_s: Array, ratios: Array, zenith_deg: Array) -> float:
    """What the sensor reads under a clear sky, as a share of the model."""
    is_high = np.isfinite(ratios) & (zenith_deg < _HIGH_SUN_ZENITH_DEG)
    level = _steady_top(*one_per_time(unix_s[is_high], ratios[is_high]))
    if level and level > _LOWEST_CLEAR_RATIO and not _CLEAR_RATIOS[0] < level < _CLEAR_RATIOS[1]:
        say(
            f"Warning: at its brightest the sensor reads {level:.0%} of a clear sky. That is "
            "taken for full sun. If the sky was never clear, the scores are wrong."
        )
        return level
    bright = ratios[(ratios > _CLEAR_RATIOS[0]) & (ratios < _CLEAR_RATIOS[1])]
    return float(np.median(bright)) if len(bright) > 0.1 * np.isfinite(ratios).sum() else 1.0


def _steady_top(unix_s: Array, ratios: Array) -> float | None:
    """The high level at which the ratio to the clear sky is steady. Under cloud it is not."""
    if len(unix_s) < 2:
        return None
    minute_later = np.interp(unix_s + 60, unix_s, ratios)
    is_top = ratios > _TOP_SHARE * np.percentile(ratios, 95)
    is_steady = np.abs(minute_later - ratios) < _STEADY_PER_MIN * ratios
    top = ratios[is_top & is_steady]
    # A log on the wrong clock is steady at every level in turn, and far too high at one end.
    as_modelled = (is_steady & ~is_top & (ratios > _CLEAR_RATIOS[0])).sum()
    lasts = len(top) * np.median(np.diff(unix_s)) >= _LEAST_STEADY_S
    return (
        float(np.median(top)) if lasts and len(top) > max(is_top.sum() / 3, as_modelled) else None
    )


def _clear_sky(unix_s: Array, quantity: Quantity, site: SiteSettings) -> Array:
    """Three rows: the irradiance, the sun's zenith angle in degrees, and the day of the year."""
    import pandas as pd
    import pvlib

    times = pd.to_datetime(unix_s, unit="s", utc=True)
    place = pvlib.location.Location(site.latitude, site.longitude)
    sun = place.get_solarposition(times)
    up = sun["apparent_elevation"].to_numpy() > _LOWEST_SUN_DEG
    clear = np.where(up, place.get_clearsky(times, solar_position=sun)[quantity], np.nan)
    return np.array([clear, sun["zenith"], times.day_of_year])
