"""Sunlight through cloud layers, as a camera sees it and as a pyrheliometer would."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.frame import Frame
from sunahead.report import Point
from sunahead_hil.simulator.camera import Camera
from sunahead_hil.simulator.clouds import REACH, CloudLayer, Sightlines
from sunahead_hil.simulator.true_sun import TrueSun, beam_share, brightness, sun_colour

START_UNIX_S = datetime(2026, 6, 21, 12, tzinfo=UTC).timestamp()

_SUN_RAD_PER_S = np.radians(15) / 3600
_SUN_RADIUS_RAD = np.radians(0.27)
_LOWEST_RISE = 0.01  # a sun that has set is taken to stand just above the horizon
_BILLOW = 0.012  # in picture widths
_SUN_STEP_S = 6.0
"""The light is worked out afresh this often, in which the sun moves a fortieth of a degree."""
_DISK = np.sqrt((np.arange(32) + 0.5) / 32) * np.exp(2.39996j * np.arange(32))
"""Points spread evenly over the unit disk, on a sunflower's spiral."""


class Radiances(NamedTuple):
    """Radiances that depend only on where the sun is; 1 clips at the normal exposure."""

    blue_sky: Field
    aureole: Field
    forward_scatter: Field
    glare: Field
    contrast: Field
    """How much of a cloud shows through the haze, which hides it at the horizon."""


@dataclass(frozen=True)
class Air:
    """How the day's air and clouds scatter light. Each is a factor on a fair day's."""

    blue: float = 1.0
    aureole: float = 1.0
    haze: float = 0.0
    """White radiance all over the clear sky."""
    forward_scatter: float = 1.0
    forward_width: float = 1.0
    cloud_glow: float = 1.0
    cloud_darkening: float = 1.0
    """How quickly a cloud's base darkens with its depth."""
    cloud_relief: float = 1.0
    """How much brighter the side of a billow that faces the sun is."""
    cloud_blue: float = 1.0
    """The skylight that tints the shaded parts of a cloud."""
    cloud_warmth: float = 1.0
    """The yellow of its sunlit parts."""


@dataclass(frozen=True)
class Sky:
    seed: int
    camera: Camera
    layers: tuple[CloudLayer, ...]
    sun_start: complex
    """The sun circles the zenith from here at its true speed, so it never sets."""
    air: Air = Air()
    true_sun: TrueSun | None = None
    """It takes the place of the circling sun, and dates the frames."""

    @property
    def start_unix_s(self) -> float:
        return self.true_sun.start_unix_s if self.true_sun else START_UNIX_S

    def frames(
        self, duration_s: float, interval_s: float = 2.0, start_s: float = 0.0
    ) -> Iterator[tuple[Frame, float]]:
        """Yield each frame with its true CSI."""
        for index in range(int(np.ceil(duration_s / interval_s - 1e-9))):
            yield self.render(start_s + index * interval_s)

    def render(self, time_s: float) -> tuple[Frame, float]:
        """One frame and its true CSI."""
        depth, disk_depth = self._depths(time_s, self.camera.sightlines, self._disk(time_s))
        csi = float(np.exp(-disk_depth).mean())
        light = _light(
            self.camera, self.air, self.sun_point(round(time_s / _SUN_STEP_S) * _SUN_STEP_S)
        )
        blue, white = _radiance(depth, light, self.air, self.sun_point(time_s))
        rng = np.random.default_rng([self.seed, round(time_s * 1000) % 2**63])
        unix_s = self.start_unix_s + time_s
        if self.true_sun is None:
            pixels = self.camera.expose(blue, white, csi * light.glare, unix_s, rng)
            # This sun follows no real place's path, so solar geometry must not be applied.
            return Frame(pixels, time_s, unix_s, dated=False), csi
        up_deg = self.true_sun.elevation_deg(time_s)
        beam = 0 if self.camera.hides(self.sun_point(time_s)) else beam_share(up_deg)
        glare = csi * beam * light.glare
        lighting = brightness(up_deg), sun_colour(up_deg)
        return Frame(
            self.camera.expose(blue, white, glare, unix_s, rng, *lighting), time_s, unix_s
        ), csi

    def csi(self, time_s: float) -> float:
        """The share of direct light that passes, averaged over the solar disk."""
        return float(np.exp(-self._depths(time_s, self._disk(time_s))[0]).mean())

    def csi_through(self, points: Array, time_s: float) -> Array:
        """What a point-like sun would give through each of a row of points on the layers."""
        (depth,) = self._depths(time_s, Sightlines(points.astype(np.complex64)[None]))
        return np.asarray(np.exp(-depth[0]))

    def cloud_map(self, time_s: float) -> Field:
        """For each pixel, 1 less the CSI of a sun that stood there; NaN where there is no sky."""
        opacity = 1 - np.exp(-self._depths(time_s, self.camera.sightlines)[0])
        return np.where(self.camera.sky_mask, opacity, np.float32("nan"))

    def sun_point(self, time_s: float) -> complex:
        """Where the line to the sun crosses the cloud layers."""
        if self.true_sun:
            right, down, up = self.true_sun.direction(time_s)
            return complex(right, down) / max(float(up), _LOWEST_RISE)
        circle_radius = max(np.sin(np.arctan(abs(self.sun_start))), 0.1)
        return complex(self.sun_start * np.exp(1j * _SUN_RAD_PER_S * time_s / circle_radius))

    def sun_position(self, time_s: float) -> Point:
        """In fractions of the picture."""
        return self.camera.project(self.sun_point(time_s))

    def wind_at_sun(self, time_s: float) -> Point:
        """The motion of the lowest layer, in fractions of the picture a second."""
        x, y = self.sun_position(time_s)
        next_x, next_y = self.camera.project(self.sun_point(time_s) + self.layers[0].velocity_per_s)
        return next_x - x, next_y - y

    def _disk(self, time_s: float) -> Sightlines:
        sun = self.sun_point(time_s)
        if abs(sun) > REACH:  # The pixels round so low a sun show the farthest clouds too.
            sun *= REACH / abs(sun)
        secant = np.hypot(1, abs(sun))
        # A slanting beam cuts the layer in an ellipse that points at the zenith.
        ellipse = (secant * _DISK.real + 1j * _DISK.imag) * np.exp(1j * np.angle(sun))
        return Sightlines((sun + _SUN_RADIUS_RAD * secant * ellipse).astype(np.complex64)[None])

    def _depths(self, time_s: float, *views: Sightlines) -> list[Field]:
        totals = [np.zeros(view.points.shape, np.float32) for view in views]
        for layer in self.layers:
            for total, depth in zip(totals, layer.depths(time_s, *views), strict=True):
                total += depth
        return totals


