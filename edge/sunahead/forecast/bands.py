"""The band of CSI: the empirical distribution of the outcome, given the forecast and the lead.

    P(outcome in bin j | forecast, lead) = (n_j + α p_j) / (Σ n + α)

This is a histogram with a Dirichlet prior. The counts n are minutes of broken cloud, with
exponential forgetting. The prior p is a beta distribution whose mean is the forecast.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from sunahead.arrays import Array, Series, State
from sunahead.clouds.cloud_state import KNOTS_S, bracket
from sunahead.forecast.pending import Pending
from sunahead.maths.state import restore_arrays
from sunahead.report import LEAD_STEP_S, LEADS_S, SHADE_CSI

_LEVELS = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1])
"""Of the forecast CSI. They are finest at the ends, where a small step changes the band most."""
_EDGES = np.array([0, 0.01, *np.arange(1, 20) / 20, 0.99, 1])
"""Of the bins of the outcome."""
_SHADE_BINS = int(np.searchsorted(_EDGES, SHADE_CSI))
_BATCH = 132  # outcomes are counted together, which is much cheaper
_MEMORY_MIN = 600.0  # each cell of the counts fills slowly
_PRIOR_MIN = 8.0  # α
_SCATTER = np.interp(KNOTS_S, [0, 10, 30, 60, 180, 300], [0.02, 0.3, 0.5, 0.6, 0.72, 0.78])
"""For each knot, the outcome's variance as a share of the most that its mean allows."""
_LEAST_MEAN = 0.01  # a beta distribution cannot have its mean at 0 or 1
_NEW_CLOUD_S = 200.0  # how often the sun gets a fresh chance of shade
_KNOT, _LATER = bracket(LEADS_S)
_CORNERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
"""The steps in knot and in level to the four cells that a forecast lies between."""

_Outcome: TypeAlias = tuple[int, float, float, float]
"""A row of the counts, the forecast CSI, its outcome, and the minutes that it is worth."""


class CsiBand(NamedTuple):
    csi: Series
    p10: Series
    p90: Series
    p_shade: Series
    window_p_shade: float


@dataclass
class _Window:
    """A forecast made in sunshine, until its warning window has passed."""

    forecast_csi: float
    outcome_csi: float
    """Both are the lowest in the window."""


