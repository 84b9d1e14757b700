"""The forecasts polled so far, set against what came."""

from dataclasses import dataclass, field

import numpy as np

from sunahead.arrays import Array
from sunahead.outputs.registers import Values
from sunahead.report import LEAD_STEP_S, LEADS_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.sun import SunScore, score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator.sky import START_UNIX_S

LOOK_BACK_S = 60
WARNING_WINDOW_S = 120


@dataclass
class PollLog:
    """Times count from the start of the clip."""

    truth: Truth | None
    """Without one, the outcome is the CSI that the daemon itself saw later."""
    times_s: list[float] = field(default_factory=list)
    polls: list[Values] = field(default_factory=list)

    def add(self, values: Values) -> bool:
        """False if it holds no new frame."""
        if values.frame_unix_s is None or (
            self.polls and values.sequence == self.polls[-1].sequence
        ):
            return False
        self.times_s.append(values.frame_unix_s - START_UNIX_S)
        self.polls.append(values)
        return True

    @property
    def forecasts(self) -> int:
        return sum(values.csi is not None for values in self.polls)

    def outcome(self, times_s: Array) -> Array:
        return self.truth.at(times_s) if self.truth else self.forecast_for(times_s, 0)

    def forecast_for(self, times_s: Array, lead_s: int) -> Array:
        """What was forecast for these times, `lead_s` before them."""
        csi = self._stack("csi")[:, lead_s // LEAD_STEP_S]
        return np.asarray(np.interp(times_s - lead_s, self.times_s, csi, np.nan, np.nan))

    def score(self) -> SunScore | None:
        times_s = np.array(self.times_s)
        truth = self.truth or Truth.of(times_s, self._stack("csi")[:, 0])
        if len(truth.unix_s) < 2:
            return None
        csi, p10, p90, p_shade = map(self._stack, ("csi", "p10", "p90", "p_shade"))
        warning = np.array([bool(values.warning) for values in self.polls])
        forecasts = Forecasts(csi, p10, p90, p_shade, warning)
        return score_sun(times_s, forecasts, truth, WARNING_WINDOW_S)

    def _stack(self, name: str) -> Array:
        rows = (getattr(values, name) for values in self.polls)
        return np.array([np.full(len(LEADS_S), np.nan) if row is None else row for row in rows])
