"""The forecast from a reading, and the record of how such forecasts turned out."""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.pending import Pending
from sunahead.geometry.almanac import Limits
from sunahead.maths.sampling import ramp
from sunahead.maths.trailing import Trail, TrailingMean
from sunahead.power import lag
from sunahead.power.band import ErrorBand, Spread
from sunahead.power.change import COLUMNS, LEARNED_LEADS_S, PREDICTORS, ChangeModel, Changes
from sunahead.power.footprint import Overhead
from sunahead.report import LEADS_S, SKILL_LEADS_S

LONGEST_STEP_S = 330.0
"""Readings that are further apart say nothing of each other."""
DARKEST_SHADE = 0.4
"""As a share of what the reference usually reads in shade."""
_TREND_S, _MEAN_S = 10.0, 1200.0
_STEADY_S, _STEADY_RIPPLE = 30.0, 0.01
_STEADY_AGES_S = np.linspace(0, _STEADY_S, 5)
_ISSUE_EVERY_S = 9.0
_BRIGHTEST_EDGE = 1.25
_CALM = (0.015, 0.03)  # of the clear-sky value
_SKILL_MEMORY_MIN, _ENOUGH_MIN = 120.0, 10.0
_CALM_ERROR = 0.02  # where holding the reading errs less, there is nothing to beat


@dataclass
class Followed:
    """A forecast from a reading, in the reference's unit."""

    spread: Spread
    meter_alone: Series
    held: Series
    """The reading, carried along with the sun."""
    clear: Series
    changes: Changes
    lowest: float
    """Of the readings since."""


