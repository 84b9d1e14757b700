"""The smooth part of the clear sky, fitted to the pixels that look clear.

Its shape may change only slowly, or it would swallow the smooth inside of a large cloud. What can
change at once (exposure, white balance, and flare as the sun comes and goes) has a few terms of
its own. The rings about the sun are the paper's smoothed column minima, made to serve every wind
direction at once.
"""

import numpy as np

from sunahead.arrays import Array, Field
from sunahead.maths.cadence import Cadence
from sunahead.maths.sampling import distances_px

_DEGREE = 4
_ORDERS = np.nonzero(np.add.outer(range(_DEGREE + 1), range(_DEGREE + 1)) <= _DEGREE)
"""Of each polynomial term: down the picture, and across it."""
_GLARE_WIDTHS = np.array([0.4, 0.8, 1.6, 3.2, 6.4], np.float32)  # in glare radii
_QUICK_TERMS = [0, -4, -1]  # a veil, a narrow glare and a wide one
COARSE = np.s_[..., 1::4, 1::4]
"""The pixels to which it is fitted."""
_SAME_SUN_PX = 0.3
_FIRST_PASSES = 12
_SHAPE_MEMORY_S = 60.0
_RESHAPE_EVERY_S = 28.0
_RIDGE = 0.01
_RIDGE_BY_MEMORY = 0.3
_SLACK_A_PASS = 1.35  # each of the first passes is stricter by this factor
_FIRST_MEMORY = 1e-3
_YOUNG_MEMORY = 0.1  # of the fit's age, so that a poor start is soon outgrown
_QUICK_MEMORY = 0.01  # against the weight of a clear pixel
_QUICK_SLACK = 1.4  # a pixel that the quick terms have yet to reach may be this much further off
_QUICK_RIDGE = 0.1 * np.eye(1 + len(_QUICK_TERMS))
_QUICK_RATE = 0.5

# With the sun out some sky is clear, so a fit that finds next to none has lost its way.
_SUN_OUT_CSI = 0.8
_LEAST_CLEAR_SHARE, _SPARE_PIXELS = 0.1, 5

# On a scale where the sensor clips at 1: how far from the surface a pixel may be and count.
_BRIGHTER = 0.025
_DARKER = 0.08


