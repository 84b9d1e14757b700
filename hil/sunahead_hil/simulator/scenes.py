"""Ready-made skies: fields of cumuli, and the lone cloud of the paper's experiment."""

import cmath
import math
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from sunahead.report import SHADE_CSI
from sunahead_hil.simulator.camera import Camera
from sunahead_hil.simulator.clouds import WORLD, Layer, Sightlines, Thermals, life_cycles
from sunahead_hil.simulator.sky import Sky
from sunahead_hil.simulator.true_sun import TrueSun

Fate: TypeAlias = Literal["dissolve", "steady", "grow", "pass-by"]

SHADE_DUE_S = 370.0
CLOUD_BASE_M = 1500.0

_PLAIN_CAMERA = Camera()
_LONE_SPEED_M_S = 3.5
_LONE_SIGMA = 0.11
_PASS_BY_DISTANCE = 0.36
_STRENGTHS: dict[Fate, tuple[float, float]] = {
    "dissolve": (1.1, 0.1),
    "steady": (1.0, 1.0),
    "grow": (0.7, 1.3),
    "pass-by": (1.0, 1.0),
}
"""Of the lone cloud's thermal, at the start and when it is due."""


def cumulus_sky(
    seed: int = 0,
    camera: Camera = _PLAIN_CAMERA,
    *,
    cover: float = 0.35,
    layers: int = 1,
    speed_m_s: float | None = None,
    heading_deg: float | None = None,
    rise: float = 0.0,
    elevation_deg: float | None = None,
    true_sun: TrueSun | None = None,
) -> Sky:
    """A field of evolving cumuli. The seed picks what is not given of the sun and the wind.

    A second layer is thinner, looks slower, and moves at 40° to 120° from the first. With
    `rise`, the first has depth, so a low sun is shaded for more than `cover` of the time.
    """
    rng = np.random.default_rng(seed)
    sun = cmath.rect(rng.uniform(0.2, 0.5), rng.uniform(0, math.tau))
    if elevation_deg is not None:
        sun /= abs(sun) * math.tan(math.radians(elevation_deg))
    any_speed_m_s, any_heading_deg = rng.uniform(3, 8), rng.uniform(0, 360)
    velocity = cmath.rect(
        (any_speed_m_s if speed_m_s is None else speed_m_s) / CLOUD_BASE_M,
        math.radians(any_heading_deg if heading_deg is None else heading_deg),
    )
    cover_each = 1 - (1 - cover) ** (1 / layers)
    stack = [replace(cumulus_layer(2 * seed, cover_each, velocity, typical_sigma=0.13), rise=rise)]
    if layers > 1:
        veer = cmath.rect(0.7, math.radians(rng.uniform(40, 120)) * rng.choice([-1, 1]))
        upper = cumulus_layer(2 * seed + 1, cover_each, velocity * veer, typical_sigma=0.18)
        stack.append(replace(upper, thickness=4.0, churn=0.5))
    return Sky(seed, camera, tuple(stack), sun, true_sun=true_sun)


def lone_cloud_sky(
    fate: Fate, heading_deg: float = 0.0, seed: int = 0, camera: Camera = _PLAIN_CAMERA
) -> Sky:
    """One cloud, in view from the start, whose shade is due at `SHADE_DUE_S`.

    The steady and the growing cloud bring shade at that time. The dissolving one would if it kept
    its first shape, and is gone by then. The last is the steady cloud, moved to one side.
    """
    first, last = _STRENGTHS[fate]

    def thermals(time_s: float) -> Thermals:
        strength = max(0.0, first + (last - first) * time_s / SHADE_DUE_S)
        return Thermals(np.zeros(1, complex), np.array([_LONE_SIGMA]), np.array([strength]))

    downwind = cmath.rect(1, math.radians(heading_deg))
    layer = Layer(seed, thermals, downwind * _LONE_SPEED_M_S / CLOUD_BASE_M, churn=0.25)
    sky = Sky(seed, camera, (), sun_start=0.45 * downwind)
    edge = _leading_edge(layer, downwind, time_s=0.0 if fate == "dissolve" else SHADE_DUE_S)
    origin = sky.sun_point(SHADE_DUE_S) - edge - layer.velocity_per_s * SHADE_DUE_S
    if fate == "pass-by":
        origin += 1j * downwind * _PASS_BY_DISTANCE
    return replace(sky, layers=(replace(layer, origin=origin),))


def cumulus_layer(seed: int, cover: float, velocity_per_s: complex, typical_sigma: float) -> Layer:
    """A layer whose threshold is set so that about `cover` of it casts shade."""
    crowding = -math.log(1 - min(cover, 0.8))
    count = round(crowding * WORLD**2 / (6 * typical_sigma**2))
    layer = Layer(seed, life_cycles(seed, count, typical_sigma), velocity_per_s)
    if count == 0:
        return layer
    if cover >= 1:
        return replace(layer, threshold=-0.8, thickness=6.0)
    axis = np.linspace(-4, 4, 128)
    survey = Sightlines((axis + 1j * axis[:, None]).astype(np.complex64))
    moisture = [layer.moisture(time_s, survey) for time_s in (0, 1200, 2400)]
    shading_excess = (-math.log(SHADE_CSI) / layer.thickness) ** (2 / 3)
    threshold = float(np.quantile(moisture, 1 - cover)) - shading_excess
    return replace(layer, threshold=max(threshold, 0.15))


def _leading_edge(layer: Layer, downwind: complex, time_s: float) -> complex:
    """Where shade begins, from the lone cloud's centre.

    Of several paths near the middle it takes the one with the sharpest edge, since on a path that
    grazes a wisp the onset has no clear time.
    """
    front_to_back, across = np.linspace(3, -3, 600), np.linspace(-0.25, 0.25, 9)[:, None]
    paths = downwind * _LONE_SIGMA * (front_to_back + 1j * across)
    still = replace(layer, velocity_per_s=0j)
    (depth,) = still.depths(time_s, Sightlines(paths.astype(np.complex64)))
    faint, shade, deep = ((np.exp(-depth) < csi).argmax(axis=1) for csi in (0.8, SHADE_CSI, 0.2))
    sharpest = np.where(deep > 0, deep - faint, np.inf).argmin()
    return complex(paths[sharpest, shade[sharpest]])
