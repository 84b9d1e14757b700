from dataclasses import replace

import pytest

from sunahead.config import Config
from sunahead.outputs.web.advice import FLAGS, headline, notes
from sunahead.report import Sun, Wind
from sunahead.status import NO_FLAGS, Flag, Status
from support.fieldbus import Sky, cloudy_report

EASTWARD = Wind((0.5, 0.5), (0.002, 0.0), from_deg=268.0)


def reading_of(sun=(0.5, 0.5), wind=EASTWARD, glare=0.03, fisheye=None, **forecast):
    sky, report = Sky(), cloudy_report()
    changes = {"sun": Sun(sun, glare, seen=True), "wind": wind, "fisheye": fisheye}
    forecast = replace(report.forecast, **forecast)
    sky.publish(replace(report, flags=NO_FLAGS, forecast=forecast, **changes))
    return sky.board.read()


def said(reading, reach=()):
    return " ".join(f"{note['what']} {note['todo']}" for note in notes(reading, Config(), reach))


@pytest.mark.parametrize(
    ("begins_s", "ends_s", "warning", "words"),
    [
        (None, None, False, "Sun, and no shade in sight"),
        (None, None, True, "Shade is possible within 2 min"),
        (90, 210, True, "Shade in 1 min 30 s"),
        (0, None, True, "In shade"),
    ],
)
def test_the_headline_says_what_the_sun_will_do(begins_s, ends_s, warning, words):
    shade = {"shade_begins_s": begins_s, "shade_ends_s": ends_s, "warning": warning}
    assert headline(reading_of(window_p_shade=0.1, **shade), Config())["what"] == words


def test_a_fair_chance_of_shade_is_not_called_none():
    reading = reading_of(shade_begins_s=None, warning=False, window_p_shade=0.4)
    assert headline(reading, Config())["what"] == "Sun, with some risk of shade"


@pytest.mark.parametrize("status", [status for status in Status if not status.usable])
def test_every_status_without_a_forecast_says_what_to_expect_or_do(status):
    sky = Sky()
    sky.enter(status)
    assert headline(sky.board.read(), Config())["todo"]


def test_every_flag_has_words():
    assert {*FLAGS, Flag.SHORT_VIEW} == set(Flag)


def test_a_well_aimed_camera_needs_no_advice():
    assert said(reading_of(), reach=[((0, 0.5), 50)]) == ""


def test_a_short_view_names_the_compass_point_and_the_way_to_turn():
    words = said(reading_of(sun=(0.1, 0.5), horizon_s=42))
    assert "The sun is near the edge: only 40 s of warning from the west." in words
    assert "turn the camera toward the left" in words


def test_without_a_compass_it_names_the_side_of_the_picture():
    upward = Wind((0.5, 0.9), (0.0, -0.002))
    assert "from the bottom of the picture" in said(reading_of((0.5, 0.9), upward, horizon_s=40))


def test_fast_cloud_is_not_blamed_on_the_aim():
    assert said(reading_of(horizon_s=40)).startswith("Clouds cross the view quickly")


def test_it_warns_of_winds_that_are_not_blowing_today():
    words = said(reading_of(sun=(0.85, 0.5)), reach=[((0, 0.5), 400), ((1, 0.5), 30)])
    assert words.startswith("Clouds from the right of the picture would give only 30 s")


def test_it_helps_on_a_cloudless_day():
    assert "near the top edge" in said(reading_of(sun=(0.5, 0.05), wind=None))
    assert "beyond the right" in said(reading_of(sun=(1.2, 0.5), wind=None))
    assert "Clean the lens" in said(reading_of(glare=0.2))


def test_a_fisheye_is_never_to_be_turned():
    words = said(reading_of(sun=(0.2, 0.5), horizon_s=40, fisheye=((0.5, 0.5), 0.37)))
    assert "straight up" in words
    assert "turn" not in words