def _radiance(depth: Field, light: Radiances, air: Air, sun: complex) -> tuple[Field, Field]:
    """The sky's blue light and its white light, with clouds of this optical depth."""
    opacity = (1 - np.exp(-depth)) * light.contrast
    # Thin cloud throws sunlight forward; thick cloud glows evenly, and less as it deepens.
    thinness = np.exp(-depth / 2.5)
    lit = np.exp(0.35 * air.cloud_relief * _slope_to_sun(depth, sun))
    core = 1 / (1 + 0.13 * air.cloud_darkening * depth)
    glow = air.cloud_glow * (0.66 - 0.45 * thinness) * core * lit
    cloud = light.forward_scatter * thinness + glow
    # A thick cloud can be as blue as a thin one, so colour does not give the opacity away.
    skylight = 0.2 + 0.4 * air.cloud_blue * (1 - core) / lit
    blue = light.blue_sky * (1 - opacity * (1 - skylight))
    blue -= 0.08 * air.cloud_warmth * glow * opacity
    return blue, light.aureole * (1 - opacity) + cloud * opacity


def _slope_to_sun(depth: Field, sun: complex) -> Field:
    """From -1 to 1: positive where the cloud gets thinner toward the sun's side of the sky."""
    height = np.log1p(depth)
    step_px = _BILLOW * max(depth.shape) * np.exp(1j * np.angle(sun))
    shift = np.array([[1, 0, -step_px.real], [0, 1, -step_px.imag]])
    sunward = cv2.warpAffine(height, shift, depth.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(np.tanh(2 * (height - sunward)))


@lru_cache(maxsize=1)
def _light(camera: Camera, air: Air, sun: complex) -> Radiances:
    to_sun = np.array([sun.real, sun.imag, 1]) / np.hypot(1, abs(sun))
    cosine = camera.rays @ to_sun.astype(np.float32)
    angle = np.arccos(np.clip(cosine, -1, 1))
    lowness = (camera.zenith_angle / np.float32(np.pi / 2)) ** 2
    peak = 7 * np.exp(-angle / (0.1 * air.forward_width))
    return Radiances(
        blue_sky=0.2 * air.blue * (1 + 0.4 * cosine**2) * (1 + 0.6 * lowness),
        aureole=0.3 * air.aureole * np.exp(-angle / 0.25) + 0.15 * lowness**3 + air.haze,
        forward_scatter=air.forward_scatter * (peak + 0.9 * np.exp(-angle / 0.5)),
        glare=camera.glare(angle, sun),
        contrast=np.clip((1.42 - camera.zenith_angle) / 0.15, 0, 1),
    )
