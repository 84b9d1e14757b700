"""Finding a circular fisheye: a bright disk with a sharp rim, on a dark ground."""

from dataclasses import astuple

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.config.sky import SkySettings
from sunahead.sampling import fit_within, resize, rings, sample
from sunahead.sky.lens import Horizon, Lens

_SIDE_PX = 256
_RIM_PX = 2.0
_TRIALS = 150
_LOOK_EVERY_S = 120.0


def find_horizon(picture: Picture) -> Horizon | None:
    small = resize(picture, fit_within(picture.shape, _SIDE_PX))
    # Blue tells sky from the reddish flare that often lights the barrel.
    blue = cv2.medianBlur(np.ascontiguousarray(small[..., 0] if small.ndim == 3 else small), 5)
    rows, columns = blue.shape
    middle = float(np.median(blue[rows // 3 : -rows // 3, columns // 3 : -columns // 3]))
    lit = (blue > 0.45 * middle).view(np.uint8)
    outlines = cv2.findContours(lit, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if not outlines:
        return None
    rim = max(outlines, key=cv2.contourArea)[:, 0].astype(float)
    rim = rim[((rim > 0) & (rim < [columns - 1, rows - 1])).all(axis=1)]
    if len(rim) < _SIDE_PX // 2:
        return None
    centre, radius_px, support = _fit_circle(rim)

    radii_px = radius_px + np.array([-6.0, 4.0, 12.0])
    within, beyond, far = sample(
        blue.astype(np.float32), rings(centre, radii_px, 90), outside=np.nan
    )
    shown = ~np.isnan(beyond)
    if (
        support < 0.35
        or shown.mean() < 0.25
        or not 0.3 * min(rows, columns) < radius_px < 0.65 * max(rows, columns)
        or np.abs(centre / [columns, rows] - 0.5).max() > 0.2
        or np.mean(np.fmin(beyond, far)[shown] < 0.45 * middle) < 0.9
        or np.median((within - beyond)[shown]) < 0.3 * middle
    ):
        return None
    x, y = (centre + 0.5) / [columns, rows]
    return Horizon(float(x), float(y), (radius_px + 0.5) / columns)


def _fit_circle(points: Array) -> tuple[Array, float, float]:
    """By RANSAC, since trees bite into the rim. Also gives the share of points on the circle."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    squares = (points**2).sum(axis=1)
    picks = np.random.default_rng(0).integers(len(points), size=(_TRIALS, 3))
    circles = (np.linalg.pinv(design[picks]) @ squares[picks][..., None])[..., 0]
    radii = np.sqrt(np.abs(circles[:, 2] + (circles[:, :2] ** 2).sum(axis=1)))
    distances = np.hypot(points[:, 0] - circles[:, :1], points[:, 1] - circles[:, 1:2])
    on_circle = np.abs(distances - radii[:, None]) < _RIM_PX
    best = on_circle[on_circle.sum(axis=1).argmax()]
    x, y, offset = np.linalg.lstsq(design[best], squares[best], rcond=None)[0]
    return np.array([x, y]), float(np.sqrt(abs(offset + x * x + y * y))), float(best.mean())


class LensFinder:
    """Keeps looking now and then, as a circle may not show until the sky is bright."""

    def __init__(self, settings: SkySettings) -> None:
        self._settings = settings
        self._lens: Lens | None = None
        self._looked_s = -np.inf
        self._dissent = 0

    def lens_for(self, picture: Picture, time_s: float) -> Lens:
        """The very same object for as long as the lens is unchanged."""
        aspect = picture.shape[0] / picture.shape[1]
        if self._lens is None or abs(aspect - self._lens.aspect) > 0.01:
            self._lens, self._looked_s = Lens(aspect, self._horizon(picture)), time_s
        elif time_s - self._looked_s >= _LOOK_EVERY_S:
            self._looked_s = time_s
            horizon = self._horizon(picture)
            self._dissent = 0 if same_horizon(horizon, self._lens.horizon) else self._dissent + 1
            # Missing a circle is easy under a dark sky; seeing one that is not there is rare.
            if self._dissent >= (3 if horizon else 120):
                self._lens, self._dissent = Lens(aspect, horizon), 0
        return self._lens

    def _horizon(self, picture: Picture) -> Horizon | None:
        settings = self._settings
        if settings.lens == "plain":
            return None
        if settings.horizon_radius is not None:
            return Horizon(settings.zenith_x, settings.zenith_y, settings.horizon_radius)
        found = find_horizon(picture)
        if found is None and settings.lens == "fisheye":
            radius = min(picture.shape[:2]) / picture.shape[1] / 2
            return Horizon(settings.zenith_x, settings.zenith_y, radius)
        return found


def same_horizon(one: Horizon | None, other: Horizon | None) -> bool:
    if one is None or other is None:
        return one is other
    return bool(np.allclose(astuple(one), astuple(other), atol=0.025))
