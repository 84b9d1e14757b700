from dataclasses import replace

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.outputs.snapshot import Health, Peers, RelayState
from sunahead.outputs.web.advice import FLAGS, notes
from sunahead.outputs.web.headline import headline
from sunahead.outputs.web.meter_advice import config_warnings
from sunahead.report import LEADS_S, Reference, Sun, Wind, YearlyView
from sunahead.status import NO_FLAGS, Flag, Status
from support.fieldbus import Sky, cloudy_report
from support.web import metered_report

SITE = {"latitude": 48, "longitude": 11}
EASTWARD = Wind((0.5, 0.5), (0.002, 0.0), from_deg=268.0)


def reading_of(sun=(0.5, 0.5), wind=EASTWARD, glare=0.03, fisheye=None, **forecast):
    sky, report = Sky(), cloudy_report()
    changes = {"sun": Sun(sun, glare, seen=True), "wind": wind, "fisheye": fisheye}
    forecast = replace(report.forecast, **forecast)
    sky.publish(replace(report, flags=NO_FLAGS, forecast=forecast, **changes))
    return sky.store.read()


def changed(reading, **changes):
    return replace(reading, report=replace(reading.report, **changes))


def joined(found):
    return " ".join(f"{note['what']} {note['todo']}" for note in found)


def said(reading, reach=(), **config):
    return joined(notes(reading, Config(**config), reach))


@pytest.mark.parametrize(
    ("begins_s", "ends_s", "warning", "words"),
    [
        (None, None, False, "Sun, and no shade in sight"),
        (None, None, True, "10% risk of shade within 2 minutes"),
        (90, 210, True, "Shade in 1 min 30 s"),
        (0, None, True, "In shade"),
    ],
)
def test_the_headline_says_what_the_sun_will_do(begins_s, ends_s, warning, words):
    shade = {"shade_begins_s": begins_s, "shade_ends_s": ends_s, "warning": warning}
    reading = reading_of(window_p_shade=0.1, p_shade=np.zeros(61), **shade)
    assert headline(reading, Config())["what"] == words


def test_a_fair_chance_of_shade_is_not_called_none():
    reading = reading_of(shade_begins_s=None, warning=False, window_p_shade=0.4)
    assert headline(reading, Config())["what"] == "40% risk of shade within 2 minutes"


@pytest.mark.parametrize("begins_s", [0, 100])
def test_a_guessed_onset_is_given_as_a_risk_and_never_as_a_time(begins_s):
    reading = reading_of(shade_begins_s=begins_s, window_p_shade=0.57)
    reading = replace(reading, flags=Flag.ONSET_GUESSED)
    assert headline(reading, Config())["what"] == "57% risk of shade within 2 minutes"


@pytest.mark.parametrize("chance", [0.45, 0.15])
def test_no_shade_in_sight_is_not_said_of_a_risk_beyond_the_window(chance):
    p_shade = np.where(LEADS_S == 200, chance, 0.02)
    reading = reading_of(shade_begins_s=None, warning=False, window_p_shade=0.1, p_shade=p_shade)
    words = headline(reading, Config())
    assert words["what"] == "Little risk of shade within 2 minutes"
    assert f"{chance:.0%} in 3 min 20 s" in words["todo"]


def test_a_countdown_runs_on_between_frames():
    assert headline(replace(reading_of(), age_s=28), Config())["what"] == "Shade in 1 min"


@pytest.mark.parametrize(("horizon_s", "timed"), [(340, True), (100, False)])
def test_the_end_of_shade_gets_a_time_only_if_the_camera_sees_it(horizon_s, timed):
    for begins_s, words in (0, "back in 3 min 30 s"), (90, "last about 2 min"):
        reading = reading_of(shade_begins_s=begins_s, horizon_s=horizon_s)
        assert (words in headline(reading, Config())["todo"]) is timed


def test_an_overcast_with_no_sun_found_is_called_so():
    reading = replace(reading_of(shade_begins_s=0), flags=Flag.SUN_UNLOCATED)
    assert headline(reading, Config())["what"] == "Overcast"


def test_it_says_to_clean_the_dome_and_which_filter_would_help():
    reading = replace(reading_of(), flags=Flag.DOME_OBSTRUCTED, health=Health(filter_stops=2.8))
    assert "clean the dome" in said(reading)
    assert "3-stop neutral-density filter (ND8)" in said(reading)


def test_a_bird_in_front_of_the_sun_is_not_blamed_on_the_aim():
    sky = Sky()
    sky.enter(Status.NO_SUN)
    reading = replace(sky.store.read(), flags=Flag.DOME_OBSTRUCTED)
    assert "clean the dome" in headline(reading, Config())["todo"]
    assert "dome" not in said(reading)


