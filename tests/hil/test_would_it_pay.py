"""`sunahead-hil ramps` on a log with no recording."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from sunahead.errors import UserError
from sunahead_hil.cli import build_app
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.drops import SurveyedDay
from sunahead_hil.worth.generator_study import Backup, compare_generators
from sunahead_hil.worth.plant_log import read_plant_log
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.spells import logged_spell

HOUR_S = 3600
SECONDS = np.arange(10 * HOUR_S, 14 * HOUR_S, 10)
CLEAR_W = 10_000 * np.cos((SECONDS / HOUR_S - 12) / 4.5)
NOISY_W = CLEAR_W * np.random.default_rng(0).normal(1, 0.003, len(SECONDS))


def during(start_h, length_s):
    return (start_h * HOUR_S <= SECONDS) & (start_h * HOUR_S + length_s > SECONDS)


def under_clouds(*starts_h):
    """Each takes 68% of the light in 50 s, and stays for three minutes."""
    since_s = SECONDS[:, None] - HOUR_S * np.array(starts_h)
    return NOISY_W * np.interp(since_s, [0, 50, 230, 280], [1, 0.32, 0.32, 1]).min(axis=1)


CLOUDY_W = under_clouds(10.5, 11.25, 11.75, 13)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_log(*days_w, header="time,ac_w", row="{0}Z,{1:.0f}", every=1, start="2026-06-01"):
    lines = [header]
    for day, watts in enumerate(days_w):
        times = np.datetime64(f"{start}T00:00:00") + 86_400 * day + SECONDS
        lines += [row.format(*each) for each in zip(times, watts, strict=True)][::every]
    Path("log.csv").write_text("\n".join(lines))
    return Path("log.csv")


def ramps(options=""):
    words = f"ramps --reference log.csv --json out.json {options}".split()
    result = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(Path("out.json").read_text()), result.output


def surveyed(watts):
    (day,) = read_plant_log(write_log(watts), full_w=10_000).days
    return SurveyedDay.of(day, is_power=True)


def test_a_camera_would_not_pay_on_a_smooth_clear_day():
    write_log(NOISY_W)
    figures, said = ramps()
    assert "A camera would not pay here" in said
    assert (figures["drops"], set(figures["not_clouds"].values())) == (0, {0})


def test_clouds_are_counted_and_the_camera_lies_between_no_forecast_and_a_perfect_one():
    write_log(CLOUDY_W, NOISY_W)
    figures, said = ramps("--zone Europe/Berlin")
    assert figures["drops_by_day"] == {"2026-06-01": 4, "2026-06-02": 0}
    assert figures["drops_by_hour"] == {"12": 1, "13": 2, "14": 0, "15": 1}
    assert (figures["drops_by_depth"]["60–70%"], figures["drops_by_fall_time"]["30–60 s"]) == (4, 4)
    for gain in figures["gains"]["unserved"], figures["gains"]["battery_power"]:
        best, worst = gain["camera_estimate"]
        assert gain["perfect"] <= best <= worst < gain["no_camera"]
    for words in "could pay here", "(estimate)", "June (2)", "other 11 months", "came on 1 day":
        assert words in said


@pytest.mark.parametrize(
    ("watts", "kind", "seconds"),
    [
        (np.where(during(11, 900), np.nan, NOISY_W), "is_gap", 900),
        (np.where(during(11, 1800), 0.4 * NOISY_W / CLEAR_W * 1e4, NOISY_W), "is_curtailed", 1800),
        (np.where(during(11, 400), 65_535, NOISY_W), "is_gap", 400),
        (np.where(during(11, 120), 0, NOISY_W), "is_curtailed", 120),
        (np.where(during(13.75, 900), 0, NOISY_W), "is_curtailed", 900),
        (np.minimum(NOISY_W, 9600), "is_clipped", 9200),
    ],
    ids=["gap", "curtailment", "error code", "trip", "trip for good", "clipping"],
)
def test_what_is_no_cloud_is_named_and_makes_no_drop(watts, kind, seconds):
    day = surveyed(watts)
    found = {
        name: 5 * getattr(day, name).sum() for name in ("is_gap", "is_curtailed", "is_clipped")
    }
    assert found.pop(kind) == pytest.approx(seconds, abs=300 + seconds / 20)
    assert (day.drops, set(found.values())) == ([], {0})
    assert getattr(day, kind).any()


def test_a_dip_of_one_sample_is_no_cloud_but_one_of_two_is():
    day = surveyed(
        NOISY_W * np.select([during(11, 10), during(12, 10), during(13, 20)], [0.5, 0, 0.5], 1)
    )
    assert (day.log.dips_s % 86_400 / HOUR_S).tolist() == [11, 12]
    assert [drop.clock_s % 86_400 for drop in day.drops] == pytest.approx([13 * HOUR_S], abs=10)


def test_prices_decide_the_verdict():
    write_log(CLOUDY_W)
    dear, said = ramps("--fuel-price 3 --unserved-price 20")
    cost = dear["gains"]["cost"]
    shade_h = 4 * (225 + 60 + 60) / HOUR_S
    assert cost["perfect"] == pytest.approx(3 * shade_h, rel=0.05)
    assert (dear["could_pay"], "a year" in said) == (True, True)
    assert not ramps("--fuel-price 3 --unserved-price 0.3")[0]["could_pay"]


def test_inverters_are_summed_unless_the_config_or_the_options_say_otherwise():
    header, row = "time,inverter_1_w,inverter_2_w,inverter_3_w", "{0},{1:.0f},{1:.0f},{1:.0f}"
    path = write_log(NOISY_W, header=header, row=row)
    assert read_plant_log(path).full_w == pytest.approx(30_000, rel=0.01)
    assert ramps("--column inverter_1_w --column inverter_3_w")[0]["full_w"] == pytest.approx(
        20_000, rel=0.01
    )
    Path("c.yaml").write_text("site: {latitude: 48, longitude: 11}\nplant: {kwp: 11}")
    figures, _ = ramps("--config c.yaml")
    assert (figures["columns"], figures["full_w"]) == (["inverter_1_w"], 11_000)


def test_sensors_in_rows_of_their_own_are_summed_too():
    row = "sensor.east_power,{1:.0f},W,{0}Z\nsensor.west_power,{1:.0f},W,{0}Z"
    path = write_log(NOISY_W, header="entity_id,state,unit,last_changed", row=row)
    log = read_plant_log(path, ["sensor.east_power", "sensor.west_power"])
    assert log.full_w == pytest.approx(20_000, rel=0.01)


def test_a_day_that_spans_midnight_on_the_logs_clock_stays_one_day():
    path = write_log(CLOUDY_W)
    times = np.datetime64("2026-06-01T12:00:00") + SECONDS
    path.write_text("\n".join(["time,ghi", *map("{}Z,{:.0f}".format, times, CLOUDY_W / 10)]))
    figures, _ = ramps()
    assert list(figures["drops_by_day"].values()) == [4]
    assert list(figures["drops_by_hour"]) == ["22", "23", "0", "1"]


@pytest.mark.parametrize("is_repeated", [False, True], ids=["few rows", "repeated readings"])
def test_a_slow_log_is_refused_with_the_interval_that_is_needed(is_repeated):
    write_log(np.repeat(CLOUDY_W[::30], 30), every=1 if is_repeated else 30)
    with pytest.raises(UserError, match=r"every 5 min, .* every 15 s or faster"):
        ramps()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--fuel-price 3", "both prices"),
        ("--fuel-price 3 --unserved-price 1", "Add --full-power"),
        ("--html log.csv", "is an input"),
        ("--from 13:00", "describe a recording"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    write_log(CLOUDY_W, header="time,power")
    with pytest.raises(UserError, match=words):
        ramps(options)


def test_the_studies_agree_at_a_coarse_step_and_over_several_spells():
    fine = np.interp(np.arange(SECONDS[0], SECONDS[540]), SECONDS, CLOUDY_W) / 10_000

    def figures(step_s, parts):
        spells = [logged_spell(part[::step_s], step_s, 180) for part in np.split(fine, parts)]
        batteries, ways = compare_batteries(spells), compare_ramps(spells)
        return [
            compare_generators(spells, Backup())["no forecast"].operation.unserved,
            *(each.needed.power for each in batteries.values()),
            *(ways[name].violations for name in ("no control", "no forecast")),
        ]

    assert figures(5, [600]) == pytest.approx(figures(1, []), rel=0.06)


def test_the_page_shows_the_charts_on_a_phone_and_a_desktop_and_keeps_text_as_text(tool):
    write_log(CLOUDY_W, np.where(during(11, 900), np.nan, NOISY_W), header="time,<b>ac_w")
    ramps("--html page.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=tool("chromium")).new_page()
        page.goto(Path("page.html").absolute().as_uri())
        expect(page.locator("h1")).to_have_text("A camera could pay here.")
        expect(page.locator("li").first).to_contain_text("gives <b>ac_w every 10 s")
        expect(page.locator(".day .drop")).to_have_count(4)
        for width in 320, 1280:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            chart, gap = (page.locator(each).last.bounding_box() for each in (".day", ".band.gap"))
            assert gap["width"] / chart["width"] == pytest.approx(1 / 16, abs=0.005)
            assert page.get_by_title("1 Jun, 2026: 4").locator("i").bounding_box()["height"] > 100
