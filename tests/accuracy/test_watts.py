"""Floors under the watts, against real plants.

The power is measured. The skies of the measured hours are drawn from it, and the default weights
were fitted to those hours.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.pipeline import Pipeline
from sunahead.status import Flag, Status
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.watts import judge_run, judge_sensor_run, mean_by_lead, watt_rows
from sunahead_hil.scoring.warning_scores import WarningRun
from sunahead_hil.scoring.watts import score_cautious
from sunahead_hil.shadows.hours import (
    CAMERAS,
    START_UNIX_S,
    WARM_UP_S,
    Hour,
    PlantRun,
    measured_hours,
    metered_plant,
    sights,
)
from sunahead_hil.shadows.meter_days import LOG_NAMES, meter_days, play_meter_alone
from sunahead_hil.shadows.trials import real_pictures
from sunahead_hil.simulator import SHADE_DUE_S, lone_cloud_sky
from support.mishaps import MISHAPS, Weather, error_w, play
from support.power import SitePower
from support.solar import DAY, unix

REAL_FLOORS = {30: 0.18, 60: 0.25, 120: 0.28}
DAYS_APART = {"pyranometer-6s": 3, "inverters-15s": 7}
FLOORS = {
    "roof": [14, 19, 25, 18, 8],
    "2.5 MW": [27, 25, 31, 20, 9],
    "whole plant": [43, 40, 39, 28, 10],
}


def beside(skies, name):
    if not (folder := skies.parent / name).is_dir():
        pytest.skip(f"no measured plants in {folder}")
    return folder


@pytest.fixture(scope="module")
def rows(skies):
    return watt_rows(beside(skies, "shadows"), "plain lens")


@pytest.mark.parametrize("size", FLOORS)
def test_it_beats_the_meter_and_the_meters_own_trend(rows, size):
    hours = rows[f"plain lens, {size}"].values()
    skill, alone = (100 * np.array(mean_by_lead(hours, f)) for f in ("skill", "meter_alone_skill"))
    assert (skill >= FLOORS[size]).all()
    assert (skill - alone)[2:4].min() >= 10
    assert min(lead.skill for hour in hours for lead in hour.leads.values()) >= -0.05
    assert min(hour.answered for hour in hours) == 1


@pytest.mark.parametrize("size", FLOORS)
def test_the_band_and_the_cautious_power_are_honest(rows, size):
    metered, alone = (rows[f"plain lens, {size}{each}"].values() for each in ("", ", no meter"))
    assert all(0.72 <= each <= 0.88 for each in mean_by_lead(metered, "coverage"))
    assert 0.05 <= np.mean([hour.undercut for hour in metered]) <= 0.15
    assert min(mean_by_lead(alone, "coverage")) >= 0.7


def test_a_warning_in_watts_beats_one_that_is_always_on(skies):
    hour = Hour(beside(skies, "shadows"), "plant-30mw-a")
    run = PlantRun(hour.plant("2.5 MW", warning_below_kw=1200))
    for sight in sights(hour.frames(CAMERAS["plain lens"]), run.plant.config):
        run.take(sight)
    unix_s, warning = np.array(
        [(each.frame.unix_s, each.forecast.warning) for each in run.reports]
    ).T
    truth = Truth.of(run.plant.unix_s, run.plant.ac_w / 1.2e6)
    score = WarningRun(unix_s, warning > 0, truth, 120, below_w=1.2e6).score()
    assert score.f1 >= max(0.75, score.always_on_f1 + 0.2)


def test_with_the_sun_cropped_out_it_answers_and_is_as_good_as_the_meter(skies):
    hour = measured_hours(beside(skies, "shadows"))[1]
    run = PlantRun(hour.plant("2.5 MW"))
    pipeline = Pipeline(run.plant.config)
    for frame in hour.frames(CAMERAS["plain lens"]):
        cropped = replace(frame, pixels=np.ascontiguousarray(frame.pixels[:110]))
        report = pipeline.process(cropped, reference=run.plant.reading(frame))
        if frame.time_s >= WARM_UP_S:
            run.reports.append(replace(report, scene=None))
    assert all(each.status is Status.DEGRADED for each in run.reports)
    assert all(Flag.SUN_OUT_OF_VIEW in each.flags for each in run.reports)
    assert min(lead.skill for lead in judge_run(run).leads.values()) >= -0.01


def test_on_real_pictures_it_beats_the_sensor(skies):
    trial = real_pictures(skies)
    run = PlantRun(trial.plants[0])
    for camera in trial.seen:
        run.take(camera)
    skill = judge_sensor_run(run)
    print(skill)
    assert all(skill[lead_s] >= floor for lead_s, floor in REAL_FLOORS.items())


@pytest.mark.parametrize("name", LOG_NAMES)
def test_on_unseen_days_the_cautious_power_beats_the_simple_rule(skies, name):
    days = [day for day in meter_days(beside(skies, "meter-days"), name) if day.is_held_out]
    score = score_cautious([play_meter_alone(day) for day in days[:: DAYS_APART[name]]])
    print(score)
    assert score.gain >= 0.05 and 0.05 <= score.undercut <= 0.15 and score.useless < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_ten_minutes_after_any_mishaps_the_watts_are_as_good_as_ever(seed):
    rng, weather = np.random.default_rng(seed), Weather(seed)
    mishaps = MISHAPS | {
        "0 W": lambda *_: 0,
        "half the scale": lambda weather, t, _: weather.ac_w(t) / 2,
        "tripped": lambda weather, t, _: {"value": weather.ac_w(t) / 3, "faulted": True},
        "limited in silence": lambda weather, t, _: min(weather.ac_w(t), 3000 + t % 7),
    }
    begins_s, names = np.sort(rng.integers(0, 1200, 4)), rng.choice(list(mishaps), 4)

    def meter(time_s):
        newest = np.searchsorted(begins_s, time_s, side="right") - 1
        if newest < 0 or time_s >= 1200:
            return weather.ac_w(time_s)
        return mishaps[names[newest]](weather, time_s, begins_s[newest])

    errors_w = [error_w(weather, play(weather, each, 2700), 1800) for each in (meter, weather.ac_w)]
    assert errors_w[0] <= 1.1 * errors_w[1], names


@pytest.mark.parametrize("below_kw", [None, 4])
def test_a_meter_does_not_delay_the_warning_of_a_lone_cloud(below_kw):
    sky = lone_cloud_sky("steady", 20, 3)
    frames = [frame for frame, _ in sky.frames(SHADE_DUE_S + 30, 4)]
    times_s = np.array([frame.time_s for frame in frames])
    csi = np.array([sky.csi(time_s) for time_s in times_s])
    shares = (0.25 + 0.75 * csi) * np.random.default_rng(0).normal(1, 0.003, len(csi))
    plant = metered_plant(10, START_UNIX_S + times_s, shares, warning_below_kw=below_kw)
    frames = [replace(frame, unix_s=START_UNIX_S + frame.time_s) for frame in frames]
    seen, onset = list(sights(frames, plant.config)), np.argmax(csi < 0.35)

    def notice_s(metered):
        run = PlantRun(plant, metered=metered, warm_up_s=0)
        for camera in seen[:onset]:
            run.take(camera)
        return 4 * np.argmin([bool(r.forecast and r.forecast.warning) for r in run.reports[::-1]])

    print(notice_s(True), notice_s(False))
    assert notice_s(True) >= max(70, notice_s(False) - 10)


TRACKER = {"max_angle_deg": 45, "gcr": 0.47, "backtrack": False}
SISTERS = {
    "rows-a": ("rows-a1", "rows-a2", (31.5, -84), {"tilt_deg": 18, "azimuth_deg": 185}, 0.05),
    "rows-b": ("rows-b1", "rows-b2", (32.5, -83.5), {"tilt_deg": 20, "azimuth_deg": 180}, 0.05),
    "tracker": ("tracker-dec", "tracker-jan", (32.5, -84.5), {"tracker": TRACKER}, 0.08),
    "tracker, from kwp alone": ("tracker-dec", "tracker-jan", (32.5, -84.5), {}, 0.08),
}


@pytest.mark.parametrize(
    ("first", "second", "place", "array", "bound"), SISTERS.values(), ids=SISTERS
)
def test_a_real_inverters_day_forecasts_its_sisters(skies, first, second, place, array, bound):
    folder = beside(skies, "clear-days")
    site = SitePower(
        SiteSettings(latitude=place[0], longitude=place[1]), PlantSettings(kwp=10, **array)
    )

    def log(name):
        times, shares = pd.read_csv(folder / f"{name}.csv").to_numpy().T
        return np.array([unix(each) for each in times]), 8000 * shares.astype(float)

    taught_s, taught_w = log(first)
    for unix_s, ac_w in zip(taught_s, taught_w, strict=True):
        site.see(unix_s, value=ac_w)
    times_s, true_w = log(second)
    times_s += DAY * (times_s[0] == taught_s[0])
    powers = [site.see(unix_s).power for unix_s in times_s[::3]]
    high = np.array([power.sun_elevation_deg > 10 for power in powers])
    errors_w = np.array([power.ac_w.expected[0] for power in powers]) - true_w[::3]
    error = np.sqrt(np.mean(errors_w[high] ** 2)) / true_w[::3][high].mean()
    print(f"{second}: {error:.1%}")
    assert error < bound
