"""The year's harness must notice each fault that it is there to find."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.status import NO_FLAGS, Status
from sunahead.units import HOUR_S
from sunahead_hil.year.day import RoofDay
from sunahead_hil.year.goals import goals
from sunahead_hil.year.measures import DayFigures, JanuaryErrors, Served
from sunahead_hil.year.plan import ROOFS
from sunahead_hil.year.play import RoofYear

RISING_W = 2950.0 + np.arange(104)
RIGHT = [
    Served(60 * m, 60, 30, RISING_W[m], Status.OK, NO_FLAGS, RISING_W[m + np.array([0, 1, 2, 4])])
    for m in range(100)
]
FRESH = [replace(each, ac_w=each.ac_w + 500) for each in RIGHT]


def with_fault(minutes, **fault):
    return [replace(each, **fault) for each in RIGHT[:minutes]] + RIGHT[minutes:]


def missed(served, history_wh=5000):
    year = RoofYear({1: DayFigures.of(served)}, {1: history_wh}, *JanuaryErrors.of(served, FRESH))
    return " ".join(goal.name for goal in goals(year) if not goal.is_met)


def test_a_right_year_meets_every_goal():
    assert not missed(RIGHT)
    assert not missed(with_fault(2, status=Status.NO_SUN, ac_w=None))
    assert not missed(with_fault(1, ac_w=np.array([6100, 3000, 3000, 3000])))


@pytest.mark.parametrize(
    ("served", "goal"),
    [
        (with_fault(3, status=Status.NO_SUN, ac_w=None), "is answered"),
        (with_fault(2, ac_w=np.array([6100, 3000, 3000, 3000])), "twice the true power"),
        (with_fault(1, ac_w=np.array([2950, 2950, 1000, 2950])), "holding"),
        (with_fault(100, ac_w=None), "January"),
        (FRESH, "a fresh one"),
        (with_fault(1, elevation_deg=-20), "by night"),
    ],
)
def test_each_fault_misses_its_goal(served, goal):
    assert goal in missed(served)


def test_a_day_that_is_lost_from_the_history_is_noticed():
    assert "history" in missed(RIGHT, history_wh=None)


def test_snow_hides_the_sky_and_the_panels_until_it_slides_off():
    day = RoofDay(ROOFS["north"], 3, seed=1)
    assert day.at(8 * HOUR_S).pixels[50:230, 100:180].std() < 5
    assert day.at(10 * HOUR_S).pixels[50:230, 100:180].std() > 15
    assert day.at(13 * HOUR_S - 1).ac_w == pytest.approx(day.at(13 * HOUR_S).ac_w / 10, rel=0.1)