class Follower:
    def __init__(self, side_m: float, settings: ForecastSettings) -> None:
        self.changes, self.lag = ChangeModel(side_m), lag.Lag()
        self._window_s = window_s = settings.warning_window_s
        self._only_holds = settings.method == "persistence"
        self._band = ErrorBand()
        self._level = 1.0
        self._shares, self._mean = Trail(lag.KEPT_S), TrailingMean(_MEAN_S)
        self._seen = Trail(lag.KEPT_S), Trail(lag.KEPT_S), Trail(lag.KEPT_S)
        self._seen_light = Trail(lag.KEPT_S)
        """The picture's CSI and blueness, in about the parts in which the forecast uses them."""
        self._pending: Pending[Followed] = Pending(LEARNED_LEADS_S, _ISSUE_EVERY_S)
        self._windows: Pending[Followed] = Pending(np.array([window_s]), _ISSUE_EVERY_S)
        self._scores = np.zeros((3, len(COLUMNS)))
        """Minutes, and the squared errors of the forecast and of the reading itself."""

    def skill(self) -> dict[int, float]:
        skill = {}
        for lead_s in SKILL_LEADS_S:
            minutes, ours, held = self._scores[:, LEARNED_LEADS_S.searchsorted(lead_s)]
            if minutes >= _ENOUGH_MIN and held > minutes * _CALM_ERROR**2:
                skill[lead_s] = 1 - math.sqrt(ours / held)
        return skill

    def is_steady(self, time_s: float) -> bool:
        """No cloud, however thin, holds the light as still as a limit or a loss does."""
        shares = self._shares
        if not shares or shares.times_s[0] > time_s - _STEADY_S:
            return False
        lately = shares.at(time_s - _STEADY_AGES_S).tolist()
        return bool(max(lately) - min(lately) < _STEADY_RIPPLE * max(lately))

    def see(self, time_s: float, overhead: Overhead | None) -> None:
        """Call in every frame."""
        trails = (*self._seen, self._seen_light)
        if overhead is None:
            for trail in trails:
                trail.clear()
            return
        now = [float(each[0]) for each in _trajectories(overhead)]
        for trail, value in zip(
            trails, [*now, overhead.csi[0] / 2 + overhead.blueness[0]], strict=True
        ):
            trail.add(time_s, value)

    def hear(self, time_s: float, step_s: float, value: float, usual: float, clear: float) -> None:
        """Take in a new reading of a free plant, and judge the forecasts that were for now.

        `clear` is what it now reads in the sun. That can leap, so changes go by the `usual` value.
        """
        if step_s >= LONGEST_STEP_S:
            self._shares.clear()
            self._mean = TrailingMean(_MEAN_S)
        share, self._level = value / clear, clear / usual
        self._shares.add(time_s, value / usual)
        off_mean = share - float(self._mean.add(share, step_s))
        self._band.watch(self._trend(time_s), off_mean, step_s)
        if self._seen_light:
            self.lag.learn(time_s, step_s, self._seen_light, self._shares)
        self._judge(time_s, step_s, value)

    def forecast(
        self, time_s: float, start: float, limits: Limits, beam: Series, overhead: Overhead | None
    ) -> Followed:
        """`beam` is the share of the clear-sky value that a thick cloud takes, by the config.

        With no `overhead`, the forecast is from the meter alone.
        """
        clear, span = limits.clear, limits.clear - limits.shade
        csi = min(max((start - limits.shade[0]) / span[0], 0), 1) if span[0] > 0 else 1.0
        usual = np.maximum(limits.at(np.array(csi)), 1e-3 * clear)
        held = usual * (start / usual[0]) if limits.shade[0] > 0 else clear * (start / clear[0])
        beam = np.maximum(beam, span / clear)
        predictors = self._predictors(time_s, start / clear[0], beam, overhead)
        changes = self.changes.forecast(predictors, with_camera=overhead is not None)

        # No cloud takes more than the beam, and none adds much to it.
        least = np.minimum(held, DARKEST_SHADE * limits.shade)
        most = np.maximum(held, _BRIGHTEST_EDGE * clear / min(self._level, 1))
        expected, alone = (
            np.clip(held + change * clear, least, most)
            for change in (changes.expected, changes.meter_alone)
        )
        room = np.clip((expected - limits.shade) / np.maximum(span, 1e-3 * clear), 0, 1)
        seen_change = predictors[:, PREDICTORS.index("csi")]
        (below, above), factor = self._band.widths(changes.expected, seen_change, room)
        below, above = np.minimum(below * clear, expected - least), above * clear
        spread = Spread(expected, below, np.minimum(above, most - expected), factor)
        return Followed(spread, alone, held, clear, changes, lowest=start)

    def put_on_record(self, time_s: float, followed: Followed) -> None:
        """A calm spell teaches nothing, or the first cloud after it would find the camera mute."""
        stir = max(self._band.swing, float(np.abs(followed.changes.rivals[2, :4]).max()))
        if self._pending.wants_forecast(time_s, worth := float(ramp(stir, *_CALM))):
            self._pending.add(time_s, worth, followed)
            self._windows.add(time_s, worth, followed)

    def _trend(self, time_s: float) -> float:
        shares = self._shares
        if not shares or time_s - shares.times_s[-1] > 2 * _TREND_S:
            return 0.0
        return (shares.values[-1] - float(shares.at(shares.times_s[-1] - _TREND_S))) / self._level

    def _predictors(
        self, time_s: float, share: float, beam: Series, overhead: Overhead | None
    ) -> Array:
        """(lead, predictor)."""
        table = np.zeros((len(LEADS_S), len(PREDICTORS)))
        if self._only_holds:
            return table
        if self._shares:
            table[:, :2] = self._trend(time_s), self._mean.value - share
        if overhead:
            seen = np.column_stack(
                [
                    self.lag.delayed(time_s, past, future)
                    for past, future in zip(self._seen, _trajectories(overhead), strict=True)
                ]
            )
            blueness, _, csi = seen[0]
            table[:, 2:5] = (seen - seen[0]) * beam[:, None]
            table[:, 5:] = blueness * beam[0], 1 - beam[0] * (1 - csi) - share
        return table

    def _judge(self, time_s: float, step_s: float, value: float) -> None:
        outcomes = []
        for followed, lead, minutes in self._pending.due(time_s, step_s):
            column, spread = COLUMNS[lead], followed.spread
            clear, error = followed.clear[column], value - spread.expected[column]
            outcomes.append(
                (followed.changes, lead, (value - followed.held[column]) / clear, minutes)
            )
            below, above = error < -spread.below[column], error > spread.above[column]
            self._band.learn(lead, minutes, below=below, above=above)
            squares = np.array([clear, error, value - followed.held[0]]) ** 2 / clear**2
            self._scores[:, lead] *= math.exp(-minutes / _SKILL_MEMORY_MIN)
            self._scores[:, lead] += minutes * squares
        self.changes.learn(outcomes)

        for followed in self._windows:
            followed.lowest = min(followed.lowest, value)
        for followed, _, minutes in self._windows.due(time_s, step_s):
            cautious = followed.spread.rows(self._window_s)[-1].min()
            self._band.learn_window(minutes, undercut=followed.lowest < cautious)


def _trajectories(overhead: Overhead) -> tuple[Series, Series, Series]:
    """In the order of `PREDICTORS`."""
    return overhead.blueness, overhead.clearness, overhead.csi
