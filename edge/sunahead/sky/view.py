"""The first stage: from a camera's picture to its sky, at working size."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture, State
from sunahead.config.sky_settings import SkySettings
from sunahead.frame import Frame
from sunahead.maths.sampling import distances_px, pixel_grid, resize
from sunahead.maths.state import nest, part_of
from sunahead.report import Sun
from sunahead.sky.exposure import WhiteLevel, peak_level
from sunahead.sky.fisheye import LensFinder, same_lens
from sunahead.sky.lens import Lens, same_aspect
from sunahead.sky.white_balance import WhiteBalance

ZOOM = 2
"""The sun is sought and read at this multiple of the view's size."""

_FAR = 99.0  # in glare radii
_MASK_WHITE = 200


@dataclass(frozen=True)
class Viewport:
    """What stays the same from frame to frame. *Places* are (x, y) in picture widths."""

    lens: Lens
    sky: Mask
    """Which pixels of the view may show sky."""
    sun_allowed: Mask
    """Which pixels of the zoomed view may show the sun. This reaches down to a fisheye's rim."""

    @classmethod
    def of(cls, lens: Lens, mask: Picture | None) -> "Viewport":
        allowed = np.ones(lens.view_shape, bool)
        if mask is not None:
            allowed = lens.view_of(mask) > _MASK_WHITE
        sky = allowed & lens.field_of_view
        if lens.horizon:
            allowed = allowed & (lens.zenith_deg(pixel_grid(*lens.view_shape)) < 90)
        return cls(lens, sky, allowed.repeat(ZOOM, axis=0).repeat(ZOOM, axis=1))

    @property
    def zoomed_pixel(self) -> float:
        """The size of a pixel of the zoomed view, in picture widths."""
        return self.lens.view_pixel / ZOOM

    def to_place(self, zoomed: Array) -> Array:
        return np.asarray(
            self.lens.view_to_picture((zoomed + 0.5) / ZOOM - 0.5) * (1, self.lens.aspect)
        )

    def to_zoomed(self, place: Array) -> Array:
        return (self.lens.picture_to_view(place / (1, self.lens.aspect)) + 0.5) * ZOOM - 0.5

    def shows(self, place: Array, margin: float) -> bool:
        """Whether a sun there is at most `margin` outside the picture, and not behind the mask."""
        (x, y), (rows, columns) = self.to_zoomed(place).tolist(), self.sun_allowed.shape
        column, row = min(max(x, 0), columns - 1), min(max(y, 0), rows - 1)
        outside = math.hypot(x - column, y - row) * self.zoomed_pixel
        return bool(outside <= margin and self.sun_allowed[round(row), round(column)])

    def glare_circle(self, sun: Sun) -> Array:
        """x, y and the glare's radius, in view pixels."""
        centre = self.lens.picture_to_view(np.array(sun.position))
        return np.array([*centre, sun.glare_radius / self.lens.view_pixel])

    def distance_in_glare_radii(self, sun: Sun | None) -> Field:
        if sun is None:
            return np.full(self.lens.view_shape, _FAR, np.float32)
        circle = self.glare_circle(sun)
        return distances_px(circle[:2], self.lens.view_shape) / np.float32(circle[2])


@dataclass(frozen=True)
class View:
    frame: Frame
    step_s: float
    """Since the frame before."""
    viewport: Viewport
    zoomed: Picture
    """Always in colour."""
    grey: Field
    """At the view's size, in grey levels that are no longer whole."""
    white: float
    """The grey level at which this camera clips, as far as it has shown."""
    new_lens: bool = False
    """Another lens was known until this frame."""

    @cached_property
    def colour(self) -> Array:
        """(channel, row, column) grey levels."""
        return np.array(cv2.split(resize(self.zoomed.astype(np.float32), self.grey.shape)))


class Viewer:
    def __init__(self, settings: SkySettings, mask: Picture | None) -> None:
        self._mask = mask
        self._lens_finder = LensFinder(settings)
        self._white = WhiteLevel()
        self._balance = WhiteBalance()
        self._viewport: Viewport | None = None
        self._time_s: float | None = None

    def unsqueezed(self, frame: Frame) -> Frame:
        """The frame in the proportions of the lens, as far as that is known."""
        lens, (rows, columns) = self._lens_finder.known, frame.pixels.shape[:2]
        if lens is None or same_aspect(rows / columns, lens.aspect):
            return frame
        return replace(frame, pixels=resize(frame.pixels, (round(columns * lens.aspect), columns)))

    def look(self, frame: Frame, *, is_dark: bool = False) -> View:
        """`View.viewport` is the very same object for as long as the lens is unchanged."""
        step_s = 1.0 if self._time_s is None else max(frame.time_s - self._time_s, 1e-3)
        self._time_s = frame.time_s
        known = self._lens_finder.known
        lens = (
            known if known and is_dark else self._lens_finder.lens_for(frame.pixels, frame.time_s)
        )
        new_lens = known is not None and known is not lens and not same_lens(known, lens)
        if self._viewport is None or lens is not self._viewport.lens:
            self._viewport = Viewport.of(lens, self._mask)

        zoomed = lens.view_of(frame.pixels, ZOOM)
        if zoomed.ndim == 2:
            zoomed = cv2.cvtColor(zoomed, cv2.COLOR_GRAY2BGR)
        zoomed = self._balance.steadied(zoomed, frame, self._white.level)
        grey = resize(cv2.cvtColor(zoomed, cv2.COLOR_BGR2GRAY).astype(np.float32), lens.view_shape)
        self._white.update(peak_level(grey), step_s)
        frame = self.unsqueezed(frame)
        return View(frame, step_s, self._viewport, zoomed, grey, self._white.level, new_lens)

    def state(self) -> State:
        return nest(exposure=self._white.state(), mount=self._lens_finder.state())

    def restore(self, state: State) -> None:
        self._white.restore(part_of(state, "exposure"))
        self._lens_finder.restore(part_of(state, "mount"))
