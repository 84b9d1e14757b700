"""Measured irradiance -> CSI, the share of direct sunlight that passes."""

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import SiteSettings
from sunahead_hil.reference.header import Quantity

_LOWEST_SUN_DEG = 5.0
_CLEAR_RATIOS = (0.75, 1.3)
"""How far a clear day may be from the model, through haze or a sensor's calibration."""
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
    bright = ratios[(ratios > _CLEAR_RATIOS[0]) & (ratios < _CLEAR_RATIOS[1])]
    if len(bright) > 0.1 * np.isfinite(ratios).sum():
        clear = clear * np.median(bright)
    if quantity == "ghi":
        w_m2, clear = (pvlib.irradiance.erbs(ghi, zenith, day)["dni"] for ghi in (w_m2, clear))
        clear = np.where(np.isfinite(ratios) & (clear > 0), clear, np.nan)
    return np.asarray(w_m2 / clear)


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
