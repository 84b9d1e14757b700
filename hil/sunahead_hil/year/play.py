"""Play a roof's days to a board, and keep what it served."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sunahead.arrays import Series
from sunahead.history.database import FILE_NAME
from sunahead.history.local_time import days_span
from sunahead.history.reader import read_history
from sunahead.report import LEAD_STEP_S, Report
from sunahead_hil.terminal import say
from sunahead_hil.year.board import Board
from sunahead_hil.year.day import DAY_S, HOUR_S, RoofDay
from sunahead_hil.year.measures import (
    LEADS_S,
    DayFigures,
    Served,
    errors_w,
    is_twice_too_high,
)
from sunahead_hil.year.plan import NEXT_JANUARY, Hours, Roof

DAY_STEP_S, BURST_STEP_S = 120, 6
_NIGHT_STEP_S = 1200
_FIRST_LIGHT_DEG = -8
_LEAD_PLACES = [lead_s // LEAD_STEP_S for lead_s in (0, *LEADS_S)]


@dataclass(frozen=True)
class Schedule:
    """Which frames are rendered. A year at the camera's rate would take days."""

    months: Sequence[int]
    burst: Hours
    """In these hours of each day, frames come often enough to show clouds grow."""


WHOLE = Schedule(range(1, 13), Hours(11.5, 11.7))
SHORT = Schedule((3, 8), Hours(11.5, 11.6))
_COMPARED = Hours(11, 12.5)
"""The burst of the last January. Over some minutes, a single cloud would decide."""


@dataclass(frozen=True)
class RoofYear:
    days: dict[int, DayFigures]
    history_wh: dict[int, float | None]
    """The metered energy that the history holds for each day."""
    aged_error_w: float
    fresh_error_w: float
    """In the next January, with the year's state and with none."""


def play_year(roof: Roof, schedule: Schedule, seed: int, folder: Path) -> RoofYear:
    player, days = _Player(roof, schedule, folder / "aged"), {}
    for month in schedule.months:
        say(f"Playing {roof.date_in(month)} at latitude {roof.latitude:g}°.")
        (served,) = zip(*player.play(RoofDay(roof, month, 100 * seed + month)), strict=True)
        days[month] = DayFigures.of(served)
    player.shut_down()

    january = RoofDay(roof, NEXT_JANUARY, 100 * seed + NEXT_JANUARY)
    player = _Player(roof, replace(schedule, burst=_COMPARED), folder / "aged", folder / "fresh")
    aged, fresh = zip(*player.play(january), strict=True)
    player.shut_down()
    days[NEXT_JANUARY] = DayFigures.of(aged)

    with read_history(folder / "aged" / FILE_NAME) as history:
        spans = {m: days_span(roof.date_in(m), roof.date_in(m), roof.config.zone) for m in days}
        history_wh = {month: history.totals(span).metered_wh for month, span in spans.items()}
    return RoofYear(days, history_wh, *errors_w(aged, fresh))


class _Player:
    """There is a board for each folder, and all are shown the same frames."""

    def __init__(self, roof: Roof, schedule: Schedule, *folders: Path) -> None:
        self._config, self._schedule, self._folders = roof.config, schedule, folders
        self._boards: list[Board] = []

    def play(self, day: RoofDay) -> Iterator[list[Served]]:
        time_s, cut = 0, day.plan.power_cut
        while time_s < DAY_S:
            if cut.hold(time_s / HOUR_S):
                self._boards, time_s = [], round(cut.end * HOUR_S)
            unix_s, truth = day.sun.start_unix_s + time_s, day.at(time_s)
            self._boards = self._boards or [Board(self._config, f, unix_s) for f in self._folders]
            late_s = HOUR_S * (cut.end - cut.begin) * day.plan.late_clock.hold(time_s / HOUR_S)
            reports = [
                b.process(truth.pixels, truth.reference, unix_s, late_s) for b in self._boards
            ]

            # A wrong answer is followed closely, so that the length of its spell is known.
            is_wrong = is_twice_too_high(reports[0].status, _watts(reports[0]), truth.ac_w)
            step_s = BURST_STEP_S if is_wrong else self._step_s(day, time_s)
            lasts_s, up_deg = step_s - time_s % step_s, day.sun.elevation_deg(time_s)
            yield [
                Served(time_s, lasts_s, up_deg, truth.ac_w, each.status, each.flags, _watts(each))
                for each in reports
            ]
            time_s += lasts_s

    def shut_down(self) -> None:
        for board in self._boards:
            board.shut_down()

    def _step_s(self, day: RoofDay, time_s: int) -> int:
        hour = time_s / HOUR_S
        if self._schedule.burst.hold(hour):
            return BURST_STEP_S
        highest_deg = max(day.sun.elevation_deg(time_s + s) for s in (0, _NIGHT_STEP_S))
        is_light = highest_deg > _FIRST_LIGHT_DEG or day.plan.moonlit.hold(hour)
        return DAY_STEP_S if is_light else _NIGHT_STEP_S


def _watts(report: Report) -> Series | None:
    band = report.power.ac_w if report.power else None
    return band.expected[_LEAD_PLACES] if band else None
