"""The camera's health: whether a picture shows the sky well, and if not, why not.

Every test of the dome looks for something that no cloud does. Standing still is never enough,
since clouds do that too in calm air.
"""

import math
from functools import reduce

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.frame import Frame
from sunahead.maths.sampling import blur, inside, resize
from sunahead.report import CameraCondition, Sun
from sunahead.sky.view import ZOOM, View

_DARK, _DAWN, _DIM = 8, 11, 20  # grey levels
_LONGEST_DAYLIGHT_EXPOSURE_S = 0.1
_NOISE = 4  # grey levels
_NEAR_WHITE = 0.87  # of the clipping level
_SUN_PX = 3  # the radius of the sun's own disk, in the view
_DARKER, _BROWN = 0.45, 0.67  # no cloud is so much darker, or less blue, than the rest of the sky
_SUDDEN_S, _SAME_PLACE = 125.0, 0.02  # the longest camera.interval_s; in picture fractions
_HOLD_S = 600.0  # water on the dome shows less in shade, but it does not dry at once

_WIDEST_GLARE_PX = 22.0  # a radius; a well-exposed sun's stays under 15
_SURE_CSI = 0.8  # in a huge glare, anything less is the network's way of not knowing

_GLOW = 1.15  # times the sky's brightness, and times its ratio of red to blue
_SHARP = 0.015  # of the glow's brightness
_MOST_SHARP_SHARE = 0.005

_COUNT_SPECKS_EVERY_S = 9.0
_SPECK_OVER_TEXTURE = 7
_MANY_SPECKS = {1: 70, 4: 15}
"""Of mist in the zoomed view, and of drops once that is shrunk four times. Dust makes about 30."""
_RING = np.asarray(np.rint(np.hypot(*np.mgrid[-2:3, -2:3])) == 2, np.uint8)


class CameraMonitor:
    def __init__(self) -> None:
        self._is_dark = self._is_covered = False
        self._last: tuple[Sun, Array] | None = None
        """The sun of the frame before, and its colour."""
        self._specks: dict[int, Mask] = {}
        self._counted_s = self._wet_s = self._glowed_s = -math.inf

    def is_dark(self, frame: Frame) -> bool:
        """Call it first for each frame. A dark one may not be worth a closer look."""
        is_long = (frame.exposure or 0) > _LONGEST_DAYLIGHT_EXPOSURE_S
        self._is_dark = is_long or _level(frame) < (_DAWN if self._is_dark else _DARK)
        return self._is_dark

    def assess(
        self, view: View, sun: Sun | None, csi: float | None, sky: Mask, *, is_full_day: bool
    ) -> CameraCondition:
        """`csi` is what the sun reads as. `sky` leaves out the obstacles that are known."""
        if self._is_dark and not (sun and sun.seen):
            return CameraCondition.DARK
        is_wet, sky_colour = self._is_wet(view), _median_colour(view)
        if self._is_sun_covered(view, sun, sky, sky_colour, is_full_day):
            return CameraCondition.COVERED
        if (csi or 0) < _SURE_CSI and _is_whited_out(view, sun, sky):
            return CameraCondition.FOGGED if is_wet else CameraCondition.TOO_BRIGHT
        if sun and self._is_fogged(view, sun, sky, sky_colour):
            return CameraCondition.FOGGED
        if sun is None and _level(view.frame) < _DIM:
            return CameraCondition.DIM
        return CameraCondition.WET if is_wet else CameraCondition.GOOD

    def _is_sun_covered(
        self, view: View, sun: Sun | None, sky: Mask, sky_colour: Array, is_full_day: bool
    ) -> bool:
        """By something far darker than the sky, or brown or green. A storm cloud and a sunset
        can look so too, but they come slowly."""
        last = self._last if view.step_s < _SUDDEN_S else None
        was_covered, self._is_covered, self._last = self._is_covered, False, None
        # Light round the thing's edge may make the search lose the sun.
        place = sun or (last[0] if last else None)
        if place is None or (colour := _colour_at(view, place)) is None:
            return False
        is_sudden = (
            last is not None
            and math.dist(place.position, last[0].position) < _SAME_PLACE
            and (was_covered or np.any(colour < _DARKER * last[1]))
        )
        is_black = colour.max() < _DARKER * sky_colour.mean()
        is_brown = _blueness(colour) < _BROWN * min(_blueness(sky_colour), 1)
        is_in_open_sky = is_full_day and sky[_pixel_of(view, place)]
        self._is_covered = bool(
            (is_black or is_brown) if is_sudden else is_brown and is_in_open_sky
        )
        if sun or self._is_covered:
            self._last = place, colour
        return self._is_covered

    def _is_fogged(self, view: View, sun: Sun, sky: Mask, sky_colour: Array) -> bool:
        """A film of dew leaves a white glow on a blue ground, and nothing sharp. A heap of cloud
        has edges, a thick sheet has one colour, and a thin veil lets the sun's disk through."""
        colour, time_s = _colour_at(view, sun), view.frame.time_s
        if colour is None or view.grey[_pixel_of(view, sun)] > _NEAR_WHITE * view.white:
            return False
        is_white_on_blue = _blueness(sky_colour) > _GLOW * max(_blueness(colour), 1)
        if is_white_on_blue and colour.mean() > _GLOW * sky_colour.mean():
            self._glowed_s = time_s
        if time_s - self._glowed_s > _HOLD_S:
            return False
        sharp = np.abs(blur(view.grey, 0.7) - blur(view.grey, 2.0)) > _SHARP * colour.mean()
        if sharp[_round(view, sun)].any() or sharp[sky].sum() > _MOST_SHARP_SHARE * sky.sum():
            self._glowed_s = -math.inf
        return self._glowed_s > -math.inf

    def _is_wet(self, view: View) -> bool:
        """Drops and mist are a great many specks, in the same places as when last counted."""
        time_s = view.frame.time_s
        if time_s - self._counted_s >= _COUNT_SPECKS_EVERY_S:
            self._counted_s = time_s
            for shrink, many in _MANY_SPECKS.items():
                specks, before = _specks(view, shrink), self._specks.get(shrink)
                self._specks[shrink] = specks
                if before is not None and before.shape == specks.shape:
                    stayed = cv2.connectedComponents((specks & before).view(np.uint8))[0] - 1
                    self._wet_s = time_s if stayed >= many else self._wet_s
        return time_s - self._wet_s < _HOLD_S


