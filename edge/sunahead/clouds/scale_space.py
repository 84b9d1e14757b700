"""Maps at many Gaussian blurs, so that each lead can be read at a blur of its own."""

from functools import lru_cache

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.maths.sampling import interpolation_weights

SIGMAS_PX = np.array([0.01, 1.5, 3, 6, 12, 24, 48, 96])
"""In pixels of the plane. The maps that are blurred have half its size."""


def at_every_sigma(cloud: Field, in_view: Field) -> Stack:
    """(sigma, row, column) means over the pixels that are in view: a normalised convolution."""
    down, across = (_gaussians(side) for side in cloud.shape)
    sums, weights = down @ np.array([cloud * in_view, in_view])[:, None] @ across.swapaxes(1, 2)
    return np.asarray(sums / np.maximum(weights, 1e-6))


def each_at_its_sigma(maps: Stack, sigmas_px: Array) -> Stack:
    """(map, row, column), for one sigma a map."""
    shares = interpolation_weights(sigmas_px, SIGMAS_PX).astype(np.float32)
    down, across = (np.tensordot(shares, _gaussians(side), 1) for side in maps.shape[1:])
    return np.asarray(down @ maps @ across.swapaxes(1, 2))


@lru_cache(maxsize=4)
def _gaussians(side: int) -> Array:
    """(sigma, to, from) matrices that blur along one side."""
    offsets = 2 * np.subtract.outer(np.arange(side), np.arange(side)) / SIGMAS_PX[:, None, None]
    # The floor keeps denormal numbers, which are slow, out of the products.
    kernels = np.exp(-np.minimum(offsets**2 / 2, 16))
    return np.asarray(kernels / kernels.sum(axis=-1, keepdims=True), np.float32)
