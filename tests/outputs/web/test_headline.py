"""The headline holds still while a countdown runs, but hides no news."""

from dataclasses import replace

import pytest

from sunahead.config import Config
from sunahead.outputs.snapshot import Health, Reading
from sunahead.outputs.web.headline import SteadyHeadline
from sunahead.status import NO_FLAGS, Flag, Status
from support.history import report_at

GUESS, CLEAR = {"begins_s": 60, "flags": Flag.ONSET_GUESSED}, {"begins_s": None}


def reading(time_s, begins_s, flags=NO_FLAGS, warning=False):
    report = report_at(time_s, 1, warning)
    forecast = replace(report.forecast, shade_begins_s=begins_s, window_p_shade=0.5 * warning)
    return Reading(Status.OK, flags, 1, 0, replace(report, forecast=forecast), Health())


def headlines(*readings):
    steady = SteadyHeadline(Config())
    return [steady.of(each)["what"] for each in readings]


def test_a_countdown_runs_on_evenly_through_forecasts_that_waver():
    wavering = reading(10, **GUESS), reading(20, **CLEAR), reading(30, 240), reading(40, 230)
    assert headlines(reading(0, 240), *wavering) == [
        "Shade in 4 min",
        *(f"Shade in 3 min {seconds} s" for seconds in (50, 40, 30, 20)),
    ]


@pytest.mark.parametrize(
    ("news", "words"),
    [
        (reading(70, **CLEAR), "Sun, and no shade in sight"),
        (reading(10, 100), "Shade in 1 min 40 s"),
        (reading(10, 0), "In shade"),
        (reading(10, **GUESS, warning=True), "50% risk of shade within 2 minutes"),
        (reading(10, None, Flag.REHEARSAL), "Rehearsal: Sun, and no shade in sight"),
    ],
)
def test_a_countdown_gives_way_to_news(news, words):
    assert headlines(reading(0, 240), news)[-1] == words
