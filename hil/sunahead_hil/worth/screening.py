"""Finds what lowers a plant's power and is no cloud: dips of one sample, curtailment, clipping."""

import numpy as np

from sunahead.arrays import Array, Mask

_SMALLEST_DIP = 0.03
_OFF = 0.005
"""Both are shares of the full power. Daylight gives more than this under any but a storm cloud."""
_LEVEL_S = 600
_LEVEL_SPREAD = 0.004
"""The standard deviation of a held power, over its mean. Light under cloud is less steady."""
_SMALLEST_STEP = 0.1
_CLOUD_EDGE_GAIN = 1.2
"""The bright edge of a cloud can make steady sun look like a step down by up to this factor."""
_SETTLING_S = 120
_SHORTEST_CLIPPING_S = 1200


def runs(mask: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(map(slice, edges[::2], edges[1::2]))


def absurd(values: Array) -> Mask:
    """The few readings that stand far above all others, as a meter's error codes do.

    The highest readings of a real plant lie close together.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return np.zeros(len(values), bool)
    top = np.sort(sizes[sizes >= np.percentile(sizes, 95)])
    return np.asarray(np.abs(values) >= top[1:][top[1:] > 2 * top[:-1]].min(initial=np.inf))


def mend_dips(values: Array, peak: float) -> Array:
    """Bridges each lone sample that departs from steady neighbours, and gives their places.

    Inverters make such dips while they search for the panels' best voltage. A dip among unsteady
    samples may be a small cloud, and stays.
    """
    departures = np.abs(np.diff(values, 2)[2:-2]) / 2
    places = 3 + np.flatnonzero(departures > _SMALLEST_DIP * peak)
    around = values[np.add.outer(places, [-3, -2, -1, 1, 2, 3])]
    beside = around[:, 2:4]
    is_lone = np.ptp(around, axis=1) < departures[places - 3] / 3
    is_lone |= (values[places] < _OFF * peak) & (beside.min(axis=1) > _SMALLEST_STEP * peak)
    values[places[is_lone]] = beside[is_lone].mean(axis=1)
    return np.asarray(places[is_lone])


def curtailed(power: Array, step_s: int) -> Mask:
    """Where the power is held level or is off, after a step down or before a step up.

    `power` has no gaps, and is a share of the full power.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    smooth, window = uniform_filter1d(power, 60 // step_s), _LEVEL_S // step_s
    mean = uniform_filter1d(smooth, window)
    is_level = uniform_filter1d(smooth**2, window) - mean**2 < (_LEVEL_SPREAD * mean) ** 2
    is_level[: window // 2] = is_level[-window // 2 :] = False
    held, margin = np.zeros(len(power), bool), _SETTLING_S // step_s
    for run in runs(maximum_filter1d(is_level, window)) + runs(power < _OFF):
        before = power[max(0, run.start - 2 * margin) : run.start]
        sides = (
            (before, smooth[run][:margin]),
            (power[run.stop :][: 2 * margin], smooth[run][-margin:]),
        )
        if any(len(free) and _is_step(np.median(free), np.median(own)) for free, own in sides):
            held[max(0, run.start - margin) : run.stop + margin] = True
    return held


def _is_step(high: float, low: float) -> bool:
    return bool(high > max(low + _SMALLEST_STEP, _CLOUD_EDGE_GAIN * low))


def clipped(power: Array, step_s: int) -> Mask:
    """Where a day's top is flat. `power` is a share of the full power, or NaN.

    The rounded top of a clear day spends as long within 0.5% of its peak as in the next 1.5%.
    """
    smooth = np.convolve(np.nan_to_num(power), np.ones(60 // step_s) * step_s / 60, "same")
    top = np.percentile(smooth, 99)
    is_top = smooth > 0.995 * top
    shoulders = np.count_nonzero(smooth > 0.98 * top) - is_top.sum()
    is_long = is_top.sum() * step_s > _SHORTEST_CLIPPING_S * (1 if top > 0.9 else 6)
    return np.asarray(is_top & (is_long and is_top.sum() > 3 * shoulders))
