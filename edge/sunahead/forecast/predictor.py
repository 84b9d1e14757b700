"""One method's forecast at the sun, with the bands and the warning that its record justifies."""

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.forecast.bands import bands, window_chance
from sunahead.forecast.blend import mix
from sunahead.forecast.methods import MEMBERS
from sunahead.forecast.situation import Query, Situation
from sunahead.forecast.verification import Issued, Verification
from sunahead.report import LEADS_S, SHADE_CSI, Forecast, Method

# A missed ramp costs more than a needless warning, so the warning comes before even odds.
_RAISE_AT = 0.4
_LOWER_AT = 0.25


def ask_members(method: Method, situation: Situation, query: Query) -> Array:
    """(lead, point, member) cloudiness. Lead 0 is a measurement, whatever the method."""
    members = np.stack([member(situation, query) for member in MEMBERS[method]], axis=-1)
    members[query.leads_s == 0] = query.now[:, None]
    return members


class Predictor:
    def __init__(self, method: Method, window_s: float) -> None:
        self._method = method
        self._window_s = window_s
        self._warning = False
        self.verification = Verification(len(MEMBERS[method]), window_s)

    def issue(self, situation: Situation, probes: Query) -> None:
        """Put a forecast for the probes on record, to be verified."""
        members = ask_members(self._method, situation, probes)
        weights = self.verification.weights
        blend = mix(weights.probes, members, probes.leads_s, probes.in_view)
        blend[:, :1] = mix(weights.sun, members[:, :1], probes.leads_s, probes.in_view[:, :1])
        issued = Issued(situation.sky.time_s, members, blend, probes.in_view, probes.now.copy())
        self.verification.remember(issued)

    def forecast(self, situation: Situation, sun: Query) -> Forecast:
        members = ask_members(self._method, situation, sun)
        cloud = mix(self.verification.weights.sun, members, LEADS_S, sun.in_view)
        csi = 1 - cloud[:, 0].astype(np.float64)
        p10, p90, p_shade = bands(self.verification.outcomes, LEADS_S, csi)

        window = self._window_s >= LEADS_S
        lowest = float(csi[window].min())
        chance = window_chance(self.verification.window_outcomes[0], lowest)
        chance = max(chance, float(p_shade[window].max()))
        threshold = _LOWER_AT if self._warning else _RAISE_AT
        self._warning = lowest < SHADE_CSI or chance >= threshold

        shade = csi < SHADE_CSI
        if self._warning and not shade[window].any():
            # Shade is likely at some time in the window though at no one time: name the likeliest.
            shade |= window & (p_shade >= 0.8 * p_shade[window].max())
        begins_s, ends_s = _first_spell(shade)
        return Forecast(
            csi=csi,
            p10=p10,
            p90=p90,
            p_shade=p_shade,
            horizon_s=float(LEADS_S[sun.within_horizon[:, 0]].max(initial=0)),
            window_min_csi=lowest,
            window_min_p10=float(p10[window].min()),
            window_p_shade=chance,
            shade_begins_s=begins_s,
            shade_ends_s=ends_s,
            warning=self._warning,
        )


def _first_spell(shade: Series) -> tuple[float | None, float | None]:
    if not shade.any():
        return None, None
    begins_s = LEADS_S[shade][0]
    sunny_s = LEADS_S[~shade & (begins_s < LEADS_S)]
    return float(begins_s), float(sunny_s[0]) if len(sunny_s) else None
