"""What odd cameras and their software do to a picture: casts, tints, altered tones, compression.

It works on finished pictures, so real ones can be put through it as well as simulated ones.
"""

from dataclasses import dataclass, field
from typing import Self

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.maths.sampling import distances_px
from sunahead.sky.exposure import GAMMA

_SAME = np.eye(3)
_MONO = np.tile([0.114, 0.587, 0.299], (3, 1))
_LIGHT = ((np.arange(256) / 255) ** GAMMA).astype(np.float32)


@dataclass(frozen=True)
class Processing:
    """Each default leaves the picture as it is. Colours are in the order blue, green, red."""

    mixing: Array = field(default_factory=lambda: _SAME)
    """The 3×3 matrix that is applied to linear light. What was clipped is not clipped again."""
    corner_tint: Array = field(default_factory=lambda: np.zeros(3))
    """The logarithm of each colour's gain at the picture's corner."""
    gamma: float = 1.0
    equalising: float = 0.0
    """The clip limit of contrast-limited adaptive histogram equalisation (CLAHE)."""
    range_compression: float = 0.0
    """The share of the broad shading that a wide-dynamic-range mode takes out."""
    jpeg_quality: int | None = None

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        tones = rng.random()
        mixing = _random_mixing(rng)
        has_tint = rng.random() < 0.3 and mixing is not _MONO
        return cls(
            mixing,
            corner_tint=rng.normal(0, 0.3, 3) * has_tint,
            gamma=float(np.exp(rng.uniform(-0.3, 0.6))) if rng.random() < 0.4 else 1.0,
            equalising=rng.uniform(1, 4) if tones < 0.2 else 0.0,
            range_compression=rng.uniform(0.2, 0.7) if tones > 0.88 else 0.0,
            jpeg_quality=int(rng.integers(30, 80)) if rng.random() < 0.2 else None,
        )

    def apply(self, picture: Picture) -> Picture:
        """`picture` is in colour."""
        light = cv2.transform(cv2.LUT(picture, _LIGHT), self.mixing)
        if self.corner_tint.any():
            centre = np.array(picture.shape[1::-1]) / 2
            outward = (distances_px(centre, picture.shape[:2]) / np.hypot(*centre)) ** 2
            light *= np.exp(outward[..., None] * self.corner_tint, dtype=np.float32)
        levels = cv2.pow(np.clip(light, 1e-6, 1), self.gamma / GAMMA)
        picture = cv2.convertScaleAbs(levels, alpha=255)
        if self.equalising or self.range_compression:
            luma, *chroma = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb))
            picture = cv2.cvtColor(cv2.merge([self._toned(luma), *chroma]), cv2.COLOR_YCrCb2BGR)
        if self.jpeg_quality:
            _, jpeg = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, self.jpeg_quality])
            picture = np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR))
        return picture

    def white(self, before: float) -> float:
        """The grey level of a clipped pixel, from what it was before."""
        light = np.clip(self.mixing.sum(axis=1) * (before / 255) ** GAMMA, 0, 1)
        return float(_MONO[0] @ (255 * light ** (self.gamma / GAMMA)))

    def _toned(self, luma: Picture) -> Picture:
        if self.equalising:
            return np.asarray(cv2.createCLAHE(self.equalising, (8, 8)).apply(luma))
        levels = luma / np.float32(max(luma.max(), 1))
        shading = cv2.blur(cv2.blur(levels, (len(luma) // 6,) * 2), (len(luma) // 6,) * 2) + 0.05
        gain = (shading.mean() / shading) ** (self.range_compression * (1 - levels**4))
        return np.asarray(cv2.convertScaleAbs(luma * gain))


COLOUR_CASTS = {
    "no infrared filter": Processing((_SAME + np.outer([0.9, 0.55, 1.5], [0, 0.1, 0.9])) / 1.55),
    "pink": Processing(np.diag([1, 0.5, 1])),
    "red and blue swapped": Processing(_SAME[::-1].copy()),
    "desert dust": Processing(0.3 * _SAME + 0.7 * np.outer([0.8, 1, 1.2], np.full(3, 1 / 3))),
    "a tint toward the corners": Processing(corner_tint=np.array([-0.4, 0, 0.5])),
}
"""Of the kinds that owners of all-sky cameras report."""


def _random_mixing(rng: np.random.Generator) -> Array:
    kind = rng.choice(
        ["true", "balance", "faded", "infrared", "swapped", "mono"],
        p=[0.25, 0.28, 0.15, 0.12, 0.06, 0.14],
    )
    if kind == "balance":
        gains = np.exp(rng.uniform(-1, 1, 3) * rng.uniform(0.1, 0.6))
        return np.diag(gains / gains.max())
    if kind == "faded":  # dust, smoke or a dull colour profile
        grey = np.outer(1 + rng.uniform(-0.15, 0.35) * np.array([-1, 0, 1]), np.full(3, 1 / 3))
        return np.asarray(_SAME + rng.uniform(0.3, 0.8) * (grey - _SAME))
    if kind == "infrared":  # with no filter, each colour gets some, and red light stands for it
        leak = np.outer(rng.uniform([0.4, 0.3, 0.8], [1.2, 0.9, 1.8]), [0, 0.1, 0.9])
        return np.asarray((_SAME + leak) / (1 + leak.sum(axis=1).min()))
    return {"true": _SAME, "swapped": _SAME[::-1].copy(), "mono": _MONO}[kind]
