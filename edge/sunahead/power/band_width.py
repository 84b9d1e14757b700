"""Online quantile tracking of the band's width: log w ← log w + η (miss - 0.2).

The network was trained with an imitated camera, and this one may be better or worse than that.
"""

import math

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.forecast.pending import Pending
from sunahead.power.quantile_network import KNOTS_S
from sunahead.power.regression import INDEPENDENT_AFTER_MIN, KNOT_COLUMNS, MEMORY_S

_OUTSIDE = 0.2  # of the outcomes, for a band from the 10th to the 90th percentile
_RATE = 0.7  # η, for each independent outcome
_MOST_LOG_WIDTH = math.log(2)


class BandWidth:
    """All values are shares of the clear-sky value."""

    def __init__(self) -> None:
        self._log_widths = np.zeros(len(KNOTS_S))
        self.pending: Pending[Array] = Pending(KNOTS_S)

    @property
    def factors(self) -> Array:
        """For each knot. They return to 1 in a calm spell."""
        return np.exp(self._log_widths)

    def record_forecast(
        self, time_s: float, p10: Series, p90: Series, sample_weight: float
    ) -> None:
        if self.pending.wants_forecast(time_s, sample_weight):
            self.pending.add(time_s, sample_weight, np.column_stack([p10, p90])[KNOT_COLUMNS])

    def update(self, time_s: float, step_s: float, share: float) -> None:
        self._log_widths *= math.exp(-step_s / MEMORY_S)
        for bands, knot, minutes in self.pending.due(time_s, step_s):
            is_miss = not bands[knot, 0] <= share <= bands[knot, 1]
            step = _RATE * minutes / INDEPENDENT_AFTER_MIN[knot] * (is_miss - _OUTSIDE)
            self._log_widths[knot] += step
        self._log_widths.clip(-_MOST_LOG_WIDTH, _MOST_LOG_WIDTH, out=self._log_widths)
