"""One hour of light, as many sensors across a plant measured it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from sunahead.arrays import Array, Mask
from sunahead.errors import UserError

SHADOW_VELOCITIES_M_S = {
    "plant-30mw-a": 12.9 - 0.4j,
    "plant-20mw-a": -10.5 + 2.1j,
    "plant-20mw-b": 7.3 + 18.3j,
    "plant-20mw-e": -4.9 - 3.0j,
    "pyranometers-1s": 3.4 + 19.8j,
}
"""Of each public hour, east and north, as fitted to the delays between its sensors."""

_SUN_PERCENTILE, _SHADE_PERCENTILE = 90, 3
_BRIGHTEST_FULL_SHADE = 0.45
_NEIGHBOURS, _NEIGHBOUR_M = 4, 100.0
_FAULTY_RMS = 0.2


@dataclass(frozen=True)
class ShadowTable:
    """Places and velocities are complex: metres east, and north."""

    time_s: Array
    """In even steps from 0."""
    places_m: Array
    """From the camera, which stands at the sensor nearest to the plant's centre."""
    shares: Array
    """(time, sensor): the light, as a share of what that sensor gives in the sun."""
    velocity_m_s: complex

    @classmethod
    def read(cls, path: Path, velocity_m_s: complex) -> Self:
        try:
            headings, *rows = (line.split(",") for line in path.read_text().splitlines())
            places_m = np.array([complex(*map(float, each.split())) for each in headings[1:]])
            table = np.array(rows, float)
        except (OSError, TypeError, ValueError) as error:
            raise UserError(
                f"{path} is not a table of measured shadows ({error}). See docs/architecture.md."
            ) from error
        shares = table[:, 1:] / np.percentile(table[:, 1:], _SUN_PERCENTILE, axis=0)
        sound = ~_faulty(places_m, shares)
        places_m, shares = places_m[sound], shares[:, sound]
        camera_m = places_m[np.abs(places_m).argmin()]
        return cls(table[:, 0] - table[0, 0], places_m - camera_m, shares, velocity_m_s)

    @property
    def side_m(self) -> float:
        """Of a square that is as large as the whole plant."""
        return float(np.sqrt(np.ptp(self.places_m.real) * np.ptp(self.places_m.imag)))

    @property
    def csi(self) -> Array:
        """(time, sensor). An hour of thin cloud has no full shade, and is not stretched to it."""
        shade = min(float(np.percentile(self.shares, _SHADE_PERCENTILE)), _BRIGHTEST_FULL_SHADE)
        return np.asarray(np.clip((self.shares - shade) / (1 - shade), 0, 1))

    def within(self, side_m: float | None) -> Mask:
        """The sensors of a square about the camera, or all of them for None."""
        reach_m = np.maximum(np.abs(self.places_m.real), np.abs(self.places_m.imag))
        return np.asarray(reach_m <= (np.inf if side_m is None else side_m / 2))


def _faulty(places_m: Array, shares: Array) -> Mask:
    """The sensors that are far from what their close neighbours read."""
    distances_m = np.abs(places_m[:, None] - places_m)
    nearest = np.argsort(distances_m, axis=1)[:, 1 : 1 + _NEIGHBOURS]
    has_neighbours = np.take_along_axis(distances_m, nearest, axis=1)[:, -1] < _NEIGHBOUR_M
    misfit = np.sqrt(np.mean((shares - np.median(shares[:, nearest], axis=2)) ** 2, axis=0))
    return np.asarray(has_neighbours & (misfit > _FAULTY_RMS))
