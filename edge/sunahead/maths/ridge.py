"""Ridge regression towards default weights, from running sums."""

import numpy as np

from sunahead.arrays import Array


def solve_ridge(products: Array, default_weights: Array, prior_precision: Array) -> Array:
    """The weights w that minimise |y - Xw|² + (w - w₀)ᵀ P (w - w₀).

    `products` is (..., predictor, predictor + 1): XᵀX, and then Xᵀy as a last column.
    `default_weights` is w₀, and `prior_precision` is P. Leading axes are separate regressions.
    """
    system = products[..., :-1] + prior_precision
    targets = products[..., -1:] + prior_precision @ default_weights[..., None]
    return np.asarray(np.linalg.solve(system, targets)[..., 0])
