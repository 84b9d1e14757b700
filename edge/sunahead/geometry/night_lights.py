"""Lamps and the moon, which at night can be mistaken for the sun."""

import math

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import SiteSettings
from sunahead.geometry.clear_sky_model import direction_of
from sunahead.units import DAY_S

_EPOCH_UNIX_S = 946_728_000  # noon on 1 January 2000
_OBLIQUITY_RAD = math.radians(23.44)
_LEAST_LIT_SHARE = 0.25

_WATCH_S = 600.0  # the sun moves two and a half degrees
_LEAST_MOVE, _SAME_DISK = 0.004, 0.08  # in picture widths


class LampDetector:
    """Tells a lamp from the sun under a wrong clock: only the sun moves."""

    def __init__(self) -> None:
        self._place: Array | None = None
        self._since_s = 0.0
        self._stood_still: bool | None = None

    def stands_still(self, place: Array, time_s: float) -> bool | None:
        """None until the disk at `place` has been watched for long enough."""
        moved = math.inf if self._place is None else math.dist(place, self._place)
        if moved > _SAME_DISK:
            self._place, self._since_s, self._stood_still = place, time_s, None
        elif time_s - self._since_s >= _WATCH_S:
            self._place, self._since_s, self._stood_still = place, time_s, moved < _LEAST_MOVE
        return self._stood_still


def is_moonlit(unix_s: float, site: SiteSettings) -> bool:
    direction, lit_share = moon_at(unix_s, site)
    return bool(direction[2] > 0 and lit_share > _LEAST_LIT_SHARE)


def moon_at(unix_s: float, site: SiteSettings) -> tuple[Array, float]:
    """Its direction, to about two degrees, and the share of its disk that is lit."""
    days = (unix_s - _EPOCH_UNIX_S) / DAY_S

    def angle(at_epoch_deg: float, per_day_deg: float) -> float:
        return math.radians(at_epoch_deg + per_day_deg * days)

    # Mean motions on the ecliptic, each with its largest periodic term.
    sun = angle(280.460, 0.9856474) + 0.0334 * math.sin(angle(357.528, 0.9856003))
    longitude = angle(218.316, 13.176396) + 0.1098 * math.sin(angle(134.963, 13.064993))
    latitude = 0.0895 * math.sin(angle(93.272, 13.229350))

    x, y = math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude)
    tilted = complex(y, math.sin(latitude)) * np.exp(1j * _OBLIQUITY_RAD)
    sidereal = angle(280.461 + site.longitude, 360.98564737)
    on_equator = complex(x, tilted.real) * np.exp(-1j * sidereal)
    direction = (
        tilted.imag * direction_of(site.latitude, 0.0)
        + on_equator.real * direction_of(90 - site.latitude, 180.0)
        + on_equator.imag * np.array([1, 0, 0])
    )
    return direction, (1 - math.cos(latitude) * math.cos(longitude - sun)) / 2