@pytest.mark.parametrize("status", [status for status in Status if not status.usable])
def test_every_status_without_a_forecast_says_what_to_expect_or_do(status):
    sky = Sky()
    sky.enter(status)
    assert headline(sky.store.read(), Config())["todo"]


def test_a_finished_recording_is_not_blamed_on_a_cable():
    sky, ended = Sky(), "The recording has ended. camera.loop would repeat it."
    sky.enter(Status.STALE)
    reading = replace(sky.store.read(), health=Health(camera_fault=ended))
    assert headline(reading, Config())["todo"] == ended
    assert said(reading) == ""


def test_pictures_that_are_too_large_are_not_blamed_on_a_cable():
    sky, cause = Sky(), "Frames are being skipped: the picture has too many pixels."
    sky.enter(Status.STALE)
    reading = replace(sky.store.read(), flags=Flag.BAD_FRAMES, health=Health(camera_fault=cause))
    assert (headline(reading, Config())["todo"], said(reading)) == (cause, "")


def test_a_lost_or_slow_meter_is_told_in_the_pollers_own_words():
    peers = Peers(meter_fault="It has no SunSpec marker.", meter_advice="Only every 60 s.")
    words = said(replace(reading_of(), flags=Flag.REFERENCE_LOST, peers=peers))
    assert "no SunSpec marker" in words and "Only every 60 s" in words and "cable" not in words


def test_every_flag_has_words():
    elsewhere = Flag.SHORT_VIEW | Flag.ONSET_GUESSED | Flag.CSI_FROM_REFERENCE
    assert {*FLAGS, *elsewhere, Flag.REFERENCE_DISAGREES, Flag.RELAY_FAULT} == set(Flag)


def test_a_well_aimed_camera_needs_no_advice():
    assert said(reading_of(), reach=[((0, 0.5), 50)]) == ""


def test_a_short_view_names_the_compass_point_once_the_orientation_is_known():
    reading = reading_of(sun=(0.1, 0.5), horizon_s=42)
    assert "only 40 s of warning from the left of the picture." in said(reading)
    reading = changed(reading, power=replace(reading.report.power, oriented=True))
    assert "The sun is near the edge: only 40 s of warning from the west." in said(reading)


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


ACROSS = tuple((x, 0.4 + (x - 0.5) ** 2) for x in np.linspace(0.02, 0.98, 20))


@pytest.mark.parametrize("sun", [(0.93, 0.6), (1.1, 0.7)])
@pytest.mark.parametrize(
    "known",
    [
        {},
        {"sun_path": ACROSS},
        {"sun_path": ACROSS[-2:]},
        {"sun_path": ACROSS, "yearly_view": YearlyView(0.78, 0.8, (0.55, 0.5))},
    ],
    ids=["nothing", "the day", "the last hour", "the year"],
)
def test_an_afternoon_sun_at_the_edge_is_no_reason_to_turn(sun, known):
    westward = Wind((0.5, 0.5), (-0.002, 0.0))
    words = said(changed(reading_of(sun, westward, horizon_s=20), **known))
    assert "The sun is" in words
    assert "turn" not in words.lower()
    assert ("78% of the yearly energy" in words) == ("yearly_view" in known)


def test_the_turn_is_the_one_for_the_year_wherever_the_sun_is_now():
    year = YearlyView(0.55, 0.82, (0.5, 0.8))
    for sun in (0.5, 0.5), (0.95, 0.1), (-0.2, 0.5):
        words = said(changed(reading_of(sun), yearly_view=year))
        assert "55% of the yearly energy" in words
        assert "would make it 82%" in words
        assert words.count("toward") == words.count("toward the bottom of the picture") == 1


def test_with_no_sun_it_still_says_whether_the_aim_is_good():
    reading = changed(reading_of(), sun=None, yearly_view=YearlyView(0.8, 0.82, (0.5, 0.6)))
    assert "Leave the camera as it is: its view covers 80%" in said(reading)


def test_a_cropped_fisheye_needs_its_whole_circle_and_no_turn():
    reading = reading_of(fisheye=((0.5, 0.5), 0.5))
    words = said(changed(reading, yearly_view=YearlyView(0.7, 0.98, (0.5, 0.7))))
    assert "whole circle" in words
    assert "Turn" not in words


def test_without_a_site_the_turn_is_across_the_days_path_and_never_along_it():
    hugging = tuple((x, 0.08 - (x - 0.7) ** 2) for x in np.linspace(0.42, 0.98, 20))
    words = said(changed(reading_of((0.97, 0.01)), sun_path=hugging))
    assert "Turn the camera a little toward the top of the picture" in words