class Bands:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._window = window_s >= LEADS_S
        self._pending: Pending[Series] = Pending(KNOTS_S[1:])
        self._windows: Pending[_Window] = Pending(np.array([window_s]))
        self._counts = np.zeros((len(KNOTS_S), len(_LEVELS), len(_EDGES) - 1))
        self._window_counts = np.zeros((1, *self._counts.shape[1:]))
        self._outcomes: list[_Outcome] = []
        self._window_outcomes: list[_Outcome] = []
        self._below = self._cumulate()

    def around(self, csi: Series, veil: float = 0.0) -> CsiBand:
        """`veil` is how much of a bright sun the outcomes on record may have overrated."""
        p10, p90, p_shade = self._spread(csi, _KNOT, _LATER)
        if veil:
            p10 = np.maximum(csi - np.hypot(csi - p10, veil * csi**2), 0)
        p_shade[0] = csi[0] < SHADE_CSI
        return CsiBand(csi, p10, p90, p_shade, self._window_chance(csi, p_shade))

    def around_guess(self, csi: Series) -> CsiBand:
        """If even the CSI now is not known, every lead is as unsure as the longest."""
        p10, p90, p_shade = self._spread(csi, _KNOT[-1:], _LATER[-1:])
        return CsiBand(csi, p10, p90, p_shade, self._window_chance(csi, p_shade))

    def _spread(self, csi: Series, knot: Array, later: Array) -> tuple[Series, Series, Series]:
        """The 10th and the 90th percentile, and the chance of shade."""
        level, higher = _bracket_level(csi)
        corners = self._below[knot + _CORNERS[0], level + _CORNERS[1]]
        shares = np.abs((1 - _CORNERS[0] - later) * (1 - _CORNERS[1] - higher))
        below = np.einsum("cl,cle->le", shares, corners)
        p10, p90 = _quantiles(below, np.array([[0.1], [0.9]]))
        return np.minimum(p10, csi), np.maximum(p90, csi), below[:, _SHADE_BINS].clip(0, 1)

    def _window_chance(self, csi: Series, p_shade: Series) -> float:
        """The chance of shade at any time in the window."""
        lowest_csi, p_shade = csi[self._window].min(), p_shade[self._window]
        default = 1 - (1 - p_shade.max()) * np.exp(-p_shade.sum() * LEAD_STEP_S / _NEW_CLOUD_S)
        counts = self._window_counts[0]
        shaded, minutes = (
            np.interp(lowest_csi, _LEVELS, part.sum(axis=1))
            for part in (counts[:, :_SHADE_BINS], counts)
        )
        chance = (shaded + _PRIOR_MIN * default) / (minutes + _PRIOR_MIN)
        return float(max(chance, p_shade.max(), 0.5 if lowest_csi < SHADE_CSI else 0))

    def learn(self, time_s: float, step_s: float, csi: Series, sample_weight: float) -> None:
        """The start of each forecast is the outcome of earlier ones."""
        now = float(csi[0])
        self._outcomes += [
            (lead + 1, forecast[lead + 1], now, minutes)
            for forecast, lead, minutes in self._pending.due(time_s, step_s)
        ]
        if len(self._outcomes) >= _BATCH:
            _count(self._counts, self._outcomes)
            _count(self._window_counts, self._window_outcomes)
            self._outcomes, self._window_outcomes, self._below = [], [], self._cumulate()
        if self._pending.wants_forecast(time_s, sample_weight):
            self._pending.add(time_s, sample_weight, csi[KNOTS_S // LEAD_STEP_S])

        for window in self._windows:
            window.outcome_csi = min(window.outcome_csi, now)
        for window, _, minutes in self._windows.due(time_s, step_s):
            self._window_outcomes.append((0, window.forecast_csi, window.outcome_csi, minutes))
        if self._windows.wants_forecast(time_s, sample_weight):
            worth = sample_weight if now >= SHADE_CSI else 0.0
            self._windows.add(time_s, worth, _Window(float(csi[self._window].min()), now))

    def _cumulate(self) -> Array:
        """(knot, level, edge): the chance of an outcome below each edge."""
        below = np.zeros((*self._counts.shape[:2], len(_EDGES)))
        np.cumsum(self._counts + _PRIOR_MIN * _default_chances(), axis=-1, out=below[..., 1:])
        return np.asarray(below / below[..., -1:])

    def drop_pending(self) -> None:
        self._pending.clear()
        self._windows.clear()

    def state(self) -> State:
        return {name: array.copy() for name, array in self._learned().items()}

    def restore(self, state: State) -> None:
        """A new warning window costs only the record of the old one."""
        restore_arrays(self._learned(), state)
        self._below = self._cumulate()

    def _learned(self) -> State:
        window = f"outcomes_within_{self._window_s:g}_s"
        return {"outcomes": self._counts, window: self._window_counts}


def _count(counts: Array, outcomes: list[_Outcome]) -> None:
    """Into (row, level, outcome) counts. A forecast is shared between its two nearest levels."""
    if not outcomes:
        return
    rows, forecast_csi, outcome_csi, minutes = map(np.array, zip(*outcomes, strict=True))
    level, higher = _bracket_level(forecast_csi)
    outcome = _EDGES[1:-1].searchsorted(outcome_csi, side="right")
    counts *= np.exp(-np.bincount(rows, minutes, len(counts)) / _MEMORY_MIN)[:, None, None]
    np.add.at(counts, (rows, level, outcome), minutes * (1 - higher))
    np.add.at(counts, (rows, level + 1, outcome), minutes * higher)


def _quantiles(below: Array, shares: Array) -> Array:
    rows = np.arange(len(below))
    edge = (below >= shares[..., None]).argmax(axis=-1) - 1
    onward = (shares - below[rows, edge]) / (below[rows, edge + 1] - below[rows, edge])
    csi = _EDGES[edge] + onward * (_EDGES[edge + 1] - _EDGES[edge])
    # The top bin is the clear sun, which is exactly 1.
    return np.where(csi > _EDGES[-2], 1.0, csi)


def _bracket_level(csi: Array) -> tuple[Array, Array]:
    level = np.asarray(_LEVELS[1:-1].searchsorted(csi))
    return level, (csi - _LEVELS[level]) / (_LEVELS[level + 1] - _LEVELS[level])


@cache
def _default_chances() -> Array:
    """(knot, level, outcome): beta distributions, which turn all-or-nothing as the lead grows."""
    mean = np.clip(_LEVELS, _LEAST_MEAN, 1 - _LEAST_MEAN)[:, None]
    concentration = (1 / _SCATTER - 1)[:, None, None]
    a, b = mean * concentration, (1 - mean) * concentration
    low, high = _EDGES[:-1], _EDGES[1:]
    middle = (low + high) / 2
    # The density can be infinite at either end, so the factor of the nearer end is integrated.
    near_0 = (high**a - low**a) / a * (1 - middle) ** (b - 1)
    near_1 = ((1 - low) ** b - (1 - high) ** b) / b * middle ** (a - 1)
    chances = np.where(middle < 0.5, near_0, near_1)
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))
