"""Manning and Baldick's experiment: frames 2 s apart, and one cloud that is due at 370 s."""

import math

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.report import LEADS_S, SHADE_CSI, Method
from sunahead_hil.scoring.trace import follow
from sunahead_hil.simulator import SHADE_DUE_S, Fate, lone_cloud_sky

_INTERVAL_S = 2.0
TIMES_S = np.arange(0, SHADE_DUE_S, _INTERVAL_S)


def expected_onsets_s(fate: Fate, heading_deg: float, seed: int) -> dict[Method, Array]:
    """When each frame of `TIMES_S` expects shade: infinite for never, NaN if it is silent."""
    sky = lone_cloud_sky(fate, heading_deg, seed)
    trace = follow((frame for frame, _ in sky.frames(SHADE_DUE_S, _INTERVAL_S)), map_leads_s=())
    return {
        method: TIMES_S + np.array([_lead_to_shade_s(csi) for csi in forecasts.csi])
        for method, forecasts in trace.forecasts.items()
    }


def _lead_to_shade_s(csi: Series) -> float:
    if not (csi < SHADE_CSI).any():
        return math.nan if np.isnan(csi).any() else math.inf
    first = int(np.argmax(csi < SHADE_CSI))
    pair = [first, max(first - 1, 0)]
    return float(np.interp(SHADE_CSI, csi[pair], LEADS_S[pair]))
