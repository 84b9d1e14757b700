"""The rectangle of sky upwind of the sun, turned so that clouds move from right to left.

Its width w and the wind's speed u give the horizon, t_max = w / u.
Source: Manning and Baldick (2019), section 2.3.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.maths.sampling import WHOLLY_INSIDE, pixel_grid, sample

HALF_HEIGHT_PX = 16
"""The sun is in this row of the first column."""


@dataclass(frozen=True)
class UpwindCrop:
    corner: Array
    axes: Array
    """(2, 2): the directions on the plane of its rows and of its columns."""
    velocity_px_s: Array
    seen: Mask
    """Which of its pixels the camera sees."""

    @classmethod
    def of(cls, sun_px: Array, velocity_px_s: Array, in_view: Mask) -> Self:
        heading = np.arctan2(-velocity_px_s[1], -velocity_px_s[0])
        axes = np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
        corner = sun_px - HALF_HEIGHT_PX * axes[1]
        grid = pixel_grid(2 * HALF_HEIGHT_PX + 1, math.ceil(math.hypot(*in_view.shape)))
        seen = sample(in_view.astype(np.float32), corner + grid @ axes, outside=0.0) > WHOLLY_INSIDE
        width_px = np.flatnonzero(seen[HALF_HEIGHT_PX]).max(initial=0) + 1
        return cls(corner, axes, velocity_px_s, seen[:, :width_px])

    @property
    def speed_px_s(self) -> float:
        return max(float(np.hypot(*self.velocity_px_s)), 1e-6)

    @property
    def t_max_s(self) -> float:
        return float(self.seen.shape[1] / self.speed_px_s)

    def cut(self, field: Field) -> Field:
        """From the plane, with NaN where the camera does not see."""
        values = sample(field, self.to_plane(pixel_grid(*self.seen.shape)))
        return np.where(self.seen, values, np.float32("nan"))

    def to_plane(self, points: Array) -> Array:
        return np.asarray(self.corner + points @ self.axes, np.float32)

    def from_plane(self, points: Array) -> Array:
        return np.asarray((points - self.corner) @ self.axes.T, np.float32)
