"""How each cloud will grow or decay, seen from an inset that moves with the wind.

Rank 3 cannot hold a translation: in a fixed inset, DMD takes motion for decay.
"""

from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.forecast.dmd import fit_gram
from sunahead.forecast.history import Window
from sunahead.forecast.insets import Insets, cut_insets
from sunahead.forecast.wind import WindField
from sunahead.sampling import blur, pixel_grid, sample

_SOFTEN_PX = 2.0
_FASTEST_GROWTH_PER_S = 0.002


@dataclass(frozen=True)
class Evolution:
    clouds: Stack
    """For each lead, the cloud map as it will be then, but not yet moved from where it is."""
    insets: Insets | None = None
    failed: bool = False


def unchanged(window: Window, leads_s: Array, *, failed: bool = False) -> Evolution:
    now = window.maps[-1].cloud
    return Evolution(np.repeat(now[None], len(leads_s), axis=0), failed=failed)


def evolve(window: Window, wind: WindField, leads_s: Array) -> Evolution:
    """`leads_s` starts with 0."""
    if not window.is_full:
        return unchanged(window, leads_s)
    try:
        insets = cut_insets(_align(window, wind))
        if insets is None:
            return unchanged(window, leads_s)
        evening = window.evening()
        dynamics = fit_gram(evening @ insets.grams() @ evening.T)
    except np.linalg.LinAlgError:
        return unchanged(window, leads_s, failed=True)
    dynamics = dynamics.capped(np.exp(_FASTEST_GROWTH_PER_S * window.step_s))
    weights = dynamics.weights(leads_s / window.step_s) @ evening
    if not np.isfinite(weights).all():
        return unchanged(window, leads_s, failed=True)

    # Only the change comes from the model, so detail that rank 3 cannot hold is kept.
    now = window.maps[-1].cloud.ravel()
    clouds = np.repeat(now[None], len(leads_s), axis=0)
    change = insets.mix(weights - weights[:, :1])
    clouds[:, insets.pixels] = np.clip(now[insets.pixels] + change, 0, 1)
    return Evolution(clouds.reshape(len(leads_s), *insets.labels.shape), insets)


def _align(window: Window, wind: WindField) -> Stack:
    """Every map moved to where its air is now, to a fraction of a pixel."""
    grid = pixel_grid(*window.maps[-1].cloud.shape)
    midway = grid - wind.velocity_px_s * np.float32(window.ages_s[0] / 3)
    velocity_px_s = wind.at(midway)
    aligned = [window.maps[-1].cloud]
    for older, age_s in zip(window.maps[-2::-1], window.ages_s[-2::-1], strict=True):
        cloud = np.where(older.in_view, older.cloud, np.float32("nan"))
        moved = sample(cloud, grid - velocity_px_s * np.float32(age_s), outside=np.nan)
        # Air that has only just come into view has shown no change.
        aligned.append(np.where(np.isnan(moved), aligned[-1], moved))
    # Softening turns the retreat of a sharp edge into a fading, which a linear model can extend.
    return np.array([blur(cloud, _SOFTEN_PX) for cloud in reversed(aligned)])
