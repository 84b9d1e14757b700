"""Finding a circular fisheye: a bright disk with a sharp rim, on a dark ground.

A camera's substream often has other proportions than its sensor, which squeezes the disk into an
oval. The lens then gets the sensor's proportions, in which the disk is round.
"""

from dataclasses import astuple

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Picture, State
from sunahead.config.sky_settings import SkySettings
from sunahead.maths.sampling import fit_within, pixel_grid, resize, rings, sample, to_fractions
from sunahead.maths.state import fits
from sunahead.sky.lens import Horizon, Lens, same_aspect

_SIDE_PX = 256
_RAYS = 120
_TRIALS = 150
_RIM_PX = 2.5  # how far from the circle a point of its rim may lie
_EDGE_PX = 3  # the rim is measured from this far inside to this far outside
_BLACK_LEVEL = 10  # keeps the logarithm of the dark ground from being all noise
_LEAST_FALL = 0.25  # in powers of e across the rim; vignetting is far gentler
_LEAST_SUPPORT = 0.25  # of all rays: trees and a cropped sensor take the rest
_DARKEST_SKY = 1.8  # times the ground's brightness
_OFF_CENTRE = 0.2
_RADII = (0.3, 0.65)  # of the shorter side and of the longer: a full circle, or a cropped one
_SKY_WITHIN, _GROUND_BEYOND = 0.8, 1.05  # in radii, which leaves out the rim
_LEAST_GROUND = 0.02  # of the picture
_LOOK_EVERY_S = 300.0
_DOUBTFUL_LOOK_EVERY_S = 120.0
# Missing a circle is easy under a dark sky; seeing one that is not there is rare.
_LOOKS_TO_ADOPT = 3
_LOOKS_TO_GIVE_UP = 120
_SAME_WITHIN = 0.04
_SENSOR_ASPECTS = (9 / 16, 2 / 3, 3 / 4, 1.0)
_SQUEEZES = (1.1, 2.0)  # a skyline can pass for a smaller one
_OVAL_SUPPORT = 1.3  # times as many points of the rim must fit an oval as fit a circle


def find_fisheye(picture: Picture) -> Lens | None:
    blue = _small_blue(picture)
    brightness = np.log(blue + np.float32(_BLACK_LEVEL))
    rows, columns = blue.shape
    radii_px = np.arange(_RADII[0] * min(rows, columns), _RADII[1] * max(rows, columns))
    rim = _steepest_falls(brightness, radii_px)
    if len(rim) < _LEAST_SUPPORT * _RAYS:
        return None
    own = _aspect(picture)
    circles = {
        aspect: _fit_circle(rim * (1, aspect / own))
        for aspect in (own, *_SENSOR_ASPECTS)
        if aspect == own or _SQUEEZES[0] < max(aspect / own, own / aspect) < _SQUEEZES[1]
    }
    aspect = max(circles, key=lambda each: circles[each][2] * (_OVAL_SUPPORT if each == own else 1))
    centre, radius_px, on_circle = circles[aspect]
    centre = centre / (1, aspect / own)
    x, y = (centre + 0.5) / [columns, rows]
    lens = Lens(aspect, Horizon(float(x), float(y), (radius_px + 0.5) / columns))
    if (
        on_circle < _LEAST_SUPPORT * _RAYS
        or not radii_px[0] < radius_px < radii_px[-1]
        or max(abs(x - 0.5), abs(y - 0.5)) > _OFF_CENTRE
        or not _has_dark_ground(brightness, _radii_from_zenith(lens, blue.shape))
    ):
        return None
    return lens


def _aspect(picture: Picture) -> float:
    return float(picture.shape[0] / picture.shape[1])


def _radii_from_zenith(lens: Lens, shape: tuple[int, ...]) -> Field:
    """For each pixel of a picture of this shape."""
    assert lens.horizon is not None
    offsets = to_fractions(pixel_grid(*shape), shape) - (lens.horizon.x, lens.horizon.y)
    return np.asarray(
        np.hypot(offsets[..., 0], offsets[..., 1] * lens.aspect) / lens.horizon.radius
    )


def _small_blue(picture: Picture) -> Picture:
    """Blue tells sky from the reddish flare that often lights the barrel."""
    small = resize(picture, fit_within(picture.shape, _SIDE_PX))
    return cv2.medianBlur(np.ascontiguousarray(small[..., 0] if small.ndim == 3 else small), 5)


def _rules_out(picture: Picture, fisheye: Lens) -> bool:
    """Whether there is sky where that fisheye would show its dark ground."""
    blue = _small_blue(picture)
    distance = _radii_from_zenith(fisheye, blue.shape)
    ground, sky = blue[distance > _GROUND_BEYOND], blue[distance < _SKY_WITHIN]
    if not (len(ground) and len(sky)):
        return True
    return bool(np.median(ground) > _BLACK_LEVEL + np.median(sky) / _DARKEST_SKY)


