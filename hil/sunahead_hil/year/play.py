"""Play a roof's days to a board, and keep what it served."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sunahead.arrays import Series
from sunahead.history.database import FILE_NAME
from sunahead.history.local_time import days_span
from sunahead.history.reader import read_history
from sunahead.report import LEAD_STEP_S, Report
from sunahead.units import DAY_S, HOUR_S
from sunahead_hil.terminal import say
from sunahead_hil.year.board import Board
from sunahead_hil.year.day import RoofDay
from sunahead_hil.year.measures import (
    LEADS_S,
    DayFigures,
    JanuaryErrors,
    Served,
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
_COMPARED = Hours(11, 12)
"""Of the last January. Over some minutes, a single cloud would decide."""


@dataclass(frozen=True)
class RoofYear:
    days: dict[int, DayFigures]
    history_wh: dict[int, float | None]
    """The metered energy that the history holds for each day."""
    aged_error_w: float
    fresh_error_w: float
    aged_now_error_w: float
    fresh_now_error_w: float
    held_error_w: float
    """The last five are those of `JanuaryErrors`."""


def play_year(roof: Roof, schedule: Schedule, seed: int, folder: Path) -> RoofYear:
    player, days = _Player(roof, schedule, folder / "aged"), {}
    for month in schedule.months:
        say(f"Playing {roof.date_in(month)} at latitude {roof.latitude:g}°.")
        days[month] = DayFigures.of(list(player.play(RoofDay(roof, month, 100 * seed + month))))
    player.shut_down()

    january = RoofDay(roof, NEXT_JANUARY, 100 * seed + NEXT_JANUARY)
    shutil.copytree(folder / "aged", folder / "aged copy")
    aged, fresh = zip(*_compare(roof, january, folder / "aged copy", folder / "fresh"), strict=True)
    days[NEXT_JANUARY] = DayFigures.of(list(player.play(january)))
    player.shut_down()

    with read_history(folder / "aged" / FILE_NAME) as history:
        spans = {m: days_span(roof.date_in(m), roof.date_in(m), roof.config.zone) for m in days}
        history_wh = {month: history.totals(span).metered_wh for month, span in spans.items()}
    return RoofYear(days, history_wh, **JanuaryErrors.of(aged, fresh)._asdict())


def _compare(roof: Roof, day: RoofDay, *folders: Path) -> Iterator[list[Served]]:
    """A board for each folder is shown the same frames, and no meter."""
    begin_s, end_s = (round(hour * HOUR_S) for hour in _COMPARED)
    boards = [Board(roof.config, folder, day.sun.start_unix_s + begin_s) for folder in folders]
    for time_s in range(begin_s, end_s, BURST_STEP_S):
        truth = day.at(time_s)
        reports = [
            each.process(truth.pixels, None, day.sun.start_unix_s + time_s) for each in boards
        ]
        yield [_served(day, time_s, BURST_STEP_S, truth.ac_w, each) for each in reports]
    for board in boards:
        board.shut_down()


class _Player:
    def __init__(self, roof: Roof, schedule: Schedule, folder: Path) -> None:
        self._config, self._schedule, self._folder = roof.config, schedule, folder
        self._board: Board | None = None

    def play(self, day: RoofDay) -> Iterator[Served]:
        time_s, cut = 0, day.plan.power_cut
        while time_s < DAY_S:
            if cut.hold(time_s / HOUR_S):
                self._board, time_s = None, round(cut.end * HOUR_S)
            unix_s, truth = day.sun.start_unix_s + time_s, day.at(time_s)
            self._board = self._board or Board(self._config, self._folder, unix_s)
            late_s = HOUR_S * (cut.end - cut.begin) * day.plan.late_clock.hold(time_s / HOUR_S)
            report = self._board.process(truth.pixels, truth.reference, unix_s, late_s)

            # A wrong answer is followed closely, so that the length of its spell is known.
            is_wrong = is_twice_too_high(report.status, _watts(report), truth.ac_w)
            step_s = BURST_STEP_S if is_wrong else self._step_s(day, time_s)
            lasts_s = step_s - time_s % step_s
            yield _served(day, time_s, lasts_s, truth.ac_w, report)
            time_s += lasts_s

    def shut_down(self) -> None:
        if self._board:
            self._board.shut_down()
        self._board = None

    def _step_s(self, day: RoofDay, time_s: int) -> int:
        hour = time_s / HOUR_S
        if self._schedule.burst.hold(hour):
            return BURST_STEP_S
        highest_deg = max(day.sun.elevation_deg(time_s + s) for s in (0, _NIGHT_STEP_S))
        is_light = highest_deg > _FIRST_LIGHT_DEG or day.plan.moonlit.hold(hour)
        return DAY_STEP_S if is_light else _NIGHT_STEP_S


def _served(day: RoofDay, time_s: int, lasts_s: int, true_ac_w: float, report: Report) -> Served:
    up_deg = day.sun.elevation_deg(time_s)
    return Served(time_s, lasts_s, up_deg, true_ac_w, report.status, report.flags, _watts(report))


def _watts(report: Report) -> Series | None:
    band = report.power.ac_w if report.power else None
    return band.expected[_LEAD_PLACES] if band else None
