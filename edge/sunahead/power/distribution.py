"""A forecast of power or irradiance with its uncertainty. Every band and chance is read off it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Mask, Series
from sunahead.forecast.bands import CsiBand
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.report import SHADE_CSI, Band

LEVELS = np.linspace(0, 1, 51)
_CAUTIOUS_LEVEL = 0.1
_LEVEL_OF_EXPECTED = 0.6  # the chance that a window falls below the lowest of its expected values

# The picture tells sun from shade, but a "shade" may be anything from a storm to a veil.
_DARKEST_SHADE, _THINNEST_SHADE_CSI = 0.6, 0.5
_EDGE_ERROR_CSI = 0.3
_CLEAR_ERROR = 0.08  # the model's own, and the bright edges of clouds


@dataclass(frozen=True)
class Distribution:
    expected: Series
    p10: Series
    p90: Series
    lowest: Array
    """The quantiles, at `LEVELS`, of the lowest value within the warning window."""

    @classmethod
    def of(cls, expected: Series, p10: Series, p90: Series, lowest: Array, window: Mask) -> Self:
        """Puts the parts in order with each other. `window` marks the leads within it."""
        p10, p90 = np.clip(p10, 0, expected), np.maximum(p90, expected)
        lowest = np.where(
            LEVELS <= _LEVEL_OF_EXPECTED, lowest.clip(0, expected[window].min()), lowest
        )
        lowest = np.where(LEVELS <= _CAUTIOUS_LEVEL, lowest.clip(0, p10[window].min()), lowest)
        return cls(expected, p10, p90, np.maximum.accumulate(lowest))

    @classmethod
    def from_csi(cls, band: CsiBand, light: ClearAndShaded, window: Mask) -> Self:
        """With no reading to start from."""
        edge = _EDGE_ERROR_CSI * 4 * band.csi * (1 - band.csi)
        low_csi = np.maximum(np.minimum(band.p10, band.csi - edge), 0)
        high_csi = np.minimum(np.maximum(band.p90, band.csi + edge) + _THINNEST_SHADE_CSI, 1)
        darker = ClearAndShaded((1 - _CLEAR_ERROR) * light.clear, _DARKEST_SHADE * light.shade)
        # With the sun behind the panels a cloud adds light, so the ends change places.
        p10 = np.minimum(darker.at(low_csi), darker.at(high_csi))
        p90 = (1 + _CLEAR_ERROR) * np.maximum(light.at(low_csi), light.at(high_csi))
        lowest = lowest_from_shade(band.window_p_shade, light, window)
        return cls.of(light.at(band.csi), p10, p90, lowest, window)

    @property
    def band(self) -> Band:
        return Band(self.expected, self.p10, self.p90)

    @property
    def cautious(self) -> float:
        return float(np.interp(_CAUTIOUS_LEVEL, LEVELS, self.lowest))

    def chance_below(self, limit: float) -> float:
        """That the value falls below `limit` at any time in the window."""
        return float(np.interp(limit, self.lowest, LEVELS)) if limit > self.lowest[0] else 0.0

    def map(self, change: Callable[[Array], Array]) -> "Distribution":
        """`change` must keep the order of values."""
        return Distribution(*map(change, (self.expected, self.p10, self.p90, self.lowest)))


def lowest_from_shade(p_shade: float, light: ClearAndShaded, window: Mask) -> Array:
    """From the chance of shade in the window: the light is mostly either all there or gone."""
    clear, shade = light.clear[window].min(), light.shade[window].min()
    values = np.interp([0, SHADE_CSI, 0.9], [0, 1], [shade, clear])
    values = np.sort([_DARKEST_SHADE * shade, *values, 1.05 * clear])
    return np.asarray(np.interp(LEVELS, [0, p_shade**2 / 2, p_shade, p_shade**0.5, 1], values))
