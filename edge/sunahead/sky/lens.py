"""The three coordinate systems of a camera, and the ways between them.

The *picture* is addressed in fractions. The *view* is the part of it that shows sky, shrunk to
working size. The *plane* is the cloud layer seen from below, where wind is a plain shift. A
fisheye sees far more of that layer than matters, so its plane is a square round the sun.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.maths.sampling import fit_within, pixel_grid, resize, sample, to_fractions

VIEW_SIDE_PX = 160
_PLANE_SIDE_PX = 144
# In cloud heights. Round a lower sun the picture is coarser, so the plane can span more for free.
_LEAST_REACH, _MOST_REACH = 1.88, 3.0
_REACH_PER_DISTANCE = 1.7  # of the cloud at the sun, from the camera
_OFF_CENTRE = 0.3  # the sun strays this far before the plane is moved after it
_SIDE_ON_DISTANCE = 1.8  # farther clouds stand less than 34° high
_HORIZON_MARGIN_DEG = 7.0  # below this a fisheye shows haze and buildings
_ASPECT_ROUNDING = 0.01
_ALMOST_HORIZON = 0.99  # in radii; the horizon itself is infinitely far away on the plane


def same_aspect(one: float, other: float) -> bool:
    """A picture that was only resized keeps its proportions, but for rounding."""
    return abs(one - other) <= _ASPECT_ROUNDING


@dataclass(frozen=True)
class Horizon:
    """A circular fisheye's image circle: centre in picture fractions, radius in picture widths."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True)
class Lens:
    aspect: float
    """The picture's height over its width."""
    horizon: Horizon | None = None
    """None for a plain lens. A fisheye is taken to be equidistant and to look straight up."""
    centre: tuple[float, float] = (0.0, 0.0)
    """The middle of a fisheye's plane, in cloud heights from the zenith."""

    @cached_property
    def view_shape(self) -> tuple[int, int]:
        width, height = self._box[1]
        return fit_within((height * self.aspect, width), VIEW_SIDE_PX, multiple=4)

    @cached_property
    def view_pixel(self) -> float:
        """The size of a pixel of the view, in picture widths."""
        return float(self._box[1, 0] / self.view_shape[1])

    @property
    def plane_shape(self) -> tuple[int, int]:
        return (_PLANE_SIDE_PX, _PLANE_SIDE_PX) if self.horizon else self.view_shape

    @cached_property
    def field_of_view(self) -> Mask:
        """Which pixels of the view can show sky."""
        if self.horizon is None:
            return np.ones(self.view_shape, bool)
        return np.asarray(self.zenith_deg(pixel_grid(*self.view_shape)) < 90 - _HORIZON_MARGIN_DEG)

    def view_of(self, picture: Picture, zoom: int = 1) -> Picture:
        """Crop and shrink a picture to `zoom` times the view's size."""
        corner, size = self._box * picture.shape[1::-1]
        (left, top), (right, bottom) = np.rint([corner, corner + size]).astype(int)
        rows, columns = self.view_shape
        return resize(picture[top:bottom, left:right], (rows * zoom, columns * zoom))

    def view_to_picture(self, points: Array) -> Array:
        return np.asarray(self._box[0] + to_fractions(points, self.view_shape) * self._box[1])

    def picture_to_view(self, fractions: Array) -> Array:
        scale, origin = self._picture_in_view
        return np.asarray(fractions * scale + origin)

    def zenith_deg(self, view_points: Array) -> Array:
        """Of points in a fisheye's view."""
        return np.asarray(90 * np.linalg.norm(self._from_zenith(view_points), axis=-1))

    def following(self, sun_px: Array) -> "Lens":
        """This very lens, for as long as the sun is near the middle of its plane."""
        x, y = ((sun_px - self.zenith_px) / self.height_px).tolist()
        is_near = self.horizon is None or math.dist((x, y), self.centre) < _OFF_CENTRE
        return self if is_near else replace(self, centre=(x, y))

    def view_to_plane(self, points: Array) -> Array:
        if self.horizon is None:
            return points
        offset = self._from_zenith(points)
        distance = np.maximum(np.linalg.norm(offset, axis=-1, keepdims=True), 1e-6)
        reach = np.tan(np.minimum(distance, _ALMOST_HORIZON) * np.pi / 2)
        return np.asarray(self.zenith_px + offset / distance * reach * self.height_px)

    def plane_to_view(self, points: Array) -> Array:
        if self.horizon is None:
            return points
        offset = (points - self.zenith_px) / self.height_px
        reach = np.maximum(np.linalg.norm(offset, axis=-1, keepdims=True), 1e-6)
        centre, radius = self._circle
        return self.picture_to_view(centre + offset / reach * np.arctan(reach) * 2 / np.pi * radius)

    def plane_to_picture(self, points: Array) -> Array:
        return self.view_to_picture(self.plane_to_view(points))

    def picture_to_plane(self, fractions: Array) -> Array:
        return self.view_to_plane(self.picture_to_view(fractions))

    def flatten(self, view: Array) -> Array:
        """Resample a view on the plane, with 0 where the picture does not reach."""
        return sample(view, self._plane_in_view, outside=0.0) if self.horizon else view

    @cached_property
    def _plane_in_view(self) -> Array:
        return self.plane_to_view(pixel_grid(*self.plane_shape)).astype(np.float32)

    @property
    def height_px(self) -> float:
        """The cloud layer's height in plane pixels."""
        reach = _REACH_PER_DISTANCE * math.hypot(1, *self.centre)
        return _PLANE_SIDE_PX / 2 / min(max(reach, _LEAST_REACH), _MOST_REACH)

    @cached_property
    def zenith_px(self) -> Array:
        """On a fisheye's plane, or beyond its edge."""
        return (_PLANE_SIDE_PX - 1) / 2 - np.array(self.centre, np.float32) * self.height_px

    @cached_property
    def face_on(self) -> Array | float:
        """For each pixel of the plane, how far the cloud that it shows counts.

        Near the horizon a fisheye sees clouds from the side, where they hide the gaps between
        them. Less of that will be left by the time that they have come up to the sun.
        """
        if self.horizon is None:
            return 1.0
        offsets = (pixel_grid(*self.plane_shape) - self.zenith_px) / self.height_px
        distance = np.hypot(1, np.linalg.norm(offsets, axis=-1))
        at_sun = max(math.hypot(1, *self.centre), _SIDE_ON_DISTANCE)
        return np.asarray(np.sqrt(np.minimum(at_sun / distance, 1)))

    @cached_property
    def _circle(self) -> Array:
        """The horizon's centre and its two half-axes, in picture fractions."""
        assert self.horizon is not None
        x, y, radius = self.horizon.x, self.horizon.y, self.horizon.radius
        return np.array([[x, y], [radius, radius / self.aspect]], np.float32)

    @cached_property
    def _box(self) -> Array:
        """The view's corner and size, in picture fractions."""
        if self.horizon is None:
            return np.array([[0, 0], [1, 1]], np.float32)
        centre, radius = self._circle
        corner = np.maximum(centre - radius, 0)
        return np.array([corner, np.minimum(centre + radius, 1) - corner])

    @cached_property
    def _picture_in_view(self) -> tuple[Array, Array]:
        """The picture's size and its corner, in view pixels."""
        corner, size = self._box
        scale = np.array(self.view_shape[::-1], np.float32) / size
        return scale, -corner * scale - 0.5

    def _from_zenith(self, view_points: Array) -> Array:
        """In units of the horizon's radius."""
        centre, radius = self._circle
        return np.asarray((self.view_to_picture(view_points) - centre) / radius)
