"""Every score of one run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.report import LEADS_S, Method
from sunahead_hil.reference.power import MeasuredPower
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.baselines import Baseline
from sunahead_hil.scoring.feed import Feed
from sunahead_hil.scoring.maps import MAP_LEADS_S, MapScore
from sunahead_hil.scoring.sun import SunScore, score_sun
from sunahead_hil.scoring.trace import ALWAYS, Period, Trace, follow
from sunahead_hil.scoring.warning_scores import WarningRun
from sunahead_hil.scoring.watts import WattScores, score_watts
from sunahead_hil.simulator.sky import START_UNIX_S, Sky


@dataclass(frozen=True)
class Scores:
    frames: int
    statuses: dict[str, int]
    availability: float
    """The share of the frames that have a forecast."""
    frames_with_reference: int
    warning_window_s: int
    warning_frames: dict[Method, int]
    sun: dict[Method, SunScore]
    """From the camera alone. Empty without a reference."""
    maps: dict[Method, dict[int, MapScore]]
    with_reference: SunScore | None = None
    """Of the configured method, when the pipeline also had the plant's reference."""
    watts: WattScores | None = None
    """Against the plant's measured power."""
    warning_below_w: float | None = None
    """If set, the warning `with_reference` is judged against power below this."""


def score(
    frames: Iterable[Frame],
    truth: Truth | None = None,
    config: Config | None = None,
    period: Period = ALWAYS,
    *,
    map_leads_s: Sequence[int] = MAP_LEADS_S,
    feed: Feed | None = None,
) -> Scores:
    """`truth` is on the clock of `Frame.unix_s`."""
    return judge(follow(frames, config, period, map_leads_s=map_leads_s, feed=feed), truth)


def score_sky(
    sky: Sky,
    duration_s: float,
    interval_s: float = 2.0,
    warm_up_s: float = 0.0,
    config: Config | None = None,
    *,
    map_leads_s: Sequence[int] = (),
    feed: Feed | None = None,
) -> Scores:
    """Score a simulated sky against its exact truth. `duration_s` includes the warm-up."""
    return judge(*follow_sky(sky, duration_s, interval_s, warm_up_s, config, map_leads_s, feed))


def follow_sky(
    sky: Sky,
    duration_s: float,
    interval_s: float,
    warm_up_s: float,
    config: Config | None = None,
    map_leads_s: Sequence[int] = (),
    feed: Feed | None = None,
) -> tuple[Trace, Truth]:
    frames = (frame for frame, _ in sky.frames(duration_s, interval_s))
    period = Period(START_UNIX_S + warm_up_s)
    trace = follow(frames, config, period, map_leads_s=map_leads_s, feed=feed)
    return trace, true_csi(sky, duration_s, interval_s)


def true_csi(sky: Sky, duration_s: float, step_s: float) -> Truth:
    """It runs on past `duration_s`, so that the last forecast can be scored too."""
    times_s = np.arange(0, duration_s + LEADS_S[-1], step_s)
    return Truth.of(START_UNIX_S + times_s, [sky.csi(time_s) for time_s in times_s])


def judge(trace: Trace, truth: Truth | None, power: MeasuredPower | None = None) -> Scores:
    unix_s, window_s = trace.unix_s, trace.warning_window_s
    by_method = trace.forecasts.items()
    issued = np.isfinite(trace.forecasts["blend"].csi[:, 0])
    sun, with_reference = {}, None
    if truth:
        baseline = Baseline.of(truth, unix_s)
        sun = {m: score_sun(unix_s, each, truth, window_s, baseline) for m, each in by_method}
        if trace.with_reference:
            with_reference = score_sun(unix_s, trace.with_reference, truth, window_s, baseline)
            if trace.warning_below_w and (run := served_warning(trace, truth, power)):
                with_reference = replace(with_reference, warning=run.score())
    watts = None
    if power and trace.watts:
        watts = score_watts(trace.watts, power.unix_s, power.ac_w, window_s)
    return Scores(
        frames=len(unix_s),
        statuses=dict(trace.statuses),
        availability=float(issued.mean()) if len(unix_s) else math.nan,
        frames_with_reference=int(truth.covers(unix_s, unix_s).sum()) if truth else 0,
        warning_window_s=window_s,
        warning_frames={method: int(each.warning.sum()) for method, each in by_method},
        sun=sun,
        maps=trace.maps,
        with_reference=with_reference,
        watts=watts,
        warning_below_w=trace.warning_below_w,
    )


def served_warning(
    trace: Trace, truth: Truth | None, power: MeasuredPower | None
) -> WarningRun | None:
    """The warning of a pipeline that had the reference, against the thing that it warned of."""
    served, window_s, below_w = trace.with_reference, trace.warning_window_s, trace.warning_below_w
    if served is None:
        return None
    if below_w is None or trace.watts is None:
        if truth is None:
            return None
        return WarningRun(trace.unix_s, served.warning, truth, window_s, served.csi[:, 0])
    modelled = trace.unix_s, trace.watts.expected_w[:, 0]
    unix_s, ac_w = (power.unix_s, power.ac_w) if power else modelled
    if np.isfinite(ac_w).sum() < 2:
        return None
    shares = Truth.of(unix_s, ac_w / below_w)
    return WarningRun(trace.unix_s, served.warning, shares, window_s, below_w=below_w)
