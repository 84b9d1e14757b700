"""How each cloud will grow or decay, seen from an inset that moves with the wind.

Rank 3 cannot hold a translation: in a fixed inset, DMD takes motion for decay. So each map is
first moved to where its air is now. With each inset's DMD x(t) = Φ exp(Ω t) b:

    C(t) = (C(0) + x(τ) − x(0)) · survival(t),    τ = T · (1 − exp(−t / T))

Source: Manning and Baldick (2019), section 2.3, steps 2 to 4. The moving insets, the damped trend τ
and the survival are departures from it.
"""

from dataclasses import dataclass, field

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.clouds.dmd import RANK, fit_gram
from sunahead.clouds.insets import Insets, cut_insets
from sunahead.clouds.recent_maps import SnapshotWindow
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import blur, pixel_grid, ramp, resize, sample

_SOFTEN_PX = 0.8
_ABOVE_NOISE = 15.0  # in energy; a weaker mode is mostly flicker, and spoils the trend
_FASTEST_GROWTH_PER_S = 0.02  # faster modes are fitted to noise, and would fill the sky
_TREND_LIFE_S = 60.0
_COLLAPSE_S = 170.0  # at this lead, a dying cloud's faster loss overtakes its present trend
_DYING_PER_S = (0.0003, 0.0008)
"""The share of its area that a cloud loses, from which it may be dying, and at which it is."""


@dataclass(frozen=True)
class MovingInsetDmd:
    clouds: Stack
    """For each lead, the softened map as it will be then, but not yet moved from where it is."""
    insets: Insets | None = None
    eigenvalues: Array = field(default_factory=lambda: np.zeros((0, RANK), complex))
    """(inset, order), for one step of the window."""
    failed: bool = False
    leading: Array = field(default_factory=lambda: np.zeros(0, complex))
    """(inset,): the eigenvalue of an order-1 fit, which tells whether a cloud is dying."""


def unchanged(window: SnapshotWindow, leads_s: Array, *, failed: bool = False) -> MovingInsetDmd:
    soft = _soften(window.snapshots[-1].small)
    return MovingInsetDmd(np.repeat(soft[None], len(leads_s), axis=0), failed=failed)


def fit_moving_insets(
    window: SnapshotWindow, wind: WindField, leads_s: Array, order: int = RANK
) -> MovingInsetDmd:
    """`leads_s` starts with 0."""
    if not window.is_full:
        return unchanged(window, leads_s)
    aligned = _align(window, wind)
    even = window.to_even_steps
    try:
        insets = cut_insets(aligned)
        if insets is None:
            return unchanged(window, leads_s)
        grams = even @ insets.grams() @ even.T
        model = fit_gram(grams, order, above_noise=_ABOVE_NOISE)
        leading = fit_gram(grams, rank=1).eigenvalues
    except np.linalg.LinAlgError:
        return unchanged(window, leads_s, failed=True)

    # A minute of pictures does not tell ten minutes of future, so the model's clock runs down.
    model_s = -_TREND_LIFE_S * np.expm1(-leads_s / _TREND_LIFE_S)
    capped = model.capped(np.exp(_FASTEST_GROWTH_PER_S * window.step_s))
    weights = capped.weights(model_s / window.step_s) @ even
    # With a sum of 1, a pixel that has not changed will not. Else noise makes whole clouds fade.
    weights[..., -1] += 1 - weights.sum(axis=-1)
    if not np.isfinite(weights).all():
        return unchanged(window, leads_s, failed=True)
    # Only the change comes from the model, so lead 0 is exactly what was seen.
    future = np.clip(insets.values[-1] + insets.mix(weights - weights[:, :1]), 0, 1)
    future *= _survival(insets, future, leading[:, 0], window.step_s, leads_s)

    clouds = np.repeat(aligned[-1].reshape(1, -1), len(leads_s), axis=0)
    clouds[:, insets.pixels] = future
    shape = (len(leads_s), *insets.labels.shape)
    return MovingInsetDmd(clouds.reshape(shape), insets, model.eigenvalues, leading=leading[:, 0])


def _survival(
    insets: Insets, future: Stack, eigenvalues: Array, step_s: float, leads_s: Array
) -> Stack:
    """(lead, pixel) factors that finish off each cloud whose leading mode decays.

    A mode decays ever more slowly, but a cumulus that has lost its thermal goes ever faster.
    """
    # A mode's energy, which goes as |λ|² a step, stands for the cloud's area.
    decay_per_s = (1 - np.abs(eigenvalues) ** 2) / step_s
    dying = ramp(decay_per_s, *_DYING_PER_S)
    left = np.maximum(1 - np.outer(leads_s**3 / _COLLAPSE_S**2, decay_per_s), 0)
    masses = insets.sums(future)
    factors = 1 - dying * np.maximum(1 - left * masses[0] / (masses + 1e-6), 0)
    return np.repeat(factors.astype(np.float32), np.diff(insets.bounds), axis=1)


def _align(window: SnapshotWindow, wind: WindField) -> Stack:
    """Every snapshot moved to where its air is now, to a fraction of a pixel."""
    newest, ages_s = window.snapshots[-1], window.ages_s.astype(np.float32)
    grid = pixel_grid(*newest.small.shape)
    velocity_px_s = resize(wind.velocity_px_s, grid.shape) / 2
    velocity_px_s = sample(velocity_px_s, grid - velocity_px_s * (ages_s[0] / 3))
    blind = np.isnan(newest.seen)
    aligned = [newest.small]
    for older, age_s in zip(window.snapshots[-2::-1], ages_s[-2::-1], strict=True):
        origins = grid - velocity_px_s * age_s
        # A bilinear shift would blur the older maps, and every cloud would seem to grow sharper.
        moved = sample(older.seen, origins, outside=np.nan, cubic=True)
        # Air that was or is out of sight has shown no change.
        np.copyto(moved, aligned[-1], where=np.isnan(moved) | blind)
        aligned.append(moved)
    return np.array([_soften(cloud) for cloud in reversed(aligned)])


def _soften(cloud: Field) -> Field:
    """This turns the retreat of a sharp edge into a fading, which a linear model can extend."""
    return blur(cloud, _SOFTEN_PX)
