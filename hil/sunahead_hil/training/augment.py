"""Show each example as other cameras would have taken it."""

import numpy as np

from sunahead.arrays import Array
from sunahead.sun.patch import RAYS, RING_RATIO, RINGS, features
from sunahead_hil.training.examples import SPARE_RINGS, Examples

_WITHOUT_CLEAR_SUN = 0.25
_WHITE_BALANCE_JUMPS = 0.15
_LOPSIDED_SHARE, _MOST_TILT = 0.4, 0.7
_RADII = (RING_RATIO ** np.arange(1 - RINGS, 1)).astype(np.float32)
_COSINES = np.cos(np.arange(RAYS, dtype=np.float32) * np.float32(2 * np.pi / RAYS))


def augmented(examples: Examples, rows: Array, rng: np.random.Generator) -> Array:
    """The network's input for these rows, each with its own scale, turn, tone, colour and noise."""
    count = len(rows)

    def draw(low: float, high: float, channels: int = 1) -> Array:
        return rng.uniform(low, high, (count, 1, 1, channels)).astype(np.float32)

    rings = np.arange(RINGS) + rng.integers(2 * SPARE_RINGS + 1, size=(count, 1))
    rays = np.arange(RAYS) * rng.choice([-1, 1], (count, 1)) + rng.integers(RAYS, size=(count, 1))
    cells = (rows[:, None, None] * examples.patches.shape[1] + rings[..., None]) * RAYS
    pixels = examples.patches.view(np.uint32).ravel()[cells + rays[:, None] % RAYS]
    levels = pixels[..., None].view(np.uint8).astype(np.float32)
    # Colour first in memory, so that each step below runs over long rows.
    levels = np.ascontiguousarray(np.moveaxis(levels, -1, 0))
    floors = examples.clear_floors[rows[:, None], rings]
    floors = floors * (rng.random((count, 1)) > _WITHOUT_CLEAR_SUN)

    gain, gamma = draw(0.97, 1.12)[..., 0], np.exp(draw(-0.3, 0.5))[..., 0]
    colour = levels[:3] * (gain / examples.whites[rows, None, None].astype(np.float32))
    colour = np.clip(colour, 1e-3, 1) ** gamma
    floors = np.minimum(floors * gain[..., 0], 1) ** gamma[..., 0]
    # A cheap lens throws more of the sun's glow to one side, which also lowers each ring's floor.
    tilt = draw(0, _MOST_TILT)[..., 0, 0] * (draw(0, 1)[..., 0, 0] < _LOPSIDED_SHARE) * _RADII
    toward = _COSINES[(np.arange(RAYS) + rng.integers(RAYS, size=(count, 1))) % RAYS]
    colour = _scaled(colour, tilt[..., None] * toward[:, None])
    floors = _scaled(floors, -tilt * np.sqrt(0.5))
    grey = colour.mean(axis=0)
    saturation = draw(0.4, 1.4)[..., 0] * (draw(0, 1)[..., 0] > 0.1)
    cast = np.moveaxis(draw(-0.3, 0.3, 3) * draw(0, 1), -1, 0)
    cast = (cast - cast.mean(axis=0)) * (saturation > 0)
    colour = grey + saturation * (colour - grey) + cast * (grey * (1 - grey))
    # The clear sun was learned before the jump, so its floors stay. What clips stays clipped.
    jump = draw(-0.2, 0.2, 3) * (draw(0, 1) < _WHITE_BALANCE_JUMPS)
    colour *= 1 + np.moveaxis(jump, -1, 0) * (saturation > 0) * (1 - np.square(colour * colour))
    colour += draw(0, 0.015)[..., 0] * (rng.random(grey.shape, np.float32) - 0.5)
    levels[:3] = np.clip(colour, 0, 1)
    return features(np.moveaxis(levels, 0, -1), floors.astype(np.float32))


def _scaled(levels: Array, log_gain: Array) -> Array:
    """What clips stays clipped."""
    unclipped = 1 - np.square(np.square(levels * levels))
    return np.asarray(np.minimum(levels * np.exp(log_gain * unclipped), 1))
