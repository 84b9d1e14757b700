"""Ask pvlib, once, for everything that a site will ever need.

Importing pvlib costs about 90 MB that Python never gives back, so `pvlib_tables` runs this as
a short-lived program: arguments as JSON in, tables as .npz on stdout. The tables cover a century,
so even a jump of the clock needs no second run.
"""

import io
import json
import sys

import numpy as np
import pandas as pd
import pvlib

from sunahead.arrays import Array

Tables = dict[str, Array]

AIR_TEMPERATURE_C = 20.0
WIND_SPEED_M_S = 2.0
POWER_PER_KELVIN = -0.0035
INVERTER_EFFICIENCY = 0.96


def ephemeris() -> Tables:
    """The sun's place from 2000 to 2100 by NREL's SPA (Reda and Andreas 2004)."""
    days = pd.date_range("2000-01-01", "2100-01-01", freq="4D", tz="UTC")
    # At the pole, elevation is declination.
    at_pole = pvlib.solarposition.spa_python(days, latitude=90, longitude=0)
    return {
        "unix_s": (days - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(),
        "declination_deg": at_pole["elevation"].to_numpy(),
        "equation_of_time_min": at_pole["equation_of_time"].to_numpy(),
    }


def clear_sky(latitude: float, longitude: float) -> Tables:
    """Ineichen and Perez (2002) with the site's usual haze, by day of year and true elevation."""
    altitude_m = pvlib.location.lookup_altitude(latitude, longitude)
    pressure_pa = pvlib.atmosphere.alt2pres(altitude_m)
    elevation_deg = np.concatenate([np.arange(-1, 10, 0.25), np.arange(10, 90.5, 1)])
    refraction_deg = pvlib.spa.atmospheric_refraction_correction(
        pressure_pa / 100, 12, elevation_deg, 0.5667
    )
    zenith_deg = 90 - elevation_deg - refraction_deg
    airmass = pvlib.atmosphere.get_relative_airmass(zenith_deg)

    days = pd.date_range("2024-01-01", "2024-12-31", tz="UTC")
    turbidity = pvlib.clearsky.lookup_linke_turbidity(days, latitude, longitude).to_numpy()
    above_air_w_m2 = pvlib.irradiance.get_extra_radiation(days).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        light = pvlib.clearsky.ineichen(
            zenith_deg,
            pvlib.atmosphere.get_absolute_airmass(airmass, pressure_pa),
            turbidity[:, None],
            altitude_m,
            above_air_w_m2[:, None],
        )
    return {
        "elevation_deg": elevation_deg,
        "refraction_deg": refraction_deg,
        "above_air_w_m2": above_air_w_m2,
        "dni_w_m2": np.nan_to_num(light["dni"]).astype(np.float32),
        "dhi_w_m2": np.nan_to_num(light["dhi"]).astype(np.float32),
    }


def panels() -> Tables:
    """Reflection (Martin and Ruiz 2001), heat (Faiman 2008) and PVWatts (Dobos 2014), per kWp."""
    incidence_deg = np.arange(0, 90.5, 0.5)
    poa_w_m2 = np.arange(0, 2001, 10.0)
    cell_c = pvlib.temperature.faiman(poa_w_m2, AIR_TEMPERATURE_C, WIND_SPEED_M_S)
    kept = 1 - pvlib.pvsystem.pvwatts_losses(shading=0, availability=0) / 100
    dc_w = kept * pvlib.pvsystem.pvwatts_dc(poa_w_m2, cell_c, 1000, POWER_PER_KELVIN)
    # The inverter never clips here, since its limit is one for all of a plant's arrays.
    ac_w = pvlib.inverter.pvwatts(dc_w, np.maximum(dc_w, 1000), INVERTER_EFFICIENCY)
    return {
        "incidence_deg": incidence_deg,
        "beam_absorbed": pvlib.iam.martin_ruiz(incidence_deg),
        "absorbed_w_m2": poa_w_m2,
        "ac_w_per_kwp": ac_w,
    }


def main() -> None:
    latitude, longitude = json.loads(sys.argv[1])
    tables = ephemeris() | clear_sky(latitude, longitude) | panels()
    packed = io.BytesIO()
    np.savez(packed, **tables)  # type: ignore[arg-type]
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    main()
