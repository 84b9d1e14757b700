"""Checking past forecasts against what came, at the sun and at probes all over the sky.

Any patch of sky can stand in for the sun, so a few cloudy minutes teach what the one real sun
would take days to. Evidence is counted in minutes, and fades only as new evidence comes: a night
or a clear week erases nothing.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array, State
from sunahead.forecast.bands import FORECAST_CSI, OUTCOME_EDGES, tally
from sunahead.forecast.blend import learn_weights
from sunahead.forecast.situation import KNOTS_S
from sunahead.learned import fits
from sunahead.report import SHADE_CSI, SKILL_LEADS_S

ISSUE_EVERY_S = 19.0
SUN_SHARE = 0.15
"""The real sun's share of the say in bands and skill."""
_MEMORY_MIN = 45.0
_BATCH = 24
_ENOUGH_MIN = 2.0
_TOLERANCE_S = 3 + 0.1 * KNOTS_S


@dataclass
class Issued:
    """A forecast that awaits its outcomes. All values are cloudiness; point 0 is the sun."""

    time_s: float
    members: Array
    """(knot, point, member)."""
    blend: Array
    in_view: Array
    """Both (knot, point)."""
    darkest: Array
    """(point,): the most cloud seen since."""
    minutes: float = 0.0
    next_knot: int = 1
    window_open: bool = True


class Verdict(NamedTuple):
    issued: Issued
    knot: int
    cloud: Array
    weight: Array


class Verification:
    def __init__(self, members: int, window_s: float) -> None:
        knots, levels = len(KNOTS_S), len(FORECAST_CSI)
        self._window_s = window_s
        self._pending: deque[Issued] = deque()
        self._error_products = np.zeros((2, 2, knots, members, members))  # probes, then the sun
        self.weights = learn_weights(*self._error_products)
        self._verdicts: list[Verdict] = []
        self._squared_errors = np.zeros((knots, 2))  # ours, and persistence's
        self._minutes = np.zeros(knots)
        self.outcomes = np.zeros((knots, levels, len(OUTCOME_EDGES) - 1))
        self.window_outcomes = np.zeros((1, *self.outcomes.shape[1:]))

    @property
    def is_learning(self) -> bool:
        return bool(self._minutes[KNOTS_S == 120][0] < _ENOUGH_MIN)

    def skill(self) -> dict[int, float]:
        return {
            int(lead_s): float(1 - np.sqrt(ours / theirs))
            for lead_s, (ours, theirs), minutes in zip(
                KNOTS_S, self._squared_errors, self._minutes, strict=True
            )
            if lead_s in SKILL_LEADS_S and minutes >= _ENOUGH_MIN and theirs > 0.002 * minutes
        }

    def drop_pending(self) -> None:
        self._pending.clear()

    def wants_forecast(self, time_s: float) -> bool:
        return not self._pending or time_s - self._pending[-1].time_s >= ISSUE_EVERY_S

    def remember(self, issued: Issued) -> None:
        since_s = issued.time_s - self._pending[-1].time_s if self._pending else ISSUE_EVERY_S
        # A sky that is all clear or all cloud tells no forecaster from another.
        variety = min(1.0, float(issued.blend[0].std()) / 0.2) ** 2
        issued.minutes = min(since_s, 60) / 60 * variety
        self._pending.append(issued)

    def check(self, time_s: float, step_s: float, cloud: Array, weight: Array) -> None:
        """Learn from the (point,) cloudiness now. `weight` sums to 1 over the points seen."""
        for issued in self._pending:
            age_s = time_s - issued.time_s
            if issued.window_open:
                self._watch_window(issued, age_s + step_s / 2, cloud, weight)
            # Each lead is judged by the frame that is nearest to it, if that is near enough.
            while (knot := issued.next_knot) < len(KNOTS_S) and age_s + step_s / 2 >= KNOTS_S[knot]:
                issued.next_knot += 1
                if abs(age_s - KNOTS_S[knot]) <= _TOLERANCE_S[knot] and issued.minutes > 1e-4:
                    self._verdicts.append(Verdict(issued, knot, cloud, weight))
        while self._pending and self._pending[0].next_knot == len(KNOTS_S):
            self._pending.popleft()
        if len(self._verdicts) >= _BATCH:
            self._learn(self._verdicts)
            self._verdicts = []

    def _watch_window(self, issued: Issued, age_s: float, cloud: Array, weight: Array) -> None:
        np.maximum(issued.darkest, cloud, out=issued.darkest)
        if age_s < self._window_s:
            return
        issued.window_open = False
        expected = issued.blend[self._window_s >= KNOTS_S].max(axis=0)
        weight = weight * (issued.blend[0] <= 1 - SHADE_CSI) * issued.minutes
        self.window_outcomes *= np.exp(-issued.minutes / _MEMORY_MIN)
        self.window_outcomes += tally(np.zeros(1, int), 1, 1 - expected, 1 - issued.darkest, weight)

    def _learn(self, verdicts: list[Verdict]) -> None:
        knots = np.array([each.knot for each in verdicts])
        minutes = np.array([each.issued.minutes for each in verdicts])
        cloud = np.array([each.cloud for each in verdicts])
        weights = np.array([each.weight for each in verdicts]) * minutes[:, None]
        errors = np.array([each.issued.members[each.knot] for each in verdicts]) - cloud[..., None]
        blend = np.array([each.issued.blend[each.knot] for each in verdicts])
        in_view = np.array([each.issued.in_view[each.knot] for each in verdicts])
        then = np.array([each.issued.blend[0] for each in verdicts])

        kept = np.exp(-np.bincount(knots, minutes, len(KNOTS_S)) / _MEMORY_MIN)
        self._minutes *= kept
        self._squared_errors *= kept[:, None]
        self._error_products *= kept[:, None, None]
        self.outcomes *= kept[:, None, None]

        np.add.at(self._minutes, knots, minutes)
        squares = [(weights * (each - cloud) ** 2).sum(axis=1) for each in (blend, then)]
        np.add.at(self._squared_errors, knots, np.transpose(squares))
        for side, share in enumerate((in_view, 1 - in_view)):
            weighted = (errors * (weights * share)[..., None].astype(np.float32)).swapaxes(1, 2)
            at_sun = weighted[..., :1] @ errors[:, :1] / SUN_SHARE
            np.add.at(self._error_products[0, side], knots, weighted[..., 1:] @ errors[:, 1:])
            np.add.at(self._error_products[1, side], knots, at_sun)
        self.outcomes += tally(knots[:, None], len(KNOTS_S), 1 - blend, 1 - cloud, weights)
        self.weights = learn_weights(*self._error_products)

    def state(self) -> State:
        return {name: array.copy() for name, array in self._learned().items()}

    def restore(self, state: State) -> None:
        """Array by array, so that a new warning window costs only the record of the old one."""
        for name, array in self._learned().items():
            if fits(state, {name: array}):
                array[...] = state[name]
        self.weights = learn_weights(*self._error_products)

    def _learned(self) -> State:
        return {
            "error_products": self._error_products,
            "squared_errors": self._squared_errors,
            "minutes": self._minutes,
            "outcomes": self.outcomes,
            f"outcomes_within_{self._window_s:g}_s": self.window_outcomes,
        }
