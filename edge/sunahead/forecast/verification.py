"""Checking past forecasts against what came, at the sun and at probes all over the sky.

Any patch of sky can stand in for the sun, so a few cloudy minutes teach what the one real sun
would take days to. Evidence is counted in minutes, and fades only as new evidence comes: a night
or a clear week erases nothing.
"""

from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, State
from sunahead.forecast.blend import learn_weights
from sunahead.forecast.methods import count_members
from sunahead.forecast.pending import Due, Pending
from sunahead.forecast.situation import KNOTS_S
from sunahead.maths.state import fits
from sunahead.report import SKILL_LEADS_S, Method

SUN_SHARE = 0.15
"""The weight of the real sun; the probes share the rest."""
_ISSUE_EVERY_S = 55.0  # forecasts that are closer together share most of their errors
_MEMORY_MIN = 45.0  # the kind of sky changes within an hour
_BATCH = 33  # outcomes are learned from together, which is much cheaper
_ENOUGH_MIN = 2.0  # with less, the skill is mostly noise
_CALM_SQUARED_ERROR = 0.002  # where persistence errs less, there is nothing to beat


@dataclass(frozen=True)
class Issued:
    """A forecast that awaits its outcomes. All values are cloudiness; point 0 is the sun."""

    members: Array
    """(knot, point, member)."""
    blend: Array
    in_view: Array
    """Both (knot, point)."""


class Verification:
    def __init__(self, method: Method) -> None:
        self.method = method
        knots, members = len(KNOTS_S), count_members(method)
        self.pending: Pending[Issued] = Pending(KNOTS_S[1:], _ISSUE_EVERY_S)
        self._error_products = np.zeros((2, 2, knots, members, members))
        """Of the probes and of the sun; then of air that was in view, and of air that was not."""
        self._weigh()
        self._outcomes: list[tuple[Due[Issued], Array, Array]] = []
        self._squared_errors = np.zeros((knots, 2))  # ours, and persistence's
        self._minutes = np.zeros(knots)

    @property
    def is_learning(self) -> bool:
        return bool(self._minutes[KNOTS_S == 120][0] < _ENOUGH_MIN)

    def skill(self) -> dict[int, float]:
        skill = {}
        for lead_s, knot in zip(SKILL_LEADS_S, KNOTS_S.searchsorted(SKILL_LEADS_S), strict=True):
            (ours, theirs), minutes = self._squared_errors[knot], self._minutes[knot]
            if minutes >= _ENOUGH_MIN and theirs > _CALM_SQUARED_ERROR * minutes:
                skill[lead_s] = float(1 - np.sqrt(ours / theirs))
        return skill

    def check(self, due: list[Due[Issued]], cloud: Array, weight: Array) -> None:
        """Learn from the (point,) cloudiness now. `weight` sums to 1 over the points seen."""
        self._outcomes += [(each, cloud, weight) for each in due]
        if len(self._outcomes) >= _BATCH:
            batch, clouds, weights = zip(*self._outcomes, strict=True)
            self._learn(list(batch), np.array(clouds), np.array(weights))
            self._outcomes = []

    def _learn(self, due: list[Due[Issued]], cloud: Array, weights: Array) -> None:
        knots = np.array([each.lead + 1 for each in due])
        minutes = np.array([each.minutes for each in due])
        weights = weights * minutes[:, None]
        issued = [(each.item, each.lead + 1) for each in due]
        errors = np.array([each.members[knot] for each, knot in issued]) - cloud[..., None]
        blend = np.array([each.blend[knot] for each, knot in issued])
        in_view = np.array([each.in_view[knot] for each, knot in issued])
        then = np.array([each.blend[0] for each, _ in issued])

        kept = np.exp(-np.bincount(knots, minutes, len(KNOTS_S)) / _MEMORY_MIN)
        self._minutes *= kept
        self._squared_errors *= kept[:, None]
        self._error_products *= kept[:, None, None]

        np.add.at(self._minutes, knots, minutes)
        squares = [(weights * (each - cloud) ** 2).sum(axis=1) for each in (blend, then)]
        np.add.at(self._squared_errors, knots, np.transpose(squares))
        for side, share in enumerate((in_view, 1 - in_view)):
            weighted = (errors * (weights * share)[..., None].astype(np.float32)).swapaxes(1, 2)
            at_sun = weighted[..., :1] @ errors[:, :1] / SUN_SHARE
            np.add.at(self._error_products[0, side], knots, weighted[..., 1:] @ errors[:, 1:])
            np.add.at(self._error_products[1, side], knots, at_sun)
        self._weigh()

    def _weigh(self) -> None:
        probes, sun = self._error_products
        self.weights = learn_weights(probes + SUN_SHARE * sun)

    def state(self) -> State:
        return {name: array.copy() for name, array in self._learned().items()}

    def restore(self, state: State) -> None:
        restore_arrays(self._learned(), state)
        self._weigh()

    def _learned(self) -> State:
        return {
            "error_products": self._error_products,
            "squared_errors": self._squared_errors,
            "minutes": self._minutes,
        }


def restore_arrays(learned: State, state: State) -> None:
    """In place and one by one, so that an array that no longer fits costs none of the others."""
    for name, array in learned.items():
        if fits(state, {name: array}):
            array[...] = state[name]
