"""Measured irradiance -> CSI, the share of direct sunlight that passes."""

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site import SiteSettings
from sunahead_hil.reference.table import Quantity

_LOWEST_SUN_DEG = 5.0
_CLEAR_RATIOS = (0.75, 1.3)
"""How far a clear day may be from the model, through haze or a sensor's calibration."""


def csi_from_irradiance(
    unix_s: Array, w_m2: Array, quantity: Quantity, site: SiteSettings
) -> Array:
    """Divide by the clear sky of Ineichen and Perez (2002); NaN while the sun is low.

    GHI is first split by the model of Erbs et al. (1982), which makes it the rougher reference.
    """
    import pandas as pd
    import pvlib

    times = pd.to_datetime(unix_s, unit="s", utc=True)
    place = pvlib.location.Location(site.latitude, site.longitude)
    sun = place.get_solarposition(times)
    up = sun["apparent_elevation"].to_numpy() > _LOWEST_SUN_DEG
    clear = np.where(up, place.get_clearsky(times, solar_position=sun)[quantity], np.nan)
    ratios = w_m2 / clear
    bright = ratios[(ratios > _CLEAR_RATIOS[0]) & (ratios < _CLEAR_RATIOS[1])]
    if len(bright) > 0.1 * np.isfinite(ratios).sum():
        clear = clear * np.median(bright)
    if quantity == "ghi":
        zenith, day = sun["zenith"].to_numpy(), times.day_of_year.to_numpy()
        w_m2, clear = (pvlib.irradiance.erbs(ghi, zenith, day)["dni"] for ghi in (w_m2, clear))
        clear = np.where(up & (clear > 0), clear, np.nan)
        w_m2 = np.where(np.isfinite(ratios), w_m2, np.nan)
    return np.asarray(w_m2 / clear)