def _steepest_falls(brightness: Field, radii_px: Array) -> Array:
    """(point, 2): on each ray from the picture's centre, where it darkens most, if sharply."""
    points = rings((np.array(brightness.shape[::-1]) - 1) / 2, radii_px, _RAYS)
    rays = sample(brightness, points)
    falls = rays[: -2 * _EDGE_PX] - rays[2 * _EDGE_PX :]
    rim = points[falls.argmax(axis=0) + _EDGE_PX, np.arange(_RAYS)]
    return np.asarray(rim[falls.max(axis=0) > _LEAST_FALL], float)


def _has_dark_ground(brightness: Field, distance: Field) -> bool:
    """`distance` is in the circle's radii. Text and flare may light a little of the ground."""
    ground, sky = brightness[distance > _GROUND_BEYOND], brightness[distance < _SKY_WITHIN]
    if len(ground) < _LEAST_GROUND * brightness.size:
        return False
    dim_sky, bright_ground = np.quantile(sky, 0.25), np.quantile(ground, 0.8)
    return bool(dim_sky - bright_ground > np.log(_DARKEST_SKY))


def _fit_circle(points: Array) -> tuple[Array, float, int]:
    """By RANSAC, since trees bite into the rim. Also gives how many points lie on the circle."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    squares = (points**2).sum(axis=1)
    picks = np.random.default_rng(0).integers(len(points), size=(_TRIALS, 3))
    circles = (np.linalg.pinv(design[picks]) @ squares[picks][..., None])[..., 0]
    radii = np.sqrt(np.abs(circles[:, 2] + (circles[:, :2] ** 2).sum(axis=1)))
    distances = np.hypot(points[:, 0] - circles[:, :1], points[:, 1] - circles[:, 1:2])
    on_circle = np.abs(distances - radii[:, None]) < _RIM_PX
    best = on_circle[on_circle.sum(axis=1).argmax()]
    x, y, offset = np.linalg.lstsq(design[best], squares[best], rcond=None)[0]
    return np.array([x, y]), float(np.sqrt(abs(offset + x * x + y * y))), int(best.sum())


class LensFinder:
    """Keeps looking now and then, as a circle may not show until the sky is bright."""

    def __init__(self, settings: SkySettings) -> None:
        self._settings = settings
        self.known: Lens | None = None
        """The very same object for as long as the lens is unchanged."""
        self._picture_aspect = 0.0
        self._looked_s = -np.inf
        self._dissent = 0

    def lens_for(self, picture: Picture, time_s: float) -> Lens:
        """After a restart, or with pictures of another shape, it takes two of them in a row to
        change the lens. A single one may be a "no signal" card."""
        known = self.known
        is_familiar = same_aspect(_aspect(picture), self._picture_aspect)
        is_fresh = not is_familiar or self._looked_s == -np.inf
        every_s = _DOUBTFUL_LOOK_EVERY_S if self._dissent else _LOOK_EVERY_S
        if known and not is_fresh and time_s - self._looked_s < every_s:
            return known
        found = self._find(picture, known if is_familiar else None)
        is_configured = self._settings.horizon_radius is not None
        if known and same_lens(found, known):
            found = found if is_configured and found != known else known
        elif known:
            self._dissent += 1
            looks = 2 if is_fresh else _LOOKS_TO_ADOPT if found.horizon else _LOOKS_TO_GIVE_UP
            if self._dissent < looks:
                self._looked_s = -np.inf if is_fresh else time_s
                return known
        self.known, self._picture_aspect = found, _aspect(picture)
        self._looked_s, self._dissent = time_s, 0
        return found

    def state(self) -> State:
        """The aspect, and then the horizon. Its radius is 0 for a plain lens."""
        lens = self.known
        circle = astuple(lens.horizon) if lens and lens.horizon else (0, 0, 0)
        return {
            "lens": np.array([lens.aspect if lens else 0, *circle], float),
            "picture_aspect": np.array(self._picture_aspect),
        }

    def restore(self, state: State) -> None:
        if fits(state, {"lens": np.zeros(4)}) and state["lens"][0] > 0:
            aspect, *circle = state["lens"].tolist()
            self.known = Lens(aspect, Horizon(*circle) if circle[-1] > 0 else None)
            is_stated = fits(state, {"picture_aspect": np.array(0)})
            self._picture_aspect = float(state["picture_aspect"]) if is_stated else aspect

    def _find(self, picture: Picture, known: Lens | None) -> Lens:
        settings, aspect = self._settings, _aspect(picture)
        if settings.lens == "plain":
            return Lens(aspect)
        if settings.horizon_radius is not None:
            return Lens(
                aspect, Horizon(settings.zenith_x, settings.zenith_y, settings.horizon_radius)
            )
        if found := find_fisheye(picture):
            return found
        # At dawn the circle shows poorly or not at all, and the mask fits only the known one.
        if known and known.horizon and not _rules_out(picture, known):
            return known
        if settings.lens == "fisheye":
            return Lens(aspect, Horizon(settings.zenith_x, settings.zenith_y, min(aspect, 1) / 2))
        return Lens(aspect)


def same_lens(one: Lens, other: Lens) -> bool:
    return same_aspect(one.aspect, other.aspect) and same_horizon(one.horizon, other.horizon)


def same_horizon(one: Horizon | None, other: Horizon | None) -> bool:
    if one is None or other is None:
        return one is other
    return bool(np.allclose(astuple(one), astuple(other), atol=_SAME_WITHIN))
