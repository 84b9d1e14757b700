"""With no sun to read and no cloud to time, the odds of sunshine drift to the sky's clear share."""

import numpy as np

from sunahead.forecast.issuer import CsiSource, ExpectedCsi
from sunahead.report import LEADS_S, Report

_CLOUDY_COVER = 0.6  # under less, the sun may as well be behind a tree or a wall
_MOST_SUNSHINE = 0.35
_BREAK_TIME_S = 180.0  # about how long a cloud takes to pass
_UNSEEN_SKY = 0.15  # the weight of even odds, for the clouds that the camera does not show
_EVEN_ODDS = 0.5


def from_cloud_cover(seen: Report, sunshine: float) -> ExpectedCsi:
    """`sunshine` is the most direct light that any spot in the picture is expected to give."""
    cover = seen.cloud_cover
    if cover is None:  # The camera is blind.
        return ExpectedCsi(np.full(len(LEADS_S), _EVEN_ODDS), source=CsiSource.CLOUD_COVER)
    # A fisheye sees the whole sky. If that is cloudy and shows no sun anywhere, it is in shade.
    if seen.fisheye and not seen.sun and sunshine < _MOST_SUNSHINE and cover >= _CLOUDY_COVER:
        passed = -np.expm1(-LEADS_S / _BREAK_TIME_S)
        csi = sunshine + max(1 - cover - sunshine, 0) * passed
        return ExpectedCsi(csi, source=CsiSource.OVERCAST)
    p_shade = cover + _UNSEEN_SKY * (_EVEN_ODDS - cover)
    return ExpectedCsi(np.full(len(LEADS_S), 1 - p_shade), source=CsiSource.CLOUD_COVER)
