"""How a sensor and its processor turn light into grey levels."""

from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Field


@dataclass(frozen=True)
class ToneCurve:
    gamma: float = 2.2
    shoulder: float | None = None
    """How sharply highlights roll off: 1 is as soft as a wide-range camera. None clips hard."""
    contrast: float = 0.0
    """The share of an S-curve, which crushes shadows."""
    white: float = 255.0
    """The grey level of a clipped pixel."""

    def grey_levels(self, light: Field) -> Field:
        """From light on the scale where 1 clips. Noise is still to be added."""
        light = np.clip(light, 1e-6, 2.0 if self.shoulder is None else 100.0)
        if self.shoulder is not None:
            light = np.minimum(1.1 * light / (1 + light**self.shoulder) ** (1 / self.shoulder), 1)
        level = np.exp(np.log(light) / self.gamma)
        if self.contrast or self.white < 255:
            level = np.minimum(level, 1)
            level += self.contrast * (level * level * (3 - 2 * level) - level)
        return np.asarray(self.white * level)