def is_sky_black(view: View) -> bool:
    """Most of it, as round a lamp at night."""
    return bool(_median_colour(view).mean() < _DAWN)


def _level(frame: Frame) -> int:
    """The brightest tenth of the picture is left out, as it may be the moon or a street lamp."""
    stride = max(1, frame.pixels.shape[1] // 40)
    brightest = reduce(cv2.max, cv2.split(frame.pixels[::stride, ::stride]))
    return int(np.sort(brightest, axis=None, kind="stable")[brightest.size * 9 // 10])


def _is_whited_out(view: View, sun: Sun | None, sky: Mask) -> bool:
    """Whether a huge clipped patch covers the sun, or any part of the sky if there is no sun."""
    clipped = view.grey > max(view.white - _NOISE, 200)  # Until it has clipped, white is a guess.
    if np.count_nonzero(clipped & sky) < math.pi * _WIDEST_GLARE_PX**2 / 2:
        return False
    depth_px = cv2.distanceTransform(clipped.view(np.uint8), cv2.DIST_L2, 3)
    _, radius_px, _, centre = cv2.minMaxLoc(np.minimum(depth_px, max(clipped.shape)))
    rim = cv2.dilate(clipped.view(np.uint8), np.ones((7, 7), np.uint8)).view(bool) & ~clipped & sky
    # A glare fades, where a white wall ends sharply.
    fades = not rim.any() or np.quantile(view.grey[rim], 0.6) > _NEAR_WHITE * view.white
    if radius_px < _WIDEST_GLARE_PX or not fades:
        return False
    return sun is None or math.dist(view.viewport.glare_circle(sun)[:2], centre) < 1.5 * radius_px


def _specks(view: View, shrink: int) -> Mask:
    """Pixels that are brighter or darker than all of a ring round them, on a smooth ground.

    Text and masts are lines, so they make few. Clouds and trees make many, but they have coarser
    texture too. Gravel has none, but is less blue than any sky.
    """
    picture: Picture = resize(view.zoomed, tuple(side // shrink for side in view.zoomed.shape[:2]))
    grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    highest, lowest = cv2.dilate(grey, _RING), cv2.erode(grey, _RING)
    contrast = cv2.max(cv2.subtract(grey, highest), cv2.subtract(lowest, grey))
    ground = blur(resize(picture, tuple(side // 2 for side in grey.shape)).astype(np.float32), 1.0)
    brightness = cv2.cvtColor(ground, cv2.COLOR_BGR2GRAY)
    least = _SPECK_OVER_TEXTURE * cv2.blur(np.abs(brightness - blur(brightness, 2.0)), (7, 7))
    is_sky = resize(view.viewport.sky.astype(np.float32), least.shape) == 1
    is_sky &= ground[..., 0] + _NOISE > ground[..., 1]
    is_sky &= brightness > _DARKER * _median_colour(view).mean()
    least = np.where(is_sky, least.clip(_NOISE, 255), 255).astype(np.uint8)
    return np.asarray(contrast > cv2.resize(least, grey.shape[::-1], None, 0, 0, cv2.INTER_NEAREST))


def _pixel_of(view: View, sun: Sun) -> tuple[int, int]:
    x, y = view.viewport.glare_circle(sun)[:2].clip(0, np.array(view.grey.shape[::-1]) - 1)
    return round(y), round(x)


def _round(view: View, sun: Sun, zoom: int = 1) -> tuple[slice, slice]:
    """The square that holds the sun's disk."""
    rows, columns = (
        slice(zoom * max(at - _SUN_PX, 0), zoom * (at + _SUN_PX + 1)) for at in _pixel_of(view, sun)
    )
    return rows, columns


def _colour_at(view: View, sun: Sun) -> Array | None:
    """None for a sun beyond the picture's edge."""
    if not inside(view.viewport.glare_circle(sun)[:2], view.grey.shape):
        return None
    return _median(view.zoomed[_round(view, sun, ZOOM)].reshape(-1, 3))


def _median_colour(view: View) -> Array:
    return _median(view.zoomed[:: 4 * ZOOM, :: 4 * ZOOM][view.viewport.sky[::4, ::4]])


def _median(colours: Array) -> Array:
    if not len(colours):
        return np.zeros(3)
    return np.asarray(np.sort(colours, axis=0, kind="stable")[len(colours) // 2], float)


def _blueness(colour: Array) -> float:
    """1 for grey, more for a clear sky, and less for brown or green."""
    return float((colour[0] + _NOISE) / (colour[1:].max() + _NOISE))
