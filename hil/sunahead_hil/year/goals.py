"""The goals that a year must meet, and the tables that show it."""

from typing import NamedTuple

from sunahead_hil.terminal import Figures, number
from sunahead_hil.year.measures import DAYLIGHT_DEG
from sunahead_hil.year.plan import PLANS, Roof
from sunahead_hil.year.play import RoofYear

_LEAST_ANSWERED = 0.98
_LONGEST_TOO_HIGH_S = 60
_HISTORY_TOLERANCE = 0.1  # a power cut loses up to a quarter of an hour of rows


class Goal(NamedTuple):
    name: str
    measured: str
    is_met: bool


def goals(year: RoofYear) -> list[Goal]:
    days = year.days.values()
    answered = sum(day.answered_s for day in days) / sum(day.daylight_s for day in days)
    too_high_s = max(day.twice_too_high_s for day in days)
    by_night_s = sum(day.answered_by_night_s for day in days)
    history_error = max(
        abs((year.history_wh[month] or 0) / day.true_wh - 1)
        for month, day in year.days.items()
        if not any(PLANS[month].meter_silent)
    )
    return [
        Goal(
            f"At least {_LEAST_ANSWERED:.0%} of the daylight above {DAYLIGHT_DEG}° is answered",
            f"{answered:.1%}",
            answered >= _LEAST_ANSWERED,
        ),
        Goal(
            f"No ok serves twice the true power for more than {_LONGEST_TOO_HIGH_S} s",
            f"{too_high_s} s",
            too_high_s <= _LONGEST_TOO_HIGH_S,
        ),
        Goal(
            "With no meter, the year's state knows January's power now better than a fresh one",
            _both_w(year.aged_now_error_w, year.fresh_now_error_w),
            year.aged_now_error_w < year.fresh_now_error_w,
        ),
        Goal(
            "It forecasts January better than by holding that power",
            _both_w(year.aged_error_w, year.held_error_w),
            year.aged_error_w < year.held_error_w,
        ),
        Goal("Nothing is forecast by night", f"{by_night_s} s", by_night_s == 0),
        Goal(
            f"The history has each day's metered energy to within {_HISTORY_TOLERANCE:.0%}",
            f"{history_error:.1%}",
            history_error <= _HISTORY_TOLERANCE,
        ),
    ]


def _both_w(*errors_w: float) -> str:
    return ", ".join(f"{number(each, '.0f')} W" for each in errors_w)


def goals_table(name: str, year: RoofYear) -> Figures:
    rows = [[each.name, each.measured, "met" if each.is_met else "MISSED"] for each in goals(year)]
    return Figures(f"The goals on the {name} roof", ["", "measured", ""], rows)


def days_table(name: str, roof: Roof, year: RoofYear) -> Figures:
    headings = ["", "frames", "answered", "ok", "with\nwatts", "twice too\nhigh, s", "kWh"]
    rows = [
        [
            str(roof.date_in(month)),
            str(day.frames),
            *(f"{s / day.daylight_s:.1%}" for s in (day.answered_s, day.ok_s, day.with_watts_s)),
            str(day.twice_too_high_s),
            f"{day.true_wh / 1000:.1f}",
        ]
        for month, day in year.days.items()
    ]
    return Figures(f"The days on the {name} roof", headings, rows)
