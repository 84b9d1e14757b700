"""Floors under the watts, against real plants.

The power is measured. The skies of the measured hours are drawn from it, and the default weights
were fitted to those hours.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from sunahead.config import Config
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.forecast.cover import from_cloud_cover
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.status import Flag, Status
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.watts import judge_run, judge_sensor_run, judge_trials, mean_by_lead
from sunahead_hil.scoring.warning_scores import WarningRun
from sunahead_hil.scoring.watts import score_cautious
from sunahead_hil.shadows.hours import (
    CAMERAS,
    START_UNIX_S,
    WARM_UP_S,
    Hour,
    MeteredPlant,
    PlantRun,
    forecast_camera,
    measured_hours,
    metered_plant,
)
from sunahead_hil.shadows.meter_days import LOG_NAMES, meter_days, play_meter_alone
from sunahead_hil.shadows.trials import WattTrial, drawn_hour, real_pictures
from sunahead_hil.simulator import SHADE_DUE_S, lone_cloud_sky
from support.mishaps import MISHAPS, Weather, error_w, play
from support.power import SitePower
from support.solar import DAY, unix

REAL_FLOORS = {30: 0.22, 60: 0.25, 120: 0.28}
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
def drawn(skies):
    hours = measured_hours(beside(skies, "shadows"))
    return {hour.name: drawn_hour(hour, "plain lens") for hour in hours}


@pytest.fixture(scope="module")
def rows(drawn):
    return judge_trials(drawn.values(), "plain lens")


@pytest.fixture(scope="module")
def real(skies):
    return real_pictures(skies)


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


def test_the_camera_makes_the_cautious_power_better_still(drawn, rows):
    def without_sun(trial):
        guess = from_cloud_cover(replace(trial.seen[0].report, cloud_cover=None), 0.0)
        blind = replace(trial, seen=[replace(c, expected=guess, upwind=None) for c in trial.seen])
        return judge_run(blind.play(trial.plants[0]))

    alone, both = (
        np.mean([hour.cautious_gain for hour in hours])
        for hours in (map(without_sun, drawn.values()), rows["plain lens, roof"].values())
    )
    print(f"below the simple rule: {alone:.0%} by the meter alone, {both:.0%} with the camera")
    assert both > alone


def test_a_warning_in_watts_beats_one_that_is_always_on(skies, drawn):
    hour = Hour(beside(skies, "shadows"), "plant-30mw-a")
    run = drawn[hour.name].play(hour.plant("2.5 MW", warning_below_kw=1200))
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


def test_on_real_pictures_it_beats_the_sensor(real):
    skill = judge_sensor_run(real.play(real.plants[0]))
    print(skill)
    assert all(skill[lead_s] >= floor for lead_s, floor in REAL_FLOORS.items())


def counter_wh(unix_s, ac_w):
    return np.round(7000 + np.cumsum(ac_w * np.gradient(unix_s)) / 3600)


def during(unix_s, ac_w, seconds, value):
    return np.where((unix_s > unix_s[10]) & (unix_s <= unix_s[10] + seconds), value, ac_w)


BAD_METERS = {
    "a minute late": lambda unix_s, ac_w: np.interp(unix_s - 60, unix_s, ac_w),
    "a counter of Wh": counter_wh,
    "16 bits of 0.1 W": lambda _, ac_w: ac_w % 6553.6,
    "in kW": lambda _, ac_w: ac_w / 1000,
    "frozen": lambda unix_s, ac_w: during(unix_s, ac_w, np.inf, ac_w[10]),
    "0 W for 32 s": lambda unix_s, ac_w: during(unix_s, ac_w, 32, 0),
    "no value, as int32": lambda unix_s, ac_w: during(unix_s, ac_w, 40, 2**31 - 1),
}


@pytest.fixture(scope="module")
def errors_under_real_sky(real):
    """A roof follows the sensor, from shortly before the first cloud."""
    trial, sensor = replace(real, seen=real.seen[205:700]), real.plants[0]
    config = Config.model_validate({"site": sensor.config.site, "plant": {"kwp": 11}})
    clear_sky_model = ClearSkyModel(config.site, config.plant)
    unix_s = np.array([each.report.frame.unix_s for each in trial.seen])
    dni = np.interp(unix_s, sensor.unix_s, sensor.ac_w)
    csi = dni / [clear_sky_model.at(each).dni.clear[0] for each in unix_s]
    noise = np.random.default_rng(0).normal(1, 0.003, len(csi))
    ac_w = clear_sky_model.clear_ac_w(unix_s) * (0.25 + 0.75 * csi) * noise
    outcomes_w = np.interp(unix_s[:, None] + [0, 60], unix_s, ac_w)

    @cache
    def errors_w(name):
        """(frame, lead), now and a minute ahead."""
        plant = MeteredPlant(config, unix_s, BAD_METERS[name](unix_s, ac_w) if name else ac_w)
        reports = trial.play(plant, metered=bool(name), warm_up_s=0).reports
        return np.array([each.power.ac_w.expected[[0, 6]] for each in reports]) - outcomes_w

    return errors_w


@pytest.mark.parametrize("name", BAD_METERS)
def test_under_real_pictures_a_bad_meter_is_hardly_worse_than_none(errors_under_real_sky, name):
    # Until the first cloud comes, a register that is past its range looks just like snow.
    first = 30 if name == "16 bits of 0.1 W" else 0
    bad, none = (np.linalg.norm(errors_under_real_sky(n)[first:], axis=0) for n in (name, None))
    print(f"{name}: {np.round(bad / none, 2)}")
    assert (bad <= 1.2 * none).all()


def test_over_days_with_no_sun_in_view_a_sound_meter_is_seldom_flagged(skies):
    days = list(meter_days(beside(skies, "meter-days"), "inverters-15s"))[:15:3]
    site, flagged = SitePower(days[0].config.site, days[0].config.plant), []
    for day in days:
        for unix_s, ac_w in zip(day.unix_s[::4], day.ac_w[::4], strict=True):
            flagged.append(Flag.REFERENCE_DISAGREES in site.see(unix_s, None, ac_w).flags)
    print(f"flagged: {np.mean(flagged):.1%}")
    assert np.mean(flagged) < 0.03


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


@pytest.mark.parametrize("calm_s", [0, 7200])
def test_a_meter_does_not_delay_the_warning_of_a_lone_cloud(calm_s):
    sky = lone_cloud_sky("steady", 20, 3)
    times_s = np.append(
        np.arange(-calm_s, -300, 60), np.arange(-min(calm_s, 300), SHADE_DUE_S + 30, 4)
    )
    frames, csi = zip(*map(sky.render, times_s.tolist()), strict=True)
    unix_s, onset = START_UNIX_S + times_s, np.argmax(np.array(csi) < 0.35)
    frames = [replace(f, unix_s=t) for f, t in zip(frames[:onset], unix_s, strict=False)]
    shares = (0.25 + 0.75 * np.array(csi)) * np.random.default_rng(0).normal(1, 0.003, len(csi))
    plants = [
        metered_plant(kwp, unix_s, shares, warning_below_kw=below_kw)
        for kwp in (10, 30_000)
        for below_kw in (None, 0.4 * kwp)
    ]
    trial = WattTrial("a lone cloud", list(forecast_camera(frames, plants[0].config)), plants)

    def notice_s(plant, metered):
        reports = trial.play(plant, metered=metered, warm_up_s=0).reports
        return 4 * np.argmin([bool(r.forecast and r.forecast.warning) for r in reports[::-1]])

    for plant in plants:
        with_meter_s, alone_s = notice_s(plant, True), notice_s(plant, False)
        print(f"{plant.config.plant.kwp} kWp: {with_meter_s} s with a meter, {alone_s} s with none")
        assert with_meter_s >= max(70, alone_s - 10)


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
