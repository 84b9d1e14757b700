"""The sun and the clear sky at one site, interpolated from pvlib's tables."""

import io
import json
import math
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.errors import UserError
from sunahead.geometry.pv_system import ClearSkyLight, plant_output
from sunahead.report import LEAD_STEP_S, LEADS_S
from sunahead.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class ClearAndShaded:
    """One kind of irradiance in W/m², or power in W, for each lead, at CSI 1 and at CSI 0."""

    clear: Series
    shade: Series

    def at(self, csi: Array) -> Array:
        light: Array = self.shade + csi * (self.clear - self.shade)
        return light

    def now(self, csi: float) -> float:
        return float(self.shade[0] + csi * (self.clear[0] - self.shade[0]))

    def csi_of(self, value: float) -> float:
        """The inverse of `now`. It is 1 where the sun adds too little for a value to tell."""
        beam = self.clear[0] - self.shade[0]
        return float((value - self.shade[0]) / beam) if beam > 0.1 * self.clear[0] else 1.0


@dataclass(frozen=True)
class ClearSkyValues:
    """Where the sun is now, and how much light the next ten minutes can bring."""

    direction: Array
    hour_angle_deg: float
    dni: ClearAndShaded
    ghi: ClearAndShaded
    poa: ClearAndShaded
    """The mean over the plant's arrays, by their kWp. Without a plant, it is `ghi`."""
    ac_w: ClearAndShaded | None
    """Before the AC limit. None without a plant."""

    @cached_property
    def elevation_deg(self) -> float:
        return math.degrees(math.asin(min(1.0, max(-1.0, self.direction[2]))))

    @property
    def azimuth_deg(self) -> float:
        return math.degrees(math.atan2(self.direction[0], self.direction[1])) % 360


@dataclass(frozen=True)
class ClearDay:
    """From the sun's rising to its setting."""

    unix_s: Array
    directions: Array
    ac_w: Array | None
    """Before the AC limit. None without a plant."""


def direction_of(elevation_deg: Array | float, azimuth_deg: Array | float) -> Array:
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)


class ClearSkyModel:
    """The sun's position by NREL's SPA, and the clear sky by Ineichen and Perez (2002)."""

    def __init__(self, site: SiteSettings, plant: PlantSettings | None) -> None:
        self._tables = pvlib_tables(site.latitude, site.longitude)
        self.pole = direction_of(site.latitude, 0.0)
        """The axis that the sky turns about."""
        self._site = site
        self._plant = plant
        self._hour: int | None = None
        self._rows: Array = np.empty(0)

    def covers(self, unix_s: float) -> bool:
        return bool(self._tables["unix_s"][0] <= unix_s <= self._tables["unix_s"][-1])

    def at(self, unix_s: float) -> ClearSkyValues:
        hour, into_hour_s = divmod(unix_s, HOUR_S)
        if hour != self._hour:
            self._hour = int(hour)
            self._rows = self._hour_rows(self._hour * HOUR_S)
        step, fraction = divmod(into_hour_s / LEAD_STEP_S, 1)
        window = self._rows[:, int(step) : int(step) + len(LEADS_S) + 1]
        rows = window[:, :-1] * (1 - fraction) + window[:, 1:] * fraction
        dni, ghi, *panels = (
            ClearAndShaded(*pair) for pair in rows[4:].reshape(-1, 2, len(LEADS_S))
        )
        poa, ac_w = panels if panels else (ghi, None)
        hour_angle_deg = (rows[3, 0] + 180) % 360 - 180
        return ClearSkyValues(rows[:3, 0], hour_angle_deg, dni, ghi, poa, ac_w)

    def days_directions(self, unix_s: float, step_s: int) -> Array:
        """(time, 3): the sun from its rising to its setting, on the day that holds `unix_s`."""
        return self._sunlight(self._daytime(unix_s, step_s)).direction

    def clear_day(self, unix_s: float, step_s: int = 600) -> ClearDay:
        """The day that holds `unix_s`, for the plant as if it were turned clockwise."""
        times_s = self._daytime(unix_s, step_s)
        ac_w = self.clear_ac_w(times_s) if self._plant else None
        return ClearDay(times_s, self._sunlight(times_s).direction, ac_w)

    def clear_ac_w(self, unix_s: Array, turned_deg: float = 0) -> Array:
        """At any times of one day, before the AC limit. Needs a plant."""
        _, ac_w = self._plant_output(self._sunlight(unix_s), turned_deg)
        return np.asarray(ac_w[0])

    def _daytime(self, unix_s: float, step_s: int) -> Array:
        midnight_s = unix_s - (unix_s + self._site.longitude / 360 * DAY_S) % DAY_S
        times_s = midnight_s + np.arange(0, DAY_S, step_s)
        _, elevation_deg, _ = self._sun_angles(times_s)
        return np.asarray(times_s[elevation_deg > 0])

    def _hour_rows(self, start_s: int) -> Array:
        """(quantity, time) for one hour and the leads that reach past its end."""
        unix_s = start_s + np.arange(0, HOUR_S + LEADS_S[-1] + 2 * LEAD_STEP_S, LEAD_STEP_S)
        hour_angle_deg, _, _ = self._sun_angles(unix_s)
        light = self._sunlight(unix_s)
        dni = np.stack([light.dni, np.zeros_like(light.dni)])
        return np.vstack(
            [light.direction.T, hour_angle_deg, dni, light.ghi, *self._plant_output(light)]
        )

    def _plant_output(self, light: ClearSkyLight, turned_deg: float = 0) -> tuple[Array, ...]:
        if self._plant is None:
            return ()
        return plant_output(self._plant, self._site.latitude, light, self._tables, turned_deg)

    def _sunlight(self, unix_s: Array) -> ClearSkyLight:
        """With the haze of the first time's day. A polar night has no times."""
        tables = self._tables
        day = time.gmtime(unix_s[0]).tm_yday - 1 if len(unix_s) else 0
        _, true_elevation_deg, azimuth_deg = self._sun_angles(unix_s)
        refraction_deg, dni, dhi = (
            np.interp(true_elevation_deg, tables["elevation_deg"], values)
            for values in (
                tables["refraction_deg"],
                tables["dni_w_m2"][day],
                tables["dhi_w_m2"][day],
            )
        )
        sun = direction_of(true_elevation_deg + refraction_deg, azimuth_deg)
        return ClearSkyLight(sun, dni, dhi, tables["above_air_w_m2"][day])

    def _sun_angles(self, unix_s: Array) -> tuple[Array, Array, Array]:
        """Hour angle (not wrapped), true elevation and azimuth, in degrees."""
        days_s = self._tables["unix_s"]
        declination = np.radians(np.interp(unix_s, days_s, self._tables["declination_deg"]))
        solar_s = unix_s + 60 * np.interp(unix_s, days_s, self._tables["equation_of_time_min"])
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


@lru_cache(maxsize=4)
def pvlib_tables(latitude: float, longitude: float) -> dict[str, Array]:
    """Runs `tabulate` in a child process. That takes seconds, so a reload reuses the result."""
    arguments = json.dumps([latitude, longitude])
    command = [sys.executable, "-P", "-m", "sunahead.geometry.tabulate", arguments]
    try:
        result = subprocess.run(command, capture_output=True, check=True, timeout=300)
    except (OSError, subprocess.SubprocessError) as error:
        stderr = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
        cause = stderr.splitlines()[-1] if stderr else error
        raise UserError(
            f"site needs pvlib, which failed ({cause}). Reinstall sunahead, or remove site."
        ) from error
    with np.load(io.BytesIO(result.stdout)) as tables:
        return dict(tables)