@pytest.mark.parametrize(
    ("need_w", "forecast", "words"),
    [
        (9000, {}, "Power is below 9 kW"),
        (4500, {}, "87% risk of less than 4.5 kW within 2 minutes Shade in 1 min 30 s."),
        (1000, {"warning": False, "window_p_shade": 0.1}, "Little risk of less than 1 kW"),
    ],
)
def test_a_warning_in_watts_is_worded_in_watts(need_w, forecast, words):
    reading = changed(reading_of(**forecast), warning_below_w=need_w)
    assert joined([headline(reading, Config())]).startswith(words)


@pytest.mark.parametrize("need_w", [None, 4500])
def test_with_the_sun_out_of_view_there_is_a_risk_and_no_countdown(need_w):
    reading = changed(reading_of(), sun=None, warning_below_w=need_w)
    reading = replace(reading, flags=Flag.SUN_OUT_OF_VIEW)
    words = headline(reading, Config())
    assert words["what"].startswith("87% risk of")
    assert "cannot read the sun" in words["todo"]
    assert "outside the picture" in said(reading)


def test_shade_that_only_the_meter_sees_is_called_shade():
    reading = reading_of(csi=np.full(61, 0.1))
    reading = replace(reading, flags=Flag.SUN_OUT_OF_VIEW | Flag.CSI_FROM_REFERENCE)
    assert headline(reading, Config())["what"] == "In shade"


def test_a_blind_camera_is_not_said_to_be_looking_elsewhere():
    reading = replace(changed(reading_of(), sun=None), flags=Flag.SUN_OUT_OF_VIEW)
    assert "outside" not in said(changed(reading, too_bright=True))
    assert "outside" not in said(replace(reading, flags=reading.flags | Flag.DOME_OBSTRUCTED))


def test_it_says_once_to_darken_a_bright_picture():
    reading = changed(reading_of(glare=0.3), too_bright=True)
    assert said(reading).count("exposure") == said(reading).count("Darken") == 1
    reading = replace(changed(reading, forecast=None), status=Status.NO_SUN)
    assert "Darken" in headline(reading, Config())["todo"]
    assert said(reading) == ""


@pytest.mark.parametrize(
    ("relay", "words"),
    [
        (RelayState(True, "least_time", 180), "on. Its least time keeps it so for another 3 min"),
        (RelayState(False, "no_forecast"), "is off. That is its safe state"),
        (RelayState(False, "fault", fault="No such line."), "cannot be switched. No such line."),
    ],
)
def test_the_relay_is_explained_even_when_the_pictures_have_stopped(relay, words):
    sky = Sky()
    sky.enter(Status.STALE)
    sky.store.relay = relay
    assert words in said(sky.store.read())


def disagreement(ratio, kind="ac_power", **plant):
    reading = replace(reading_of(), flags=Flag.REFERENCE_DISAGREES)
    power = replace(reading.report.power, reference_ratio=ratio)
    reading = changed(reading, power=power, reference=Reference(kind, 500))
    return said(reading, site=SITE, plant=plant or {"kwp": 10})


def test_a_low_and_a_high_meter_have_their_own_causes():
    low, high = disagreement(0.1), disagreement(2.5)
    assert "The config and the meter disagree. The meter reads 10% of" in low
    assert "The config and the meter disagree. The meter reads 2.5 times" in high
    for cause in "Snow", "string", "two inverters", "DC side", "plant.held_back":
        assert cause in low
        assert cause not in high
    assert "Dew" in high
    assert "Dew" not in low
    assert all("East and west" in words and "kwp" in words for words in (low, high))


def test_causes_that_the_config_rules_out_are_not_named():
    assert "held_back" not in disagreement(0.1, kwp=10, held_back=True)
    assert "East and west" not in disagreement(0.1, arrays=[{"kwp": 5}, {"kwp": 5}])
    assert "inverter" not in disagreement(0.1, "ghi")


@pytest.mark.parametrize(
    ("latitude", "plant", "cure"),
    [
        (48, {"kwp": 10}, "about 205"),
        (-30, {"kwp": 10}, "about 25"),
        (48, {"kwp": 10, "azimuth_deg": 90}, "about 115"),
        (48, {"arrays": [{"kwp": 5}, {"kwp": 5}]}, "Check azimuth_deg"),
    ],
)
def test_it_says_what_size_and_azimuth_would_fit(latitude, plant, cure):
    config = Config(site=SITE | {"latitude": latitude}, plant=plant)
    words = joined(config_warnings(metered_report(), config))
    assert "behaves like 7 kWp, and the config says 10." in words
    assert "25° clockwise" in words
    assert cure in words
