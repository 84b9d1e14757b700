"""Cameras and weather drawn at random, so that nothing can be fitted to just one of them."""

import cmath
import math
from dataclasses import replace

import numpy as np

from sunahead_hil.simulator.camera import Camera
from sunahead_hil.simulator.clouds import Layer, life_cycles
from sunahead_hil.simulator.optics import Optics
from sunahead_hil.simulator.scenes import cumulus_sky
from sunahead_hil.simulator.sensor import ToneCurve
from sunahead_hil.simulator.sky import Air, Sky


def varied_sky(seed: int) -> Sky:
    """Cumuli, at times under cirrus, a mackerel sky or a sheet, through any camera."""
    dice = _Dice(seed)
    sky = cumulus_sky(seed, _camera(dice), cover=dice.even(0.15, 0.65))
    (layer,) = sky.layers
    assert isinstance(layer, Layer)
    cumuli = replace(
        layer,
        thickness=dice.wide(8, 70),
        roughness=(dice.even(0.7, 1.4), dice.even(0.5, 1.5)),
        grain=(grain := dice.wide(0.7, 2.0), grain),
    )
    upper = _upper_layer(dice, seed, cumuli.velocity_per_s)
    layers = dice.pick(((cumuli,), 0.62), ((cumuli, upper), 0.16), ((upper,), 0.22))
    return replace(sky, layers=layers, air=_air(dice))


class _Dice:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 7])

    def even(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def wide(self, low: float, high: float) -> float:
        """Even in the logarithm."""
        return math.exp(self.even(math.log(low), math.log(high)))

    def chance(self, share: float) -> bool:
        return self.even(0, 1) < share

    def pick(self, *choices: tuple[tuple[Layer, ...], float]) -> tuple[Layer, ...]:
        return choices[self._rng.choice(len(choices), p=[share for _, share in choices])][0]


def _camera(dice: _Dice) -> Camera:
    fisheye = dice.chance(0.45)
    tint = dice.wide(0.02, 0.25)
    blue, green, red = (math.exp(dice.even(-tint, tint)) for _ in range(3))
    return Camera(
        size=(336, 336) if fisheye else (320, 240),
        lens="fisheye" if fisheye else "plain",
        half_width=dice.wide(0.6, 1.6),
        exposure=dice.wide(0.15, 2.0),
        cast=(blue, green, red),
        mono=dice.chance(0.08),
        obstacles=dice.chance(0.4),
        noise=dice.wide(0.4, 2.5),
        jpeg_quality=round(dice.even(60, 97)),
        optics=_optics(dice),
        tone=ToneCurve(
            gamma=dice.even(1.6, 2.6),
            shoulder=dice.wide(1, 4) if dice.chance(0.5) else None,
            contrast=dice.even(0, 0.8) if dice.chance(0.5) else 0,
            white=dice.even(215, 255) if dice.chance(0.3) else 255,
        ),
        overload=dice.wide(4, 40) if dice.chance(0.12) else None,
    )


def _optics(dice: _Dice) -> Optics:
    return Optics(
        core_rad=dice.wide(0.007, 0.025),
        skirt=dice.wide(0.06, 2.0),
        skirt_power=dice.even(1.3, 2.8),
        halo=dice.wide(0.05, 1.2) if dice.chance(0.6) else 0,
        halo_rad=dice.wide(0.15, 0.6),
        veil=dice.wide(0.002, 0.05),
        spikes=dice.wide(0.1, 1.5) if dice.chance(0.35) else 0,
        flares=round(dice.even(1, 3)) if dice.chance(0.35) else 0,
        ghosts=round(dice.even(1, 4)) if dice.chance(0.4) else 0,
        dirt=dice.even(0.1, 1) if dice.chance(0.35) else 0,
        vignetting=dice.even(0, 2) if dice.chance(0.6) else 0,
        seed=round(dice.even(0, 2**31)),
    )


def _air(dice: _Dice) -> Air:
    return Air(
        blue=dice.wide(0.4, 1.4),
        aureole=dice.wide(0.3, 3),
        haze=dice.wide(0.005, 0.12),
        forward_scatter=dice.wide(0.4, 2.2),
        forward_width=dice.wide(0.6, 1.6),
        cloud_glow=dice.wide(0.4, 1.4),
        cloud_darkening=dice.wide(0.3, 3),
        cloud_relief=dice.even(0.2, 2),
        cloud_blue=dice.even(0, 2),
        cloud_warmth=dice.even(0, 3),
    )


def _upper_layer(dice: _Dice, seed: int, velocity_per_s: complex) -> Layer:
    veer = cmath.rect(dice.even(0.5, 1.2), dice.even(-1.5, 1.5))
    layer = Layer(seed + 1, life_cycles(seed + 1, 260, 0.4), velocity_per_s * veer, churn=0.4)
    if dice.chance(0.35):  # cirrus
        grain = (dice.even(0.15, 0.4), dice.even(0.8, 1.5))
        return replace(layer, threshold=0.1, thickness=dice.wide(0.1, 0.8), grain=grain)
    if dice.chance(0.45):  # a mackerel sky
        grain = (dice.wide(1.2, 3), dice.wide(1.2, 3))
        return replace(layer, thickness=dice.wide(0.5, 4), roughness=(0.6, 2.2), grain=grain)
    return replace(  # a sheet
        layer,
        threshold=-dice.even(0.5, 2),
        thickness=dice.wide(0.4, 4),
        roughness=(dice.even(0.2, 1.2), dice.even(0.1, 1)),
    )
