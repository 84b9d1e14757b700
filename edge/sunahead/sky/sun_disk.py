"""Finding the sun in one picture: the bright plateau that has a round, fading aureole."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.sampling import ramp, rings, sample

_PLATEAU = 0.95  # of the brightest level, so that it needs no knowledge of where a sensor clips
_MAX_RADIUS = 0.16  # of the longer side
_MAX_CANDIDATES = 6
_MIN_AUREOLE_PX = 7.0  # any bright speck looks round from close enough
_RAYS = 32
_RADII = np.linspace(0.0, 3.0, 25)  # in disk radii


@dataclass(frozen=True)
class Disk:
    centre: Array
    radius_px: float
    quality: float
    """1 for a round disk in an even aureole, falling to 0 as cloud distorts either."""


def find_disks(grey: Field, sky: Mask) -> list[Disk]:
    """The sun-like plateaus of `grey` within `sky`, best first."""
    # Opening wipes out burned-in text and hot pixels, which can outshine a dim sun.
    opened = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    level = float(cv2.minMaxLoc(opened, sky.view(np.uint8))[1])
    typical = float(np.median(grey[::8, ::8][sky[::8, ::8]]))
    if level < 1.08 * typical + 8:
        return []
    plateau = ((opened >= _plateau_edge(level, typical)) & sky).view(np.uint8)
    outlines = cv2.findContours(plateau, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    disks = []
    for outline in sorted(outlines, key=cv2.contourArea, reverse=True)[:_MAX_CANDIDATES]:
        centre, radius_px = _inscribed_circle(plateau, cv2.boundingRect(outline))
        if radius_px <= _MAX_RADIUS * max(grey.shape):
            quality = min(
                _judge(grey, centre, radius_px, scale_px, level, typical)
                for scale_px in {radius_px, max(radius_px, _MIN_AUREOLE_PX)}
            )
            disks.append(Disk(centre, radius_px, quality))
    return sorted((disk for disk in disks if disk.quality > 0), key=lambda disk: -disk.quality)


def _plateau_edge(level: float, typical: float) -> float:
    return max(_PLATEAU * level, level - 0.25 * (level - typical))


def _inscribed_circle(plateau: Array, box: Sequence[int]) -> tuple[Array, float]:
    """Unlike a centroid, this is not pulled aside by a flare or a lit cloud joined to the disk.

    The picture's edge does not bound the circle, so a disk cut in half is centred on the edge.
    """
    x, y, width, height = box
    left, top = max(x - 1, 0), max(y - 1, 0)
    patch = plateau[top : y + height + 1, left : x + width + 1]
    depth = cv2.distanceTransform(patch, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    # Its last bit depends on where the array lies in memory, but the squares are whole numbers.
    depth = np.sqrt(np.rint(np.square(depth)))
    radius_px = float(depth.max())
    core = cv2.moments(np.maximum(depth - 0.85 * radius_px, 0))
    centre = np.array([left + core["m10"] / core["m00"], top + core["m01"] / core["m00"]])
    return centre, radius_px


def _judge(
    grey: Field, centre: Array, radius_px: float, scale_px: float, level: float, typical: float
) -> float:
    """A wall is not round, a lit cloud has no aureole, and a shadow band cuts through one."""
    margin_px = min(*centre, grey.shape[1] - 1 - centre[0], grey.shape[0] - 1 - centre[1])
    if margin_px < 0.4 * radius_px:
        return 0.0
    rays = sample(grey, rings(centre, _RADII * scale_px, _RAYS), outside=np.nan)
    rays = rays[:, ~np.isnan(rays[-1])]
    if rays.shape[1] < _RAYS // 3:
        return 0.0
    threshold = _plateau_edge(level, typical)
    excess = (rays - typical) / (threshold - typical)  # 1 at the plateau's edge, 0 in plain sky
    edge = (excess >= 1).sum(axis=0) * _RADII[1] * scale_px / radius_px
    far = excess[_RADII >= 2].mean(axis=0)
    fall = 1 - float(np.median(far))
    rises = np.maximum(np.diff(np.minimum(excess, 1), axis=0), 0).sum(axis=0)
    dimmest = excess[_RADII <= 2].min(axis=0)

    stands_out = ramp(fall, 0.22, 0.35)
    is_round = ramp(np.sort(edge)[int(0.7 * len(edge))], 2.1, 1.45)
    only_fades = ramp(np.median(rises), 0.12, 0.04)
    is_unbroken = ramp(np.sort(dimmest)[len(edge) // 10], -0.2, -0.05)
    is_even = ramp(np.median(np.abs(far - np.median(far))) / max(fall, 0.1), 0.3, 0.15)
    # A speck has little shape to judge, but a sun that small has a steep core.
    stands_out *= ramp(fall, 0.45 - 0.04 * radius_px, 0.6 - 0.04 * radius_px)
    # The sun clips, which leaves a flat top. The brightest part of a cloud is a dome.
    top = sample(grey, rings(centre, np.array([0.55 * radius_px]), _RAYS))
    is_flat = ramp((np.median(top) - threshold) / (level - threshold), 0.72, 0.88)
    return float(is_flat * stands_out * is_round * only_fades * is_unbroken * is_even)
