"""Tell, with hindsight, which readings of an inverter were set by the sky and not by a limit.

Many inverters do not announce a limit. Leaving out a good reading costs little, while learning
from a held one teaches that sunshine is shade, so a doubtful reading is left out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunahead.arrays import Array
from sunahead.power.samples import Samples
from sunahead.report import SHADE_CSI

SUNNY_CSI = 0.8
PLATEAU_S = 30
PLATEAU_RIPPLE = 0.03
DEAD_FLAT_RIPPLE = 0.001
TELLING_CHANGE = 0.02
"""The change in clear-sky power that is enough to show whether a plant follows it."""
_AS_EXPECTED = 0.95  # of the power that the picture calls for; the model is no better than this
_WELL_BELOW_TOP = 0.8
_MUCH_STEADIER = 0.4


def needs_longer(block: Samples) -> bool:
    """Near a cloudless noon a free plant is as flat as a held one; only time tells them apart."""
    clear = np.log(block.reading / block.share)
    return _cloudless(block) and float(np.ptp(clear)) < TELLING_CHANGE


def set_by_the_sky(block: Samples) -> Array:
    """True for each reading of AC power that is fit to learn from."""
    if _cloudless(block):
        return np.full(len(block), _follows_clear_sky(block))

    ripple = _ripple(block)
    falls_short = block.share < _AS_EXPECTED * block.expected_share[:, 0]
    # A cloud explains a low plateau, provided that the plant is also seen to give more.
    shaded = (block.csi < SHADE_CSI) & (block.reading < _WELL_BELOW_TOP * block.reading.max())
    at_top = block.reading > (1 - PLATEAU_RIPPLE) * block.reading.max()
    never_sunny = block.csi.max() < SHADE_CSI
    suspicious = falls_short | (ripple < DEAD_FLAT_RIPPLE) | (at_top & never_sunny)
    held = (ripple < PLATEAU_RIPPLE) & suspicious & ~shaded
    if not held.any():
        return np.full(len(block), True)
    # Brief touches of the same limit, and ramps down to it, are no better than the plateau.
    return np.asarray(block.reading < (1 - PLATEAU_RIPPLE) * block.reading[held].min())


def _cloudless(block: Samples) -> bool:
    return bool(block.csi.min() > SUNNY_CSI)


def _follows_clear_sky(block: Samples) -> bool:
    """Is the share of clear-sky power much steadier than the power itself?"""

    def spread(values: Array) -> float:
        parts = np.array_split(np.log(values), min(len(values), 6))
        return float(np.std([part.mean() for part in parts]))

    return spread(block.share) + 1e-6 < _MUCH_STEADIER * spread(block.reading)


def _ripple(block: Samples) -> Array:
    """For each reading, the relative range of the flattest `PLATEAU_S` that it lies in."""
    rows = max(3, round(PLATEAU_S / float(np.median(block.duration_s))))
    if rows > len(block):
        return np.zeros(len(block))
    ranges = np.ptp(sliding_window_view(np.log(block.reading), rows), axis=1)
    padded = np.pad(ranges, rows - 1, constant_values=np.inf)
    return np.asarray(sliding_window_view(padded, rows).min(axis=1))
