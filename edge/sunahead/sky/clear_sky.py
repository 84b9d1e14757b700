"""What this camera would show at this moment if there were no cloud.

Manning and Baldick remove the glare as the smoothed minimum of each column upwind of the sun. Here
it is a sum of rings round the sun, which serves every wind at once, on a smooth background:

    log(picture) ≈ Σ a·Pᵢ(x)·Pⱼ(y) + Σ b·exp(−distance beyond the sun's disk / width) + blemishes

The sums are fitted to each frame by weighted least squares. The blemishes, such as dirt and flare,
are learned slowly. Both use only the pixels that the network calls clear.
"""

import math

import numpy as np

from sunahead.arrays import Array, Field
from sunahead.maths.sampling import distances_px

_DEGREE = 4  # of the Legendre polynomials P
_GLARE_WIDTHS = np.array([0.4, 0.8, 1.6, 3.2, 6.4], np.float32)  # in glare radii
_SHADOW = 0.1  # keeps the logarithm of a dark pixel from being all noise
_FITTED = np.s_[..., 1::4, 1::4]
_MEMORY = 0.02  # the weight of the last fit at each pixel, against 1 for a clear pixel
_RIDGE = 0.01  # keeps the rings, which are much alike, from cancelling at great size
_LEARN_S, _FORGET_S = 150.0, 3600.0
_STEP = 0.04


class ClearSky:
    def __init__(self, shape: tuple[int, int]) -> None:
        down, across = (
            np.polynomial.legendre.legvander(np.linspace(-1, 1, side), _DEGREE).T for side in shape
        )
        orders = range(_DEGREE + 1)
        smooth = [np.outer(down[i], across[j]) for i in orders for j in orders[: len(orders) - i]]
        self._terms = np.array([*smooth, *np.zeros((len(_GLARE_WIDTHS), *shape))], np.float32)
        self._coefficients = np.zeros((len(self._terms), 3))
        self._blemishes = np.zeros((3, *shape), np.float32)
        self.learned_share = 0.0
        """Of the blemishes. It rises from 0 toward 1 in the first minutes."""

    def remove(self, colour: Array, clear: Field, sun: Array | None, step_s: float) -> Array:
        """A (channel, row, column) picture less its clear sky. Both clip at 1.

        `clear` is each pixel's weight in the fit. `sun` is x, y and the glare's radius.
        """
        if sun is not None:
            beyond = distances_px(sun[:2], clear.shape) / np.float32(sun[2]) - 1
            decay = np.clip(beyond / _GLARE_WIDTHS[:, None, None], 0, 30)
            self._terms[-len(_GLARE_WIDTHS) :] = np.exp(-decay)
        lifted = colour + np.float32(_SHADOW)
        misfit = np.log(lifted) - self._blemishes
        self._fit(_flat(misfit[_FITTED]), clear[_FITTED].ravel())
        misfit -= (self._coefficients.T.astype(np.float32) @ _flat(self._terms)).reshape(
            colour.shape
        )

        # Small steps lead to the median, which a passing cloud hardly moves.
        self._blemishes *= np.float32(math.exp(-step_s / _FORGET_S))
        rate = min(step_s / _LEARN_S, 1)
        self._blemishes += rate * clear * misfit.clip(-_STEP, _STEP)
        self.learned_share += rate * (1 - self.learned_share)
        return np.asarray(lifted - np.minimum(lifted * np.exp(-misfit), np.float32(1 + _SHADOW)))

    def _fit(self, values: Array, weights: Array) -> None:
        """Behind clouds the clear sky keeps its last shape, and follows the exposure."""
        terms = _flat(self._terms[_FITTED]).astype(np.float64)
        misfit = values.T - terms.T @ self._coefficients
        offset = (weights + 1e-6) @ misfit / (weights + 1e-6).sum()
        self._coefficients[0] += offset
        normal = (terms * (weights + _MEMORY)) @ terms.T + _RIDGE * np.eye(len(terms))
        pull = (terms * weights) @ (misfit - offset) - _RIDGE * self._coefficients
        self._coefficients += np.linalg.solve(normal, pull)


def _flat(layers: Array) -> Array:
    return layers.reshape(len(layers), -1)
