"""Proper orthogonal decomposition by the method of snapshots (Sirovich 1987)."""

import numpy as np

from sunahead.arrays import Array, Field, Stack

WINDOW_FRAMES = 8


def first_mode_weights(gram: Array) -> Array:
    """How much of each snapshot makes the first mode, scaled so that a still scene is itself."""
    weights = np.abs(np.linalg.eigh(gram)[1][:, -1])
    return np.asarray(weights / weights.sum(), np.float32)


def first_mode(snapshots: Stack) -> Field:
    """What the (time, row, column) snapshots have most in common."""
    flat = snapshots.reshape(len(snapshots), -1)
    return np.asarray(first_mode_weights(flat @ flat.T) @ flat).reshape(snapshots.shape[1:])
