"""What a report shows of the thing that is warned of: shade, or power below a limit."""

import math
import statistics
from collections import deque
from typing import Literal, NamedTuple, TypeAlias

from sunahead.arrays import Picture
from sunahead.report import SHADE_CSI, Report
from sunahead.status import Flag, Status

Judge: TypeAlias = Literal["meter", "camera"]
State: TypeAlias = Literal[
    "judged", "night", "no_forecast", "sun_out_of_view", "rehearsal", "no_pictures", "not_running"
]
"""Whether sun could be told from shade, and if not, why."""

SAME_S = 1e-3

GAP_STEPS = 3.5
"""Readings further apart than this many usual steps have a gap between them."""
_STEPS_REMEMBERED = 31
_BROAD_DAYLIGHT_DEG = 10


class Moment(NamedTuple):
    """All that a warning is judged by. The history and the bench both make these."""

    time_s: float
    unix_s: float
    warning: bool
    level: float = math.nan
    """The CSI, or the power as a share of `below_w`. NaN marks a gap."""
    judge: Judge = "meter"
    weight: float = 1.0
    """How much it counts in a share of the time. A logger's sample between two frames has 0."""
    served_shade: bool = False
    """The CSI that was served for the present said shade, whatever the judge says."""
    below_w: float | None = None
    lost_w: float | None = None
    """How much less the plant gave than under a clear sky."""
    pixels: Picture | None = None
    state: State = "judged"
    """Of the time since the moment before."""

    @property
    def is_low(self) -> bool:
        return self.level < self._threshold

    @property
    def is_sunny(self) -> bool:
        return self.level >= self._threshold

    @property
    def _threshold(self) -> float:
        return SHADE_CSI if self.below_w is None else 1.0


class MomentExtractor:
    """Turns reports into moments, by the meter while it can be believed, and else the camera."""

    def __init__(self) -> None:
        self._steps_s: deque[float] = deque(maxlen=_STEPS_REMEMBERED)
        self._frame_s: float | None = None
        self._known: Moment | None = None
        self._gap_cause: State = "no_forecast"

    def extract(self, report: Report) -> list[Moment]:
        frame, forecast, known = report.frame, report.forecast, self._known
        longest_s = GAP_STEPS * statistics.median_low(self._steps_s or [math.inf])
        step_s = 0.0 if self._frame_s is None else frame.time_s - self._frame_s
        if step_s:
            self._steps_s.append(step_s)
        self._frame_s = frame.time_s

        if known and frame.time_s - known.time_s > longest_s:
            known = None
        level, judge = _shade(report) if report.warning_below_w is None else _power(report)
        warning = bool(forecast and forecast.warning)
        if Flag.REHEARSAL in report.flags:
            level, warning = math.nan, False
        if math.isnan(level):
            self._gap_cause = _gap_cause(report)
        state = "no_pictures" if step_s > longest_s else self._gap_cause
        gap = Moment(frame.time_s, frame.unix_s, warning, state=state)
        if math.isnan(level):
            return [] if known else [gap]  # A lost frame or two is no gap.
        goes_on = known is not None and known.below_w == report.warning_below_w
        self._known = gap._replace(
            level=level,
            judge=judge,
            weight=step_s if goes_on else 0.0,
            served_shade=bool(forecast and forecast.csi[0] < SHADE_CSI),
            below_w=report.warning_below_w,
            lost_w=_lost_w(report),
            state="judged",
        )
        moment = self._known._replace(pixels=frame.pixels)
        return [moment] if goes_on else [gap, moment]


def metered_w(report: Report) -> float | None:
    """The plant's power, if it is measured and the sky alone decides it."""
    reference = report.reference
    if reference is None or reference.kind != "ac_power":
        return None
    return reference.value if report.reading_state.is_available_power else None


def _gap_cause(report: Report) -> State:
    """Why a report shows neither sun nor shade."""
    if Flag.REHEARSAL in report.flags:
        return "rehearsal"
    if report.status is Status.STALE:
        return "no_pictures"
    is_sun_high = report.power and report.power.sun_elevation_deg > _BROAD_DAYLIGHT_DEG
    if report.status is Status.NIGHT and not is_sun_high:
        return "night"
    return "sun_out_of_view" if report.forecast else "no_forecast"


def _shade(report: Report) -> tuple[float, Judge]:
    if report.reference_csi is not None:
        return report.reference_csi, "meter"
    if report.forecast and Flag.CSI_FROM_REFERENCE in report.flags:
        return float(report.forecast.csi[0]), "meter"
    if report.forecast and Flag.SUN_OUT_OF_VIEW not in report.flags:
        return float(report.forecast.csi[0]), "camera"
    return math.nan, "camera"


def _power(report: Report) -> tuple[float, Judge]:
    assert report.warning_below_w
    ac_w, judge = _watts(report)
    return ac_w / report.warning_below_w, judge


def _watts(report: Report) -> tuple[float, Judge]:
    if (ac_w := metered_w(report)) is not None:
        return ac_w, "meter"
    csi, judge = _shade(report)
    if report.power and report.power.ac_w and not math.isnan(csi):
        return float(report.power.ac_w.expected[0]), judge
    return math.nan, judge


def _lost_w(report: Report) -> float | None:
    ac_w, _ = _watts(report)
    if report.power is None or report.power.clear_ac_w is None or math.isnan(ac_w):
        return None
    return max(0.0, float(report.power.clear_ac_w[0]) - ac_w)
