"""What this camera would show at this moment if there were no cloud.

It is a smooth surface, refitted on every frame to the pixels that look clear, plus a slowly
learned picture of what never changes: vignetting, flare and dirt. The surface's rings about the
sun are the paper's smoothed column minima, made to serve every wind direction at once.
"""

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.sampling import blur, pixel_grid

_DEGREE = 4
_GLARE_WIDTHS = np.array([0.4, 0.8, 1.6, 3.2, 6.4], np.float32)  # in glare radii
_STRIDE = 3
_FIRST_PASSES = 12
_PASSES = 2
_MEMORY_WEIGHT = 0.02  # of the last fit against a clear pixel; it holds the surface under cloud

# Brightness is on a scale where the sensor clips at about 1.
_QUIET = (0.0006, 0.002)
_STILL_S = 30.0
_BRIGHTER = 0.025
_DARKER = 0.12

_LEARN_SMALL_S = 60.0
_LEARN_LARGE_S = 300.0
_FORGET_S = 3600.0
_LONGEST_GAP_S = 600.0


class ClearSky:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._basis = np.concatenate(
            [_polynomials(shape), np.zeros((len(_GLARE_WIDTHS), *shape), np.float32)]
        )
        self._sun: Array | None = None
        self._coefficients: Array | None = None
        self._fixed = np.zeros((3, *shape), np.float32)
        self._white = 1.0
        self.texture: Field = np.zeros(shape, np.float32)
        """The strength of fine detail that moves."""
        self._usual_detail = np.zeros(shape, np.float32)

    def excess(
        self,
        colour: Array,
        usable: Mask,
        sun: Array | None,
        white: float,
        csi: float,
        step_s: float,
    ) -> Array:
        """The (channel, row, column) picture less its clear sky. `sun` is x, y and glare radius."""
        self._place_glare(sun)
        if self._coefficients is not None:
            self._coefficients *= np.float32(self._white / white)
            self._fixed *= np.float32(self._white / white)
        self._white = white
        if step_s > _LONGEST_GAP_S:
            self._coefficients = None
        colour = colour / np.float32(white)
        grey = colour.mean(axis=0)
        colour -= self._fixed
        calm = self._calm(grey, usable, step_s)

        # With the sun out some sky is clear, so a fit that finds none has lost its way.
        if self._fit(colour, calm) < 0.15 and csi > 0.8:
            self._coefficients = None
            self._fit(colour, calm)
        assert self._coefficients is not None
        surface = self._coefficients.T @ self._basis.reshape(len(self._basis), -1)
        excess = colour - surface.reshape(colour.shape)

        size = np.abs(excess).max(axis=0)
        small = 1 / (1 + np.square(np.square(size / 0.03)))
        # Only with the sun out is it sure that a large, still departure is not flat overcast.
        rate = calm * (small * (step_s / _LEARN_SMALL_S) + csi**2 * step_s / _LEARN_LARGE_S)
        self._fixed *= np.float32(np.exp(-step_s / _FORGET_S))
        self._fixed += np.minimum(rate, 0.5) * excess
        return np.asarray(excess)

    def _calm(self, grey: Field, usable: Mask, step_s: float) -> Field:
        """1 where fine detail has held still, as it does in clear sky, and 0 where it moves."""
        detail = blur(grey, 0.7) - blur(grey, 2.0)
        change = np.abs(detail - self._usual_detail)
        self.texture = blur(np.minimum(change, np.abs(detail)), 1.5)
        unrest = blur(change, 2.0)
        self._usual_detail += (detail - self._usual_detail) * np.float32(
            min(step_s / _STILL_S, 0.5)
        )
        quietest = np.sort(unrest[::4, ::4][usable[::4, ::4]])
        noise = float(quietest[len(quietest) // 8]) if len(quietest) else 0.0
        limit = min(max(2.5 * noise, _QUIET[0]), _QUIET[1])
        return np.asarray(usable / (1 + np.square(np.square(unrest / limit))))

    def _fit(self, colour: Array, calm: Field) -> float:
        """Reweighted least squares that hugs the dark, blue side of the calm pixels.

        Returns the share of them that it takes for clear.
        """
        coarse = np.s_[..., 1::_STRIDE, 1::_STRIDE]
        basis = self._basis[coarse].reshape(len(self._basis), -1).astype(np.float64)
        values = colour[coarse].reshape(3, -1)
        calm = calm[coarse].ravel()
        if self._coefficients is None:
            passes, memory = _FIRST_PASSES, 1e-4
            prior = np.broadcast_to(np.median(values, axis=1, keepdims=True), values.shape)
        else:
            passes, memory = _PASSES, _MEMORY_WEIGHT
            prior = self._coefficients.T @ basis
        surface = prior
        for remaining in range(passes, 0, -1):
            blue, green, red = values - surface
            slack = 1.35 ** (remaining - 1)
            whiter = np.maximum((green + red) / 2, red - blue)
            distance = np.where(whiter > 0, whiter / _BRIGHTER, (blue + green + red) / 3 / _DARKER)
            weight = calm * np.exp(-np.minimum(np.square(distance / slack), 30))
            normal = (basis * (weight + memory)) @ basis.T + 1e-4 * np.eye(len(basis))
            coefficients = np.linalg.solve(normal, basis @ (values * weight + prior * memory).T)
            surface = coefficients.T @ basis
        self._coefficients = coefficients.astype(np.float32)
        return float((weight.sum() + 5) / (calm.sum() + 5))

    def _place_glare(self, sun: Array | None) -> None:
        if sun is None or (self._sun is not None and np.abs(sun - self._sun).max() < 0.1):
            return
        self._sun = sun
        x, y = np.moveaxis(pixel_grid(*self._shape) - sun[:2].astype(np.float32), -1, 0)
        beyond = np.maximum(np.hypot(x, y) / np.float32(sun[2]) - 1, 0)
        decay = np.minimum(beyond / _GLARE_WIDTHS[:, None, None], 30)
        self._basis[-len(_GLARE_WIDTHS) :] = np.exp(-decay)


def _polynomials(shape: tuple[int, int]) -> Array:
    down, across = (
        np.polynomial.legendre.legvander(np.linspace(-1, 1, side), _DEGREE).T for side in shape
    )
    orders = [(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    return np.array([np.outer(down[i], across[j]) for i, j in orders], np.float32)
