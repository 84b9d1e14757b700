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


class SlidingPod:
    """The first mode of the newest pictures. Each new one costs one row of the Gram matrix."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._snapshots = np.zeros((WINDOW_FRAMES, shape[0] * shape[1]), np.float32)
        self._times_s = np.zeros(WINDOW_FRAMES)
        self._gram = np.zeros((WINDOW_FRAMES, WINDOW_FRAMES))
        self.count = 0

    def add(self, picture: Array, time_s: float) -> None:
        slot = self.count % WINDOW_FRAMES
        self._snapshots[slot] = picture.ravel()
        self._times_s[slot] = time_s
        self._gram[slot] = self._gram[:, slot] = self._snapshots @ self._snapshots[slot]
        self.count += 1

    def first_mode(self) -> tuple[Field, float]:
        """The mode, and the moment that it stands for."""
        held = min(self.count, WINDOW_FRAMES)
        weights = first_mode_weights(self._gram[:held, :held])
        mode = (weights @ self._snapshots[:held]).reshape(self._shape)
        return mode, float(np.average(self._times_s[:held], weights=weights))
