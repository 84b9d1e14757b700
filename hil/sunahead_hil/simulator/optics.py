"""What a lens and its dome add to the light: glare, flare, ghosts, dirt and vignetting."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from sunahead.arrays import Array, Field

_CORE_RADIANCE = 300.0
_KNEE_RAD = 0.01  # inside this angle the skirt of the glare stops rising
_SKIRT_AT_RAD = 0.1
_DIRT_REACH_RAD = 0.35  # dirt scatters forward, so it shines only near the sun


@dataclass(frozen=True)
class Optics:
    """Radiances are on the scale where 1 clips at the normal exposure. Angles are from the sun."""

    core_rad: float = 0.016
    """The width of the blurred solar disk."""
    skirt: float = 0.28
    """The glare at 0.1 rad."""
    skirt_power: float = 2.0
    halo: float = 0.0
    halo_rad: float = 0.4
    """A wide glow, as a cheap or dusty lens gives."""
    veil: float = 0.004
    spikes: float = 0.0
    flares: int = 0
    """Streaks that leave the sun on one side."""
    streak: float = 0.0
    """A line through the sun, as a wiped dome or an overflowing sensor draws."""
    ghosts: int = 0
    dirt: float = 0.0
    """From 0 for a clean dome to 1 for a very dirty one."""
    vignetting: float = 0.0
    """The loss of light at the picture's corner, in powers of e."""
    seed: int = 0

    def glare(self, angle: Field, from_sun: Array, sun: complex) -> Field:
        """Under a clear sun.

        `from_sun` is each pixel's offset from the sun, and `sun` the sun's from the optical axis,
        both complex and in picture widths.
        """
        core = _CORE_RADIANCE * np.exp(-np.minimum((angle / self.core_rad) ** 2, 50))
        steepness = (_SKIRT_AT_RAD**2 / (angle**2 + _KNEE_RAD**2)) ** (self.skirt_power / 2)
        skirt = self.skirt * steepness
        rng = np.random.default_rng(self.seed)
        if self.spikes:
            lobes, turn, sharpness = rng.integers(2, 9), rng.uniform(0, np.pi), rng.uniform(4, 60)
            skirt *= (
                1 + self.spikes * np.abs(np.cos(lobes * np.angle(from_sun) + turn)) ** sharpness
            )
        light = core + skirt + self.veil
        if self.halo:
            light += self.halo * np.exp(-angle / self.halo_rad)
        for _ in range(self.flares):
            light += _flare(from_sun, rng)
        for _ in range(self.ghosts):
            light += _ghost(from_sun, sun, rng)
        if self.streak:
            light += self.streak * _streak(from_sun, rng)
        if self.dirt:
            light += _dirt(self.dirt, angle.shape, self.seed) * np.exp(-angle / _DIRT_REACH_RAD)
        return np.asarray(light, np.float32)


def _flare(from_sun: Array, rng: np.random.Generator) -> Field:
    turned = from_sun * np.complex64(np.exp(1j * rng.uniform(0, 2 * np.pi)))
    offset, length, width = rng.uniform([0.02, 0.015, 0.004], [0.08, 0.07, 0.02]).tolist()
    spread = ((turned.real - offset) / length) ** 2 + (turned.imag / width) ** 2
    return np.asarray(rng.uniform(0.1, 1.2) * np.exp(-np.minimum(spread, 30)))


def _streak(from_sun: Array, rng: np.random.Generator) -> Field:
    turned = from_sun * np.complex64(np.exp(1j * rng.choice([np.pi / 2, rng.uniform(0, np.pi)])))
    length, width = rng.uniform([0.1, 0.003], [1.0, 0.015]).tolist()
    return np.asarray(
        np.exp(-np.minimum(np.abs(turned.real) / length + (turned.imag / width) ** 2, 30))
    )


def _ghost(from_sun: Array, sun: complex, rng: np.random.Generator) -> Field:
    """Reflections between lens elements lie on the line from the sun through the axis."""
    distance = np.abs(from_sun + sun * rng.uniform(0.2, 2.0)) / rng.uniform(0.008, 0.04)
    return np.asarray(rng.uniform(0.02, 0.3) * np.exp(-np.minimum(distance**4, 30)))


@lru_cache(maxsize=1)
def _dirt(amount: float, shape: tuple[int, ...], seed: int) -> Field:
    rng = np.random.default_rng([seed, 1])
    count = round(1500 * amount**2)
    specks = np.zeros(shape, np.float32)
    specks[rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)] = (
        rng.exponential(1, count)
    )
    size_px = rng.uniform(0.6, 1.6) * max(shape) / 320
    return np.asarray(cv2.GaussianBlur(specks, (0, 0), size_px) * 5 * size_px**2)
