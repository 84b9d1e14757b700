"""The sun and the clear sky at one site, interpolated from pvlib's tables."""

import io
import json
import math
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.errors import UserError
from sunahead.report import LEAD_STEP_S, LEADS_S

DAY_S = 86_400
HOUR_S = 3600
SHADE_SCATTER = 0.15
"""The share of the blocked beam that a cloud hands on as diffuse light, until a reference says
better. It leaves about a quarter of the clear-sky GHI in full shade."""
_LOWEST_SUN = 0.01745  # the sine of 1°, at which pvlib too stops the aureole from growing


@dataclass(frozen=True)
class Limits:
    """One kind of irradiance in W/m² for each lead, at CSI 1 and at CSI 0."""

    clear: Series
    shade: Series

    def at(self, csi: Array) -> Array:
        light: Array = self.shade + csi * (self.clear - self.shade)
        return light


@dataclass(frozen=True)
class Outlook:
    """Where the sun is now, and how much light the next ten minutes can bring."""

    direction: Array
    hour_angle_deg: float
    dni: Limits
    ghi: Limits
    poa: Limits
    absorbed: Limits
    """`poa` less what the panels' glass reflects."""

    @property
    def elevation_deg(self) -> float:
        return math.degrees(math.asin(min(1.0, max(-1.0, self.direction[2]))))

    @property
    def azimuth_deg(self) -> float:
        return math.degrees(math.atan2(self.direction[0], self.direction[1])) % 360


def direction_of(elevation_deg: Array | float, azimuth_deg: Array | float) -> Array:
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)


@lru_cache(maxsize=4)
def pvlib_tables(latitude: float, longitude: float, tilt_deg: float) -> dict[str, Array]:
    """Run `tabulate`. It takes seconds, so a reload that keeps the site reuses the result."""
    arguments = json.dumps([latitude, longitude, tilt_deg])
    command = [sys.executable, "-P", "-m", "sunahead.sun.tabulate", arguments]
    try:
        result = subprocess.run(command, capture_output=True, check=True, timeout=300)
    except (OSError, subprocess.SubprocessError) as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
        cause = said.splitlines()[-1] if said else error
        raise UserError(
            f"site needs pvlib, which failed ({cause}). Reinstall sunahead, or remove site."
        ) from error
    with np.load(io.BytesIO(result.stdout)) as tables:
        return dict(tables)


class Almanac:
    def __init__(self, site: SiteSettings, plant: PlantSettings | None) -> None:
        tilt_deg = plant.tilt_deg if plant else 0.0
        facing_deg = plant.azimuth_deg if plant else None
        if facing_deg is None:
            facing_deg = 180.0 if site.latitude >= 0 else 0.0
        self.tables = pvlib_tables(site.latitude, site.longitude, tilt_deg)
        self.pole = direction_of(site.latitude, 0.0)
        """The axis that the sky turns about."""
        self._site = site
        self._panel_normal = direction_of(90 - tilt_deg, facing_deg)
        self._hour: int | None = None
        self._rows: Array = np.empty(0)

    def covers(self, unix_s: float) -> bool:
        return bool(self.tables["unix_s"][0] <= unix_s <= self.tables["unix_s"][-1])

    def outlook(self, unix_s: float) -> Outlook:
        hour, into_hour_s = divmod(unix_s, HOUR_S)
        if hour != self._hour:
            self._hour = int(hour)
            self._rows = self._hour_rows(self._hour * HOUR_S)
        step, fraction = divmod(into_hour_s / LEAD_STEP_S, 1)
        window = self._rows[:, int(step) : int(step) + len(LEADS_S) + 1]
        rows = window[:, :-1] * (1 - fraction) + window[:, 1:] * fraction
        dni, ghi, poa, absorbed = (Limits(rows[row], rows[row + 1]) for row in (4, 6, 8, 10))
        return Outlook(rows[:3, 0], (rows[3, 0] + 180) % 360 - 180, dni, ghi, poa, absorbed)

    def days_directions(self, unix_s: float, step_s: int) -> Array:
        """(time, 3): the sun from its rising to its setting, on the day that holds `unix_s`."""
        midnight_s = unix_s - (unix_s + self._site.longitude / 360 * DAY_S) % DAY_S
        _, elevation_deg, azimuth_deg = self._sun_angles(midnight_s + np.arange(0, DAY_S, step_s))
        return np.asarray(direction_of(elevation_deg, azimuth_deg)[elevation_deg > 0])

    def _hour_rows(self, start_s: int) -> Array:
        """(quantity, time) for one hour and the leads that reach past its end."""
        tables = self.tables
        unix_s = start_s + np.arange(0, HOUR_S + LEADS_S[-1] + 2 * LEAD_STEP_S, LEAD_STEP_S)
        hour_angle_deg, true_elevation_deg, azimuth_deg = self._sun_angles(unix_s)

        def by_elevation(values: Array) -> Array:
            return np.asarray(np.interp(true_elevation_deg, tables["elevation_deg"], values))

        sun = direction_of(true_elevation_deg + by_elevation(tables["refraction_deg"]), azimuth_deg)
        day = time.gmtime(start_s).tm_yday - 1
        dni, dhi = by_elevation(tables["dni_w_m2"][day]), by_elevation(tables["dhi_w_m2"][day])
        beam_on_ground = dni * np.maximum(sun[:, 2], 0)
        ghi, shade_ghi = beam_on_ground + dhi, SHADE_SCATTER * beam_on_ground + dhi

        # Hay and Davies (1980): part of a clear sky's diffuse light comes from beside the sun.
        facing = np.clip(sun @ self._panel_normal, 0, 1)
        aureole = dhi * dni / tables["above_air_w_m2"][day]
        direct = facing * (dni + aureole / np.maximum(sun[:, 2], _LOWEST_SUN))
        diffuse = (dhi - aureole) * tables["sky_share"] + ghi * tables["ground_share"]
        shade_poa = shade_ghi * (tables["sky_share"] + tables["ground_share"])
        incidence_deg = np.degrees(np.arccos(facing))
        through_glass = np.interp(incidence_deg, tables["incidence_deg"], tables["beam_absorbed"])
        return np.vstack(
            [
                *(*sun.T, hour_angle_deg),
                *(dni, np.zeros_like(dni)),
                *(ghi, shade_ghi),
                *(direct + diffuse, shade_poa),
                *(direct * through_glass + diffuse, shade_poa),
            ]
        )

    def _sun_angles(self, unix_s: Array) -> tuple[Array, Array, Array]:
        """Hour angle (not wrapped), true elevation and azimuth, in degrees."""
        days_s = self.tables["unix_s"]
        declination = np.radians(np.interp(unix_s, days_s, self.tables["declination_deg"]))
        solar_s = unix_s + 60 * np.interp(unix_s, days_s, self.tables["equation_of_time_min"])
        hour_angle_deg = 360 * solar_s / DAY_S + self._site.longitude - 180
        hour_angle = np.radians(hour_angle_deg)
        meridian = direction_of(90 - self._site.latitude, 180.0)
        east, north, up = (
            np.outer(self.pole, np.sin(declination))
            + np.outer(meridian, np.cos(declination) * np.cos(hour_angle))
            + np.outer([-1, 0, 0], np.cos(declination) * np.sin(hour_angle))
        )
        elevation = np.arctan2(up, np.hypot(east, north))
        return hour_angle_deg, np.degrees(elevation), np.degrees(np.arctan2(east, north))
