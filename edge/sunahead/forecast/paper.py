"""Manning and Baldick's method to the letter, as a yardstick for our departures from it."""

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.forecast.dmd import fit_gram
from sunahead.forecast.insets import cut_insets
from sunahead.forecast.situation import Query, Situation
from sunahead.pod import first_mode
from sunahead.sampling import blur, pixel_grid, sample

_HALF_HEIGHT_PX = 24
_WEDGE = 0.5
_DISK = 0.95  # of the first mode's peak
_DISK_PX = 0.7
_GLARE_SMOOTHING_PX = 1.5


def dmd_fixed(situation: Situation, query: Query) -> Array:
    """Fixed insets on the sun's upwind strip. Off the strip, all it knows is the recent mean."""
    window, sun = situation.window, situation.sky.sun
    fallback = np.broadcast_to(query.recent, query.in_view.shape)
    if sun is None or len(window.snapshots) < 2:
        return fallback
    velocity_px_s = situation.wind.mean_px_s
    heading = np.arctan2(-velocity_px_s[1], -velocity_px_s[0])
    axes = np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
    corner = sun.position - _HALF_HEIGHT_PX * axes[1]

    # Rotated and cropped: the sun is at the left, and clouds move from right to left.
    grid = pixel_grid(2 * _HALF_HEIGHT_PX + 1, max(situation.recent.shape))
    strip = (corner + grid @ axes).astype(np.float32)
    seen = sample(situation.sky.in_view.astype(np.float32), strip, outside=0.0) > 0.99
    snapshots = np.array([sample(each.sky.grey, strip) for each in window.snapshots]) * seen
    snapshots = remove_glare(remove_disk(snapshots, sun.glare_px), seen)

    # Each inset's future is a weighted sum of its snapshots. Outside them, the newest stands.
    labels = np.zeros(seen.shape, np.uint8)
    weights = np.zeros((1, len(query.leads_s), len(snapshots)), np.float32)
    weights[..., -1] = 1
    if window.is_full and (insets := cut_insets(snapshots)):
        even = window.to_even_steps()
        try:
            dynamics = fit_gram(even @ insets.grams() @ even.T, anchor="oldest")
        except np.linalg.LinAlgError:
            return fallback
        fitted = dynamics.weights(query.leads_s / window.step_s) @ even
        labels, weights = insets.labels, np.concatenate([weights, fitted], dtype=np.float32)

    # One uniform wind moves each inset to the sun, and the blur averages over the solar disk.
    arrivals = (query.points - query.leads_s[:, None, None] * velocity_px_s - corner) @ axes.T
    arrivals = arrivals.astype(np.float32)
    leads, points = np.nonzero(sample(seen.astype(np.float32), arrivals, outside=0.0) > 0.99)
    cloud = fallback.astype(np.float32)
    if len(leads):
        arrivals = arrivals[leads, points]
        past = np.array([sample(blur(each, _DISK_PX), arrivals) for each in snapshots])
        inset = sample(labels, np.rint(arrivals))
        cloud[leads, points] = np.einsum("pt,tp->p", weights[inset, leads], past).clip(0, 1)
    return cloud


def remove_disk(snapshots: Stack, glare_px: float) -> Stack:
    """Take the first POD mode out of the solar disk, and leave the rest of that mode in."""
    mode = first_mode(snapshots)
    disk = mode > _DISK * mode.max()
    disk[:, int(2 * glare_px) + 1 :] = False
    return np.asarray(np.where(disk, np.float32("nan"), snapshots))


def remove_glare(snapshots: Stack, seen: Array) -> Stack:
    """Subtract each column's smoothed minimum, and scale what is left so that white is 1."""
    # A column's pixels must be about equally far from the sun, which they are only in a wedge.
    along, across = np.moveaxis(pixel_grid(*seen.shape), -1, 0)
    wedge = np.abs(across - _HALF_HEIGHT_PX) <= _WEDGE * along
    minima = (
        np.where(seen & wedge & ~np.isnan(snapshots), snapshots, 1).min(axis=1).astype(np.float32)
    )
    glare = np.array([blur(row[None], _GLARE_SMOOTHING_PX) for row in minima])
    return np.asarray(
        np.nan_to_num(np.clip((snapshots - glare) / np.maximum(1 - glare, 0.1), 0, 1))
    )