class Surface:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._down, self._across = map(_polynomials, shape)
        self._glare: Array = np.zeros((len(_GLARE_WIDTHS), *shape), np.float32)
        smooth = self._down[_ORDERS[0], :, None] * self._across[_ORDERS[1], None]
        self._coarse_basis = _thin(np.concatenate([smooth, self._glare]))
        self._sun: Array | None = None
        self._shape = np.zeros((3, len(self._coarse_basis)))
        self._quick = np.zeros((2, 3, 1 + len(_QUICK_TERMS)))  # in sun and in shade
        self.restart()

    def restart(self) -> None:
        self._age_s = 0.0
        self._reshaping = Cadence(_RESHAPE_EVERY_S, _YOUNG_MEMORY)

    def rescale(self, factor: float) -> None:
        self._shape *= factor
        self._quick[..., 1:] *= factor

    def fit(
        self, colour: Array, calm: Field, sun: Array | None, csi: float, step_s: float
    ) -> Array:
        """The (channel, row, column) clear sky. `sun` is x, y and glare radius.

        `calm` is the most weight that each of the `COARSE` pixels may have.
        """
        self._place_glare(sun)
        values, calm = _thin(colour), calm.ravel()
        coefficients = None
        if self._age_s > 0:
            coefficients, weight = self._follow(values, calm, csi, step_s)
            found_clear = weight.sum() + _SPARE_PIXELS >= _LEAST_CLEAR_SHARE * calm.sum()
            if csi > _SUN_OUT_CSI and not found_clear:
                coefficients = None
        if coefficients is None:
            coefficients = self._start(values, calm)
        self._age_s += step_s
        return self._drawn(coefficients.astype(np.float32))

    def _drawn(self, coefficients: Array) -> Array:
        """The polynomials are separable, so only the glare terms are kept at full size."""
        count = len(_GLARE_WIDTHS)
        table = np.zeros((3, _DEGREE + 1, _DEGREE + 1), np.float32)
        table[:, _ORDERS[0], _ORDERS[1]] = coefficients[:, :-count]
        smooth = self._down.T @ table @ self._across
        smooth += (coefficients[:, -count:] @ self._glare.reshape(count, -1)).reshape(smooth.shape)
        return np.asarray(smooth)

    def _start(self, values: Array, calm: Array) -> Array:
        """Reweighted least squares that sinks, pass by pass, to the dark, blue side."""
        self.restart()
        self._quick[:] = self._shape[:] = 0
        self._shape[:, 0] = np.median(values, axis=1)
        for remaining in reversed(range(_FIRST_PASSES)):
            misfit = values - self._shape @ self._coarse_basis
            weight = calm * _looks_clear(misfit / _SLACK_A_PASS**remaining)
            self._reshape(misfit, weight, _FIRST_MEMORY)
        return self._shape

    def _follow(self, values: Array, calm: Array, csi: float, step_s: float) -> tuple[Array, Array]:
        shape = self._shape @ self._coarse_basis
        terms = np.empty((3, 1 + len(_QUICK_TERMS), shape.shape[1]))
        terms[:, 0], terms[:, 1:] = shape, self._coarse_basis[_QUICK_TERMS]
        shares = np.array([csi, 1 - csi])
        usual = csi * self._quick[0] + (1 - csi) * self._quick[1]
        misfit = values - shape - (usual[:, None] @ terms)[:, 0]
        weight = calm * _looks_clear(misfit / _QUICK_SLACK)
        normal = (terms * (weight + _QUICK_MEMORY)) @ terms.swapaxes(1, 2) + _QUICK_RIDGE
        change = np.linalg.solve(normal, terms @ (misfit * weight)[..., None])[..., 0]
        quick = usual + change
        self._quick += _QUICK_RATE * shares[:, None, None] * change

        if waited_s := self._reshaping.due_s(step_s):
            misfit -= (change[:, None] @ terms)[:, 0]
            memory_s = min(_YOUNG_MEMORY * self._age_s, _SHAPE_MEMORY_S)
            self._reshape(misfit, calm * _looks_clear(misfit), memory=memory_s / waited_s)
        coefficients = self._shape * (1 + quick[:, :1])
        coefficients[:, _QUICK_TERMS] += quick[:, 1:]
        return coefficients, weight

    def _reshape(self, misfit: Array, weight: Array, memory: float) -> None:
        basis = self._coarse_basis
        # The ridge keeps the glare terms, which are much alike, from cancelling at great size.
        ridge = (_RIDGE + _RIDGE_BY_MEMORY * memory) * np.eye(len(basis))
        normal = (basis * (weight + memory)) @ basis.T + ridge
        pull = basis @ (misfit * weight).T - _RIDGE * self._shape.T
        self._shape += np.linalg.solve(normal, pull).T

    def _place_glare(self, sun: Array | None) -> None:
        if sun is None or (self._sun is not None and np.abs(sun - self._sun).max() < _SAME_SUN_PX):
            return
        if self._sun is None:
            self.restart()
        self._sun = sun
        beyond = np.maximum(distances_px(sun[:2], self._glare.shape[1:]) / float(sun[2]) - 1, 0)
        decay = np.minimum(beyond / _GLARE_WIDTHS[:, None, None], 30)
        self._glare = np.exp(-decay)
        self._coarse_basis[-len(_GLARE_WIDTHS) :] = _thin(self._glare)


def _looks_clear(misfit: Array) -> Array:
    """Cloud is brighter than clear sky, or at least less blue."""
    blue, green, red = misfit
    whiter = np.maximum(np.maximum((green + red) / 2, red - blue), 0) / _BRIGHTER
    darker = np.minimum(blue + green + red, 0) / (3 * _DARKER)
    return np.asarray(np.exp(-np.minimum(whiter * whiter + darker * darker, 30)))


def _thin(layers: Array) -> Array:
    return layers[COARSE].reshape(len(layers), -1).astype(np.float64)


def _polynomials(side: int) -> Array:
    """(order, pixel) along one side of the picture."""
    table = np.polynomial.legendre.legvander(np.linspace(-1, 1, side), _DEGREE)
    return np.ascontiguousarray(table.T, np.float32)
