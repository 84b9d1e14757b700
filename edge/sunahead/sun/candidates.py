"""Bright spots that may be the sun. They are taken generously; later stages choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture
from sunahead.maths.sampling import blur, resize, rings, sample

_MOST_CANDIDATES = 4
_DIMMEST = 0.8  # of the brightest spot
_PLATEAU = 0.96  # of a spot's own level, so that it needs no knowledge of where a sensor clips
_UNSHARP_GAIN = 0.25
_SURROUNDINGS_PX = 3.0  # at an eighth of the size
_SPACING_PX = 10
_CORE = 0.85  # of the deepest point in a plateau
_EDGE_PX, _EDGE_RADII = 1.5, 0.15  # how far inside the picture a disk cut in half is centred
_RIM, _RIM_RAYS = 0.8, 16  # in radii
_LEAST_ARC_PX = 10
_DEEPEST_CUT = 0.6  # how far outside the picture a disk's centre may lie, in its radii
_ROUGHEST_ARC = 0.1  # in radii
_SPECK = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Candidate:
    centre: Array
    radius_px: float
    """Of the largest circle within its brightest plateau."""
    disk: Array | None
    """x, y and radius of the whole disk, of which the picture's edge may cut off a part. None if
    too little of it shows, so that its centre may lie anywhere beyond the edge."""


def darkest_channel(picture: Picture) -> Picture:
    """The sun clips every colour, where blue sky and the lens's reflections clip only one."""
    blue, green, red = cv2.split(picture)
    return cv2.min(cv2.min(blue, green), red)


def find_candidates(brightness: Field, allowed: Mask) -> list[Candidate]:
    """The most prominent first."""
    # Opening wipes out burned-in text and hot pixels, which can outshine a dim sun.
    opened = cv2.morphologyEx(brightness, cv2.MORPH_OPEN, _SPECK) * allowed
    smooth = blur(opened, 1.0)
    coarse = resize(smooth, (len(smooth) // 8 + 1, smooth.shape[1] // 8 + 1))
    surroundings = resize(blur(coarse, _SURROUNDINGS_PX), smooth.shape)
    # Unsharp masking: prominence = level + k (level − surroundings).
    prominence = cv2.addWeighted(smooth, 1 + _UNSHARP_GAIN, surroundings, -_UNSHARP_GAIN, 0)
    dimmest = _DIMMEST * float(prominence.max())
    candidates = []
    for _ in range(_MOST_CANDIDATES):
        _, best, _, peak = cv2.minMaxLoc(prominence)
        if best <= dimmest:
            break
        outline = _plateau_outline(smooth, peak)
        candidate = _inscribed_circle(outline, smooth.shape)
        if _has_bright_rim(candidate, smooth, peak):
            candidates.append(candidate)
        cv2.drawContours(prominence, [outline], 0, (0,), cv2.FILLED)
        corners = cv2.approxPolyDP(outline, 1, closed=True)  # A thick line is slow at each corner.
        cv2.drawContours(prominence, [corners], 0, (0,), _SPACING_PX + round(candidate.radius_px))
    return candidates


def _has_bright_rim(spot: Candidate, smooth: Field, peak: Sequence[int]) -> bool:
    """Bright things may also enclose dark ground, which must not pass for a disk."""
    rim = sample(smooth, rings(spot.centre, np.array([_RIM * spot.radius_px]), _RIM_RAYS))
    return bool(np.count_nonzero(rim > _DIMMEST * smooth[peak[1], peak[0]]) >= _RIM_RAYS / 2)


def _plateau_outline(smooth: Field, peak: Sequence[int]) -> Array:
    """Only the outer edge counts, so the dark dot of an overloaded sensor is filled in."""
    x, y = peak
    plateau = (smooth >= _PLATEAU * smooth[y, x]).view(np.uint8)
    outlines = cv2.findContours(plateau, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    around = (each for each in outlines if cv2.pointPolygonTest(each, (x, y), False) >= 0)
    return np.asarray(next(around))


def _inscribed_circle(outline: Array, shape: tuple[int, ...]) -> Candidate:
    """The largest circle within the outline, from the peak of its distance transform.

    Unlike a centroid, this is not pulled aside by a flare or a lit cloud joined to the disk.
    The picture's edge does not bound the circle, so a disk cut in half is centred on the edge.
    """
    x, y, width, height = cv2.boundingRect(outline)
    left, top = max(x - 1, 0), max(y - 1, 0)
    right, bottom = min(x + width + 1, shape[1]), min(y + height + 1, shape[0])
    plateau = np.zeros((bottom - top, right - left), np.uint8)
    cv2.drawContours(plateau, [outline], 0, (1,), cv2.FILLED, offset=(-left, -top))
    depth = np.minimum(cv2.distanceTransform(plateau, cv2.DIST_L2, 5), max(shape))
    radius_px = float(depth.max())
    rows, columns = np.nonzero(depth > _CORE * radius_px)
    weights = depth[rows, columns] - _CORE * radius_px
    centre = np.array([left + columns, top + rows]) @ weights / weights.sum()
    to_edge_px = min(*centre, *(np.array(shape[::-1]) - 1 - centre))
    is_cut = to_edge_px < _EDGE_PX + _EDGE_RADII * radius_px
    disk = _disk_from_arc(outline, shape) if is_cut else np.array([*centre, radius_px])
    return Candidate(centre, radius_px, disk)


def _disk_from_arc(outline: Array, shape: tuple[int, ...]) -> Array | None:
    """Kåsa's least-squares circle fit, to the part of the outline that is not the picture's edge.

    It solves x² + y² = 2ax + 2by + c for the centre (a, b).
    """
    points, last = outline[:, 0].astype(float), np.array(shape[::-1]) - 1
    arc = points[((points > 0) & (points < last)).all(axis=1)]
    if len(arc) < _LEAST_ARC_PX:
        return None
    design = np.column_stack([2 * arc, np.ones(len(arc))])
    centre = np.linalg.lstsq(design, (arc**2).sum(axis=1), rcond=None)[0][:2]
    radii_px = np.hypot(*(arc - centre).T)
    radius_px, outside_px = radii_px.mean(), max(*-centre, *(centre - last))
    is_round = radii_px.std() < _ROUGHEST_ARC * radius_px
    is_disk = is_round and outside_px < _DEEPEST_CUT * radius_px
    return np.array([*centre, radius_px]) if is_disk else None
