"""The rows of seeded simulated skies. Training used none of their seeds."""

from collections.abc import Iterable

import numpy as np

from sunahead.config import Config
from sunahead.pipeline import Pipeline
from sunahead.report import Forecast
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.row import Row, row_over_time, run
from sunahead_hil.scoring.scores import true_csi
from sunahead_hil.simulator import Sky
from sunahead_hil.simulator.sky import START_UNIX_S

_INTERVAL_S = 6.0
_WARM_UP_S = 300.0
_APART_S = 86_400.0


def simulated(skies: Iterable[Sky], config: Config, duration_s: float) -> Row:
    """The skies are laid end to end, a day apart, and scored as one."""
    unix_s: list[float] = []
    forecasts: list[Forecast | None] = []
    true_s: list[float] = []
    csi: list[float] = []
    for number, sky in enumerate(skies):
        frames = (frame for frame, _ in sky.frames(duration_s, _INTERVAL_S))
        times_s, issued = run(frames, Pipeline(config), START_UNIX_S + _WARM_UP_S)
        unix_s += (times_s + number * _APART_S).tolist()
        forecasts += issued
        truth = true_csi(sky, duration_s, _INTERVAL_S)
        true_s += (truth.unix_s + number * _APART_S).tolist()
        csi += truth.csi.tolist()
    return row_over_time((np.array(unix_s), forecasts), Truth.of(true_s, csi))
