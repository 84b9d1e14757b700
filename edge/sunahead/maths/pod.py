"""Proper orthogonal decomposition (POD) by the method of snapshots.

The columns of X are the flattened pictures, and X = U Σ Vᵀ. The first mode is σ₁ u₁ = X v₁, where
v₁ is the leading eigenvector of XᵀX. Here it is divided by the sum of v₁, to keep a picture's unit.

Sources: Sirovich (1987), Q. Appl. Math. 45, 561-571; Manning and Baldick (2019), section 2.1.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Stack

WINDOW_FRAMES = 8


def first_mode(snapshots: Sequence[Array] | Stack, stride: int = 1) -> Field:
    """What the (row, column) snapshots have most in common. A still scene is its own mode.

    With a `stride`, only every so many rows and columns decide how much each snapshot counts.
    """
    flat = np.array([each[::stride, ::stride].ravel() for each in snapshots], np.float32)
    weights = np.abs(np.linalg.eigh(flat @ flat.T)[1][:, -1])
    mode = np.zeros(snapshots[0].shape, np.float32)
    for snapshot, weight in zip(snapshots, weights / weights.sum(), strict=True):
        cv2.addWeighted(mode, 1, snapshot, float(weight), 0, mode, cv2.CV_32F)
    return mode
