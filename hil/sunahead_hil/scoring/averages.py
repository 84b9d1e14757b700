"""Averages that are NaN when they have nothing to rest on."""

import math
from collections.abc import Sequence

import numpy as np

from sunahead.arrays import Array


def mean(values: Array | Sequence[float]) -> float:
    return float(np.mean(values)) if len(values) else math.nan


def median(values: Array | Sequence[float]) -> float:
    return float(np.median(values)) if len(values) else math.nan


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan
