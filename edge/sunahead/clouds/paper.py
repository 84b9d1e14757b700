"""The method `dmd-fixed`: the paper's own steps, as a yardstick for our departures from them.

Source: Manning and Baldick (2019), "Forecasting Short-term Dynamics of Fair-Weather Cumuli using
Dynamic Mode Decomposition", sections 2.1.2 and 2.3. The paper leaves open the thresholds, the
smoothing, the crop's height and how brightness is scaled to 1. The wind and the sun's centre come
from the pipeline.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Stack
from sunahead.clouds.dmd import fit_gram, to_even_steps
from sunahead.clouds.insets import Insets, cut_rectangles
from sunahead.clouds.recent_maps import GreyPicture
from sunahead.clouds.upwind_crop import UpwindCrop
from sunahead.maths.pod import first_mode
from sunahead.maths.sampling import WHOLLY_INSIDE, blur, distances_px, sample
from sunahead.report import LEADS_S
from sunahead.sky.cloud_map import SunOnPlane

_DISK = 0.95  # of the first mode's peak
_DISK_WITHIN = 2.0  # glare radii of the sun; farther out, what is bright is cloud
_GLARE_SMOOTHING_PX = 1.5
_LEAST_HEADROOM = 0.1  # between the glare and clipping; less would only magnify noise


@dataclass(frozen=True)
class FixedInsetDmd:
    """What the paper makes of a few successive frames."""

    mode: Field
    """The first POD mode of the grey pictures, on the plane."""
    disk: Mask
    crop: UpwindCrop
    snapshots: Stack
    """The cloudiness on the crop: the pictures less the sun and its glare."""
    future: Field
    """Each inset as it will be when it reaches the sun, but not yet moved from where it is.
    Until there are enough frames for a fit, it is the newest snapshot."""
    step_s: float = math.nan
    insets: Insets | None = None
    eigenvalues: Array = field(default_factory=lambda: np.zeros((0, 0), complex))
    """(inset, order), for one step."""
    arrivals_s: Array = field(default_factory=lambda: np.zeros(0))
    """The paper's t_s: how soon each inset reaches the solar disk."""

    @classmethod
    def fit(
        cls,
        pictures: Sequence[GreyPicture],
        sun: SunOnPlane,
        crop: UpwindCrop,
        order: int,
        window: int,
    ) -> Self:
        mode = first_mode([each.grey for each in pictures])
        disk = find_disk(mode, sun)
        sunless = np.array([crop.cut(np.where(disk, np.float32("nan"), p.grey)) for p in pictures])
        snapshots = remove_glare(sunless)
        unfitted = cls(mode, disk, crop, snapshots, snapshots[-1])
        if len(pictures) < window:
            return unfitted
        try:
            return unfitted._with_dmd(np.array([each.time_s for each in pictures]), order)
        except np.linalg.LinAlgError:
            return unfitted

    def forecast(self, points: Array, leads_s: Array, elsewhere: Array) -> Array:
        """(lead, point) cloudiness, which is `elsewhere` for air that is not on the crop.

        The insets are moved with the wind, and averaged over a solar disk: K = 1 − mean(C).
        """
        origins = self.crop.from_plane(points - leads_s[:, None, None] * self.crop.velocity_px_s)
        seen = sample(self.crop.seen.astype(np.float32), origins, outside=0.0) > WHOLLY_INSIDE
        return np.where(seen, sample(self._disk_means, origins).clip(0, 1), elsewhere)

    @property
    def disk_radius_px(self) -> float:
        return math.sqrt(np.count_nonzero(self.disk) / math.pi)

    @cached_property
    def _disk_means(self) -> Field:
        reach_px = int(self.disk_radius_px)
        distance_px = distances_px(np.array([reach_px, reach_px]), (2 * reach_px + 1,) * 2)
        disk = (distance_px <= self.disk_radius_px).astype(np.float32)
        return np.asarray(cv2.filter2D(self.future, -1, disk / disk.sum()))

    def _with_dmd(self, times_s: Array, order: int) -> Self:
        """Steps 2 to 4: X_dmd = Φ exp(Ω t) b in each fixed inset, with b from the first frame."""
        step_s = float(times_s[-1] - times_s[0]) / (len(times_s) - 1)
        insets = cut_rectangles(self.snapshots)
        if insets is None:
            return replace(self, step_s=step_s, future=np.zeros_like(self.future))
        even = to_even_steps(times_s)
        model = fit_gram(even @ insets.grams() @ even.T, order, anchor="oldest")
        # An inset's first pixel is its top left corner.
        gaps_px = insets.pixels[insets.bounds[:-1]] % insets.labels.shape[1] - self.disk_radius_px
        arrivals_s = np.clip(gaps_px / self.crop.speed_px_s, 0, LEADS_S[-1])
        each = np.arange(len(arrivals_s))
        weights = model.weights(arrivals_s / step_s)[each, each, None] @ even
        return replace(
            self,
            future=insets.paint(insets.mix(weights)[0].clip(0, 1)),
            step_s=step_s,
            insets=insets,
            eigenvalues=model.eigenvalues,
            arrivals_s=arrivals_s,
        )


def find_disk(mode: Field, sun: SunOnPlane) -> Mask:
    """The solar disk is the brightest part of the first POD mode."""
    near = distances_px(sun.position, mode.shape) <= _DISK_WITHIN * sun.glare_px + 1
    return np.asarray(near & (mode > _DISK * mode[near].max(initial=0)))


def remove_glare(snapshots: Stack) -> Stack:
    """C = (I − g) / (1 − g), where g is the smoothed minimum of each column of the picture I.

    So white is 1. Pixels that are NaN do not count, and come out as 0.
    """
    minima = np.nan_to_num(snapshots, nan=1.0).min(axis=1)
    glare = np.array([blur(row[None], _GLARE_SMOOTHING_PX) for row in minima])
    cloud = (snapshots - glare) / np.maximum(1 - glare, _LEAST_HEADROOM)
    return np.asarray(np.nan_to_num(cloud.clip(0, 1)))
