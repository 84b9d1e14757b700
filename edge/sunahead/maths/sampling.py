"""Reading arrays between their pixels. Points are (..., 2) as x, y; pixel centres are whole."""

from functools import cache, lru_cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike

from sunahead.arrays import Array, Field

WHOLLY_INSIDE = 0.99
"""A resampled mask is above this only where every pixel that went into it was set."""
_MANY_VALUES = 1000  # from here on, `clip` makes up for its slow start
_NO_SECOND_MAP: Any = None  # some releases of OpenCV's stubs refuse a plain None


@lru_cache(maxsize=16)
def pixel_grid(height: int, width: int) -> Array:
    """(row, column, 2): each pixel's own position."""
    grid = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(np.float32)
    grid.flags.writeable = False
    return grid


def distances_px(centre: Array, shape: tuple[int, ...]) -> Field:
    """Of each pixel from `centre`."""
    rows, columns = (np.arange(side, dtype=np.float32) for side in shape)
    x, y = centre.astype(np.float32)
    return np.asarray(np.sqrt(np.square(columns - x) + np.square(rows - y)[:, None]))


def sample(
    image: Array, points: Array, *, outside: float | None = None, cubic: bool = False
) -> Array:
    """Interpolated values at `points`. Beyond the edge: `outside`, or the edge's value if None."""
    layout = points.shape[:-1]
    points = points.reshape(-1, layout[-1], 2)
    values = cv2.remap(
        image,
        np.ascontiguousarray(points, np.float32),
        _NO_SECOND_MAP,
        cv2.INTER_CUBIC if cubic else cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT,
        borderValue=(outside or 0.0,) * 4,
    )
    return values.reshape(layout + image.shape[2:])


def value_at(field: Field, point: Array) -> float:
    """`sample` for one point, at a fraction of its cost."""
    return float(cv2.getRectSubPix(field, (1, 1), point.tolist())[0, 0])


def resize(image: Array, shape: tuple[int, ...]) -> Array:
    """To (rows, columns): averaged when shrinking, bilinear when growing."""
    rows, columns = shape[:2]
    # Exact halving has a fast path that is several times quicker than a general area resize.
    while image.shape[0] >= 2 * rows and image.shape[1] >= 2 * columns:
        image = cv2.resize(
            image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_LINEAR
        )
    if image.shape[:2] == (rows, columns):
        return image
    return cv2.resize(image, (columns, rows), interpolation=cv2.INTER_LINEAR)


def fit_within(shape: tuple[int, ...], side_px: int, multiple: int = 1) -> tuple[int, int]:
    """The (rows, columns) of the same proportions whose longer side is `side_px`."""
    scale = side_px / max(shape[:2]) / multiple
    rows, columns = (max(2, round(length * scale)) * multiple for length in shape[:2])
    return rows, columns


def blur(image: Array, sigma_px: float) -> Field:
    size = 2 * round(2.5 * sigma_px) + 1
    return cv2.GaussianBlur(image, (size, size), sigma_px, borderType=cv2.BORDER_REPLICATE)


def ramp(value: Array | float, start: Array | float, end: Array | float) -> Array:
    """0 at `start`, 1 at `end`, straight between and flat beyond."""
    share = (value - start) / (end - start)
    if isinstance(share, np.ndarray) and share.size > _MANY_VALUES:
        return share.clip(0.0, 1.0, out=share)
    return np.minimum(np.maximum(share, 0.0), 1.0)


def interpolation_weights(at: ArrayLike, knots: Array) -> Array:
    """(..., knot): the weights of a linear interpolation between values at the knots."""
    return np.array([np.interp(np.asarray(at), knots, unit) for unit in np.eye(len(knots))]).T


def rings(centre: Array, radii_px: Array, rays: int) -> Array:
    """(radius, ray, 2) points on circles about `centre`."""
    return np.asarray(centre + radii_px[:, None, None] * _directions(rays), np.float32)


@cache
def _directions(rays: int) -> Array:
    angles = np.arange(rays) * (2 * np.pi / rays)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def inside(points: Array, shape: tuple[int, ...]) -> Array:
    """Which points lie on an array of this shape."""
    x, y = points[..., 0], points[..., 1]
    return np.asarray((x >= -0.5) & (y >= -0.5) & (x <= shape[1] - 0.5) & (y <= shape[0] - 0.5))


def to_pixels(fractions: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray(fractions * np.array([shape[1], shape[0]], np.float32) - 0.5)


def to_fractions(points: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray((points + 0.5) / np.array([shape[1], shape[0]], np.float32))
