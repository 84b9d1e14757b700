"""CSI now, read from the glare round the sun.

The disk itself clips whether or not thin cloud covers it. But lens glare is proportional to direct
light and cloud can only add to it, so the dimmest part of each ring measures the sun. And a clear
aureole only ever fades outwards, where lit cloud has texture.
"""

import math

import numpy as np

from sunahead.arrays import Array, Field
from sunahead.sampling import ramp, rings, sample
from sunahead.sky.exposure import ExposureMeter

_RADII = np.linspace(0, 4, 33)  # in glare radii
_INNER = _RADII <= 2
_OUTER = (_RADII >= 1.4) & (_RADII <= 2.5)
_TEXTURED = _RADII <= 2.25
_RAYS = 48
_SMALLEST_RADIUS_PX = 3.0
_NARROW_RADIUS_PX = 11.0
_CLIPPED = 0.95
_LEARN_S = 90.0
_FORGET_S = 3600.0


class Aureole:
    def __init__(self) -> None:
        self._clear: Array | None = None
        self._radii_px = _RADII
        self._evidence_s = 0.0

    def read(
        self, grey: Field, sun: Array, quality: float, meter: ExposureMeter, step_s: float
    ) -> float:
        """`sun` is x, y and glare radius; `quality` is how clean a disk was found there."""
        radii_px = _RADII * max(sun[2], _SMALLEST_RADIUS_PX)
        rays = sample(grey, rings(sun[:2], radii_px, _RAYS), outside=np.nan)
        shown = (~np.isnan(rays)).sum(axis=1)
        ranked = np.nan_to_num(np.sort(rays, axis=1), nan=meter.white)
        floor = np.maximum(ranked[np.arange(len(rays)), shown // 12], 1)
        if self._clear is None:
            self._clear, self._radii_px = floor / meter.gain, radii_px
        self._clear, self._radii_px = np.interp(radii_px, self._radii_px, self._clear), radii_px
        expected = np.minimum(self._clear * meter.gain, meter.white)
        ratio = floor / expected

        rises = np.maximum(np.diff(rays[_TEXTURED], axis=0), 0).sum(axis=0) / meter.white
        rises = np.zeros(1) if np.isnan(rises).all() else rises[~np.isnan(rises)]
        undimmed = ramp(ratio[_INNER].min(), 0.66, 0.975)
        # The rings round a wide glare are far from the sun, so cloud on them says less about it.
        nearness = min(_NARROW_RADIUS_PX / sun[2], 1) ** 2
        smooth = ramp(np.median(rises) * nearness, 0.15, 0.012)
        # Light on every side that a clear sky would not give is thin cloud, right over the sun.
        unveiled = 1 - 0.8 * nearness * ramp(ratio[_OUTER].mean(), 1.1, 1.22)
        # This one needs nothing learned, so it also holds on a morning that starts overcast.
        peaked = ramp(floor[1] / ranked[-1, shown[-1] // 3], 1.05, 1.2)

        cleanness = quality * float(ramp(rises.mean(), 0.06, 0.015))
        rate = self._learning_rate(cleanness, float(ratio[_OUTER].mean()), step_s)
        both_clip = np.minimum(floor, expected) >= _CLIPPED * meter.white
        self._clear += np.where(both_clip, 0, rate * (floor / meter.gain - self._clear))
        return float(undimmed * smooth * unveiled * peaked)

    def _learning_rate(self, cleanness: float, ratio: float, step_s: float) -> float:
        weight_s = step_s * cleanness**2
        kept_s = self._evidence_s * math.exp(-step_s / _FORGET_S)
        self._evidence_s = min(kept_s + weight_s, _LEARN_S)
        rate = min(weight_s / max(self._evidence_s, 1e-6), 0.5)
        # A well-known aureole that dims while staying smooth is more likely haze than a mistake.
        return rate / (1 + 7 * (self._evidence_s / _LEARN_S) ** 2) if ratio < 0.93 else rate


def remove_ring_minima(excess: Array, sun: Array, distance: Field, share: float) -> None:
    """What surrounds a clean disk on every side is leftover glare: take `share` of it off.

    `excess` is (channel, row, column); `distance` is each pixel's from the sun, in glare radii.
    """
    circles = rings(sun[:2], _RADII * sun[2], _RAYS)
    near = np.flatnonzero(distance < _RADII[-1])
    for channel in excess:
        ranked = np.sort(sample(channel, circles), axis=1)
        common = np.clip(0, ranked[:, _RAYS // 3], ranked[:, -_RAYS // 3])
        leftover = common * share * ramp(_RADII, 4, 3)
        channel.ravel()[near] -= np.interp(distance.ravel()[near], _RADII, leftover)
