"""Live skill against the plant's reference."""

import math

import numpy as np

from sunahead.power.samples import Samples
from sunahead.report import SKILL_LEADS_S

MEMORY_S = 2 * 3600
ENOUGH_S = 600
CALM_RMSE = 0.02
"""Where persistence errs less than this, there is nothing to beat and skill is only noise."""


class LiveSkill:
    """RMSE skill over the reference's own persistence, both as shares of the clear-sky value."""

    def __init__(self) -> None:
        self.skill: dict[int, float] = {}
        self._recent: Samples | None = None
        # For each lead: seconds scored, and the squared errors of the forecast and persistence.
        self._sums = {lead_s: np.zeros(3) for lead_s in SKILL_LEADS_S}

    def add(self, outcomes: Samples) -> None:
        """A forecast counts only if the readings at both its ends were handed in."""
        origins = self._recent.followed_by(outcomes) if self._recent else outcomes
        skill = {}
        for column, lead_s in enumerate(SKILL_LEADS_S, start=1):
            made_s = outcomes.time_s - lead_s
            slack_s = np.minimum(outcomes.duration_s / 2, lead_s / 6)
            origin = np.searchsorted(origins.time_s, made_s - slack_s)
            weight_s = outcomes.duration_s * (origins.time_s[origin] <= made_s + slack_s)
            sums = self._sums[lead_s]
            sums *= math.exp(-weight_s.sum() / MEMORY_S)
            sums += [
                weight_s.sum(),
                weight_s @ (origins.expected_share[origin, column] - outcomes.share) ** 2,
                weight_s @ (origins.share[origin] - outcomes.share) ** 2,
            ]
            scored_s, ours, persistence = sums
            if scored_s >= ENOUGH_S and persistence > scored_s * CALM_RMSE**2:
                skill[lead_s] = 1 - math.sqrt(ours / persistence)
        self.skill = skill
        self._recent = origins.where(origins.time_s > origins.time_s[-1] - 2 * max(SKILL_LEADS_S))
