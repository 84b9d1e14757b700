"""The sun of a real place and date, and the colour of its light."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sunahead.arrays import Array
from sunahead.units import DAY_S
from sunahead_hil.simulator.camera import Colour

_STEP_S = 60
_EXTINCTION = np.array([0.24, 0.14, 0.08])
"""The optical depth of clear air at the zenith, in blue, green and red."""
_TWILIGHT_DEG = 3.0
"""From this elevation down, the picture darkens tenfold with every step of this size."""


@dataclass(frozen=True)
class TrueSun:
    """As a camera that looks up sees it: with north at the top, east is on the left."""

    latitude: float
    longitude: float
    start_unix_s: float
    """The moment that the sky's time 0 stands for."""
    north_deg: float = 0.0
    """How far north is turned from the top of the picture, clockwise."""

    @property
    def east(self) -> complex:
        """The way that east lies in the picture."""
        return complex(-np.exp(1j * math.radians(self.north_deg)))

    def direction(self, time_s: float) -> Array:
        """A unit vector: right, down, and up to the zenith."""
        day, into_day_s = divmod(self.start_unix_s + time_s, DAY_S)
        step, fraction = divmod(into_day_s / _STEP_S, 1)
        before, after = _days_path(self.latitude, self.longitude, int(day))[int(step) :][:2]
        east, north, up = before + fraction * (after - before)
        level = complex(east, north) * self.east
        return np.asarray(np.array([level.real, level.imag, up]) / math.hypot(abs(level), up))

    def elevation_deg(self, time_s: float) -> float:
        return math.degrees(math.asin(self.direction(time_s)[2]))


def beam_share(elevation_deg: float) -> float:
    """The clear sun's brightness, as a share of a high sun's."""
    return math.exp(-_EXTINCTION[1] * (_air_mass(elevation_deg) - 1)) * (elevation_deg > 0)


def sun_colour(elevation_deg: float) -> Colour:
    """Of all that the sun lights. That is half as red as the beam, since the sky lights it too."""
    loss = (_EXTINCTION - _EXTINCTION[2]) * (_air_mass(max(elevation_deg, 2)) - 1) / 2
    blue, green, red = np.exp(-loss).tolist()
    return blue, green, red


def brightness(elevation_deg: float) -> float:
    """Of the whole picture. A camera makes up for most of the fading light, until twilight."""
    by_day = 0.6 + 0.4 * math.sqrt(math.sin(math.radians(max(elevation_deg, 0))))
    return float(by_day * 10 ** min(elevation_deg / _TWILIGHT_DEG - 1, 0))


def _air_mass(elevation_deg: float) -> float:
    """By Kasten and Young (1989)."""
    above_deg = max(elevation_deg, 0)
    rise = math.sin(math.radians(above_deg))
    return float(1 / (rise + 0.50572 * (above_deg + 6.07995) ** -1.6364))


@lru_cache(maxsize=4)
def _days_path(latitude: float, longitude: float, day: int) -> Array:
    """(time, 3): east, north and up. It comes from pvlib, not from the daemon's own model."""
    # These take a second to load, and most skies have no true sun.
    import pandas as pd
    import pvlib

    unix_s = day * DAY_S + np.arange(0, DAY_S + _STEP_S, _STEP_S)
    times = pd.to_datetime(unix_s, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    up, around = np.radians(sun[["apparent_elevation", "azimuth"]].to_numpy()).T
    return np.column_stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)])
