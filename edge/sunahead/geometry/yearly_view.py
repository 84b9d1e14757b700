"""How much of a year's sunshine a camera's view covers, and where it would cover most."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.geometry.clear_sky_model import ClearSkyModel, direction_of
from sunahead.report import YearlyView
from sunahead.units import DAY_S

Locate: TypeAlias = Callable[[Array], Array]
"""From (n, 3) directions to (n, 2) positions, in fractions of the picture. NaN is out of view."""

_NEW_YEAR_UNIX_S = 1_767_225_600  # Of 2026. One year is as good as another.
_AIM_STEP_DEG = 10
_COST_OF_TURN_PER_RAD = 0.03
"""As a share of the energy. Of two aims that are about as good, the nearer one wins."""


class SunYear:
    """The sun's places through a year, each with its share of the clear-sky energy.

    That is the plant's energy, or without a plant the light on level ground.
    """

    def __init__(self, clear_sky_model: ClearSkyModel, days: int = 24, step_s: int = 1800) -> None:
        times_s = _NEW_YEAR_UNIX_S + np.linspace(0, 365 * DAY_S, days, endpoint=False)
        clear_days = [clear_sky_model.clear_day(unix_s, step_s) for unix_s in times_s]
        self._directions = np.concatenate([day.directions for day in clear_days])
        energy = np.concatenate(
            [_clear_sky_ghi(day.directions) if day.ac_w is None else day.ac_w for day in clear_days]
        )
        self._shares = energy / energy.sum()

    def share_in_view(self, locate: Locate, turn: Array | None = None) -> float:
        """`turn` is a rotation of the camera, as a matrix."""
        positions = locate(self._directions if turn is None else self._directions @ turn)
        return float(self._shares @ (np.abs(positions - 0.5) <= 0.5).all(axis=1))

    def view_through(self, locate: Locate) -> YearlyView:
        """It tries some 200 aims, so ask only when the orientation has changed."""
        aims = _aims()
        positions = locate(aims)
        present = np.nanargmin(np.linalg.norm(positions - 0.5, axis=1))
        shares = np.array([self.share_in_view(locate, _turn(aims[present], aim)) for aim in aims])
        turns_rad = np.arccos(np.clip(aims @ aims[present], -1, 1))
        scores = shares - _COST_OF_TURN_PER_RAD * turns_rad
        best = np.where(np.isfinite(positions).all(axis=1), scores, -np.inf).argmax()
        x, y = (positions[best] - positions[present] + 0.5).tolist()
        return YearlyView(float(shares[present]), float(shares[best]), (x, y))


def _clear_sky_ghi(directions: Array) -> Array:
    """Haurwitz (1945), without its scale: GHI ∝ cos z · exp(−0.057 / cos z)."""
    height = np.maximum(directions[:, 2], 1e-3)
    return np.asarray(height * np.exp(-0.057 / height))


def _aims() -> Array:
    """Directions that are spread evenly over the sky."""
    rings = []
    for elevation_deg in np.arange(_AIM_STEP_DEG / 2, 90, _AIM_STEP_DEG):
        count = round(360 / _AIM_STEP_DEG * np.cos(np.radians(elevation_deg)))
        rings.append(direction_of(np.full(count, elevation_deg), np.arange(count) * 360 / count))
    return np.concatenate(rings)


def _turn(start: Array, end: Array) -> Array:
    """The smallest rotation that takes one direction to another, by Rodrigues' formula."""
    skew = np.outer(end, start) - np.outer(start, end)
    return np.asarray(np.eye(3) + skew + skew @ skew / (1 + start @ end))
