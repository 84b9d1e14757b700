"""The wind: optical flow, pooled over the last minutes.

The flow's data term E is averaged over time, and the wind is the flow that minimises that mean:

    Ē ← k · Ē + (1 − k) · E,    k = exp(−step / 120 s)

Manning and Baldick (2019), section 2.3, take one uniform wind from the same flow.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.clouds.flow import DataTerm, measure_flow, still_air
from sunahead.maths.sampling import pixel_grid, ramp, sample
from sunahead.sky.cloud_map import CloudMap

_MEMORY_S = 120.0  # long enough to average out growth, which looks like motion
_SMOOTHNESS = 0.3
_KNOWN_STRENGTH = 1e-3  # about one small cloud in the whole sky
_CALM_PX_S = 1 / 60  # a pixel a minute is about 0.4 m/s for a cumulus
_COMPARISON_MEMORY_S = 300.0  # of whether one wind or a field predicts better
_NEAR_CLOUD = (0.15, 0.5)  # cloudiness from which a pixel starts to count, and counts in full
_FULL_SPAN_S = 10.0  # a shorter span measures the wind less well


@dataclass(frozen=True)
class WindField:
    velocity_px_s: Array
    """(row, column, 2) on the plane."""
    known: bool
    """False if there has recently been no cloud to follow."""

    @cached_property
    def mean_px_s(self) -> Array:
        return np.array(cv2.mean(self.velocity_px_s)[:2], np.float32)

    @cached_property
    def speed_px_s(self) -> float:
        """The mean over a few points of the plane."""
        return float(np.linalg.norm(self.velocity_px_s[::32, ::32], axis=-1).mean())

    @property
    def blows(self) -> bool:
        """Whether anything has been seen to move. A fixed thing also gives a known wind, of 0."""
        return self.known and self.speed_px_s > _CALM_PX_S

    def at(self, points: Array) -> Array:
        return sample(self.velocity_px_s, points)

    def upwind(self, points: Array, times_s: Array) -> Array:
        """(time, ..., 2): where the air is now that will be at `points` after each rising time."""
        path, before_s, velocity_px_s = [], 0.0, self.at(points)
        for time_s in times_s.tolist():
            step_s, before_s = time_s - before_s, time_s
            velocity_px_s = self.at(points - step_s / 2 * velocity_px_s)
            points = points - step_s * velocity_px_s
            path.append(points)
        return np.array(path, np.float32)

    def carry(self, field: Field, step_s: float, outside: float | None = None) -> Field:
        """Move a field with the wind for a short time."""
        origins = pixel_grid(*field.shape[:2]) - self.velocity_px_s * np.float32(step_s)
        return sample(field, origins, outside=outside)


class WindEstimator:
    """Fits both one wind and a smooth field, and serves whichever has predicted better."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._velocity_px_s = self._smooth = self._uniform = still_air(shape)
        self._pooled = DataTerm(np.zeros((*self._smooth.shape, 2)), self._smooth)
        self._field_advantage = 0.0
        self.wind = WindField(np.zeros((*shape, 2), np.float32), known=False)

    def zoom(self, factor: float) -> None:
        self._pooled = replace(self._pooled, moment=self._pooled.moment * factor)
        self._velocity_px_s = self._velocity_px_s * factor
        self._smooth, self._uniform = self._smooth * factor, self._uniform * factor
        self.wind = replace(self.wind, velocity_px_s=self.wind.velocity_px_s * np.float32(factor))

    def update(self, before: CloudMap, after: CloudMap, step_s: float) -> None:
        """Pool the flow between two maps. It stands for the `step_s` since the last update."""
        span_s = after.time_s - before.time_s
        near_cloud = cv2.dilate(np.maximum(before.cloud, after.cloud), np.ones((5, 5), np.uint8))
        # What stands still at the edge of a blind spot must not be taken for calm air.
        clarity = cv2.erode(np.minimum(before.clarity, after.clarity), np.ones((5, 5), np.uint8))
        weight = ramp(near_cloud, *_NEAR_CLOUD) * clarity
        # What turns up in an empty sky, such as burned-in text, has not moved there.
        weight *= before.cloud.max() >= _NEAR_CLOUD[0]
        # A guess of more than half the picture leaves too little in common to correct it.
        farthest_px = min(self._shape) / 2
        guess_px = np.clip(self._velocity_px_s * span_s, -farthest_px, farthest_px)
        shift = measure_flow(before.relief, after.relief, weight, guess_px)
        latest = DataTerm(shift.tensor, shift.moment / span_s)

        self._field_advantage *= math.exp(-step_s / _COMPARISON_MEMORY_S)
        advantage = latest.energy(self._uniform) - latest.energy(self._smooth)
        self._field_advantage += step_s * advantage
        kept = math.exp(-step_s / _MEMORY_S)
        share = (1 - kept) * min(span_s / _FULL_SPAN_S, 1) ** 2
        self._pooled = DataTerm(
            kept * self._pooled.tensor + share * latest.tensor,
            kept * self._pooled.moment + share * latest.moment,
        )
        self._uniform = self._pooled.best_uniform(self._uniform)
        self._smooth = self._pooled.best_field(_SMOOTHNESS, self._uniform)
        self._velocity_px_s = self._smooth if self._field_advantage > 0 else self._uniform
        self.wind = WindField(
            cv2.resize(self._velocity_px_s.astype(np.float32), self._shape[::-1]),
            known=max(latest.strength, self._pooled.strength) > _KNOWN_STRENGTH,
        )
