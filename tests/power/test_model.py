"""The model of the plant and its reference, beside a camera whose forecast is given."""

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.forecast.bands import CsiBand
from sunahead.geometry.clear_sky_model import ClearAndShaded
from sunahead.power.distribution import Distribution
from sunahead.report import LEADS_S
from sunahead.status import Flag
from support.power import SitePower
from support.solar import DAY, unix

MORNING = unix("2026-06-01 07:30")
TIMES_S = np.arange(0, 1800, 10)
KINDS = ["dni", "ghi", "poa", "ac_power"]


def broken(times_s):
    return np.clip(0.7 + 2 * np.cos(times_s / 47) + 1.5 * np.sin(times_s / 83), 0, 1)


def cloudless(times_s):
    return np.ones_like(times_s, dtype=float)


def run(kind, sky, change=lambda time_s, value: value, *, site=None, seen=None, **reading):
    """The camera's forecast is true unless `seen` is given. `change` spoils the reference."""
    site, rng, reports = site or SitePower(), np.random.default_rng(0), []
    for time_s in TIMES_S:
        value = site.modelled(kind, MORNING + time_s, sky(time_s)) * rng.normal(1, 0.002)
        csi = (seen or sky)(time_s + LEADS_S)
        reports.append(site.see(MORNING + time_s, csi, change(time_s, value), kind, **reading))
    return reports


def reference_csi(reports):
    return np.array([each.reference_csi for each in reports], float)


def disagrees(report):
    return Flag.REFERENCE_DISAGREES in report.flags


@pytest.mark.parametrize("scale", [0.7, 1.2])
@pytest.mark.parametrize("kind", KINDS)
def test_the_scale_is_learned_from_the_first_sun_and_shade(kind, scale):
    reports = run(kind, broken, lambda _, value: scale * value)
    assert np.nanmax(np.abs(reference_csi(reports) - broken(TIMES_S))[60:]) < 0.06
    assert np.isfinite(reference_csi(reports)[60:]).mean() > 0.95
    assert reports[-1].power.learned.clear_ratio == pytest.approx(scale, rel=0.03)
    assert min(reports[-1].reference_skill[lead_s] for lead_s in (60, 120)) > 0.6


def test_a_cloud_that_is_twice_as_dark_as_usual_is_served_from_its_first_reading():
    def sharp(times_s):
        return 1.0 * (times_s % 400 < 300)

    def darker(time_s, value):
        readings.append(value if sharp(time_s) or time_s < 900 else value / 2)
        return readings[-1]

    readings = []
    served = [each.power.ac_w.expected[0] for each in run("ac_power", sharp, darker)]
    np.testing.assert_allclose(served, readings, rtol=0.01)


def test_with_the_meter_silent_shade_is_that_of_the_last_days_and_not_of_last_evening():
    site, noon_s = SitePower(), MORNING + 4 * 3600
    for unix_s in MORNING + np.arange(0, 9 * 3600, 60):
        csi = float(unix_s % 1200 < 600)
        of_the_model = 1.0 if csi else 0.7 if unix_s < noon_s + 4 * 3600 else 1.3
        site.see(unix_s, csi, of_the_model * site.modelled("ac_power", unix_s, csi))
    served_w = site.see(noon_s + DAY, 0.0).power.ac_w.expected[0]
    assert served_w == pytest.approx(0.7 * site.modelled("ac_power", noon_s + DAY, 0), rel=0.1)


@pytest.mark.parametrize("kind", ["dni", "ac_power"])
def test_with_no_clock_the_reference_still_gives_csi(kind):
    site = SitePower()
    site.clock_is_right = False
    errors = reference_csi(run(kind, broken, site=site)) - broken(TIMES_S)
    assert np.nanmax(np.abs(errors[60:])) < 0.12 and np.isfinite(errors[60:]).mean() > 0.9


def test_a_camera_that_misleads_is_given_up_for_the_meters_own_trend():
    def misleading(times_s):
        return np.append(broken(times_s[:1]), broken(1.7 * times_s[1:] + 5000))

    fooled, helped = (run("ac_power", broken, seen=seen)[-1] for seen in (misleading, broken))
    assert fooled.reference_skill[60] > 0
    assert fooled.power.learned.camera_share < helped.power.learned.camera_share
    assert fooled.reference_skill[60] < helped.reference_skill[60] - 0.3


@pytest.mark.parametrize("lag_s", [0, 10, 20, -10])
def test_the_lag_is_learned(lag_s):
    reports = run("ac_power", lambda time_s: broken(time_s - lag_s), seen=broken)
    assert reports[-1].power.learned.lag_s == pytest.approx(lag_s, abs=3.5)


def test_a_thin_cloud_that_the_camera_misses_is_measured_by_a_sensor():
    def veiled(time_s):
        return np.where((time_s >= 600) & (time_s < 800), 0.8, 1.0)

    csi = reference_csi(run("dni", veiled, seen=cloudless))
    np.testing.assert_allclose(csi, veiled(TIMES_S), atol=0.06)


def test_a_cloud_that_shades_the_camera_alone_does_not_cost_the_reference():
    def seen(times_s):
        return np.where(
            (times_s >= 100) & (times_s < 140),
            0.0,
            broken(times_s) * (times_s > 300) + (times_s <= 300),
        )

    reports = run("ac_power", lambda t: np.where(t > 300, broken(t), 1.0), seen=seen)
    assert np.abs(reference_csi(reports) - broken(TIMES_S))[32:].max() < 0.1


@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_misscaled_sensor_is_flagged_and_neither_served_nor_learned(scale):
    site = SitePower()
    last = run("ghi", cloudless, lambda _, value: scale * value, site=site)[-1]
    assert disagrees(last) and last.reference_csi is None
    tomorrow = SitePower(state=site.pipeline.state()).see(MORNING + DAY)
    for report in (last, tomorrow):
        modelled_w = site.modelled("ac_power", report.frame.unix_s)
        assert report.power.ac_w.expected[0] == pytest.approx(modelled_w, rel=0.01)


@pytest.mark.parametrize("value", [412.0, 0.0, -5.0, 65535.0, np.nan, np.inf])
@pytest.mark.parametrize("kind", ["dni", "ghi", "ac_power"])
def test_a_frozen_or_senseless_register_gives_no_csi_and_no_silent_answer(kind, value):
    reports = run(kind, broken, lambda *_: value)[90:]
    csi = np.array([report.forecast.csi[0] for report in reports])
    assert np.abs(csi - broken(TIMES_S[90:])).max() < 0.1
    assert all(disagrees(report) or report.reference is None for report in reports)


@pytest.mark.parametrize("kind", ["dni", "ghi"])
def test_a_sensor_that_dies_at_zero_is_set_aside_and_flagged(kind):
    reports = run(kind, broken, lambda time_s, value: value * (time_s < 300))[90:]
    assert all(disagrees(report) and report.reference is None for report in reports)


def test_an_outage_is_served_as_no_power():
    last = run("ac_power", cloudless, lambda time_s, value: value * (time_s < 600))[-1]
    assert disagrees(last) and last.power.ac_w.expected.max() < 100


def test_a_sensor_corrects_the_watts_but_an_inverter_does_not_correct_ghi():
    site, end_s = SitePower(), MORNING + TIMES_S[-1]
    by_sensor, by_inverter = (
        run(kind, cloudless, lambda _, value: 0.8 * value)[-1].power for kind in ("ghi", "ac_power")
    )
    assert by_sensor.ac_w.expected[0] / site.modelled("ac_power", end_s) == pytest.approx(0.8, 0.02)
    assert by_inverter.ghi_w_m2.expected[0] == pytest.approx(site.modelled("ghi", end_s), 0.01)


def test_under_an_announced_limit_the_watts_are_what_the_plant_could_give():
    site = SitePower()
    last = run("ac_power", cloudless, lambda *_: 2000, site=site, limited=True)[-1]
    assert last.power.held_back and not disagrees(last) and not last.power.calibrated_s
    assert last.power.ac_w.expected[0] == pytest.approx(
        site.modelled("ac_power", last.frame.unix_s)
    )
    assert last.power.window_min_ac_p10_w > 4000


def test_a_flat_top_is_learned_as_a_limit_and_teaches_nothing_else():
    site, rng = SitePower(), np.random.default_rng(0)
    last = run("ac_power", cloudless, lambda *_: rng.normal(3000, 5), site=site)[-1]
    assert last.power.held_back and disagrees(last)
    assert last.power.window_min_ac_p10_w <= last.reference.value
    np.testing.assert_allclose(last.power.ac_w.expected, 3000, rtol=0.01)
    tomorrow_s = MORNING + DAY + 600
    modelled_w = site.modelled("ac_power", tomorrow_s)
    assert site.see(tomorrow_s).power.ac_w.expected[0] == pytest.approx(modelled_w, rel=0.01)


def test_clipping_teaches_nothing_and_a_cloud_is_still_forecast():
    site = SitePower(plant=PlantSettings(kwp=10, tilt_deg=30, ac_limit_kw=4))
    last = run("ac_power", cloudless, lambda *_: 4000, site=site)[-1]
    assert not last.power.calibrated_s and (last.power.ac_w.expected == 4000).all()
    coming = site.see(MORNING + 1800, np.where(LEADS_S > 60, 0.0, 1), 4000).power
    assert coming.ac_w.expected[18] < 3900 and coming.window_min_ac_p10_w < 3000


def test_with_no_sun_in_view_the_meter_is_followed():
    last = run("ac_power", broken, seen=lambda _: None)[-1]
    assert last.reference_csi == pytest.approx(broken(TIMES_S[-1]), abs=0.05)
    np.testing.assert_array_equal(last.power.ac_w.expected, last.power.meter_alone_ac_w)


@pytest.mark.parametrize(("below_kw", "warns"), [(1, False), (4, True)])
def test_the_warning_in_watts_is_about_the_load_and_not_about_shade(below_kw, warns):
    site = SitePower(warning_below_kw=below_kw)
    reports = run("ac_power", broken, site=site)
    before_shade = np.flatnonzero((broken(TIMES_S) > 0.9) & (broken(TIMES_S + 60) < 0.1))[-8:]
    assert [reports[step].forecast.warning for step in before_shade] == [warns] * 8
    assert reports[0].warning_below_w == 1000 * below_kw
    assert not run("ac_power", cloudless, site=SitePower(warning_below_kw=below_kw))[
        -1
    ].forecast.warning


@pytest.mark.parametrize(("p_shade", "warns"), [(0.1, False), (0.7, True)])
def test_without_a_reading_it_goes_by_the_chance_of_shade(p_shade, warns):
    ones = np.ones(len(LEADS_S))
    band = CsiBand(0.9 * ones, 0 * ones, ones, 0.1 * ones, p_shade)
    ac_w = Distribution.from_csi(band, ClearAndShaded(8000 * ones, 2000 * ones), LEADS_S <= 120)
    chances = [ac_w.chance_below(limit_w) for limit_w in (500, 5000, 9000)]
    assert (chances[0], chances[1] >= 0.4, chances[2]) == (0, warns, 1)


def test_a_declared_limit_that_sinks_slowly_is_not_followed_down():
    site = SitePower(plant=PlantSettings(kwp=10, tilt_deg=30, held_back=True))
    last = run("ac_power", cloudless, lambda t, value: value * (1 - t / 2400), site=site)[-1]
    assert last.power.ac_w.expected[0] > 0.8 * site.modelled("ac_power", last.frame.unix_s)


def test_persistence_holds_the_reading_whatever_the_camera_sees():
    reports = run("ac_power", broken, site=SitePower(method="persistence"))
    assert max(np.ptp(each.forecast.csi) for each in reports) < 0.01


def test_the_first_cloud_after_a_calm_spell_is_forecast():
    def noisy(times_s):
        return 1 - 0.02 * np.sin(times_s / 37) ** 2

    site, end_s = SitePower(), MORNING + 1800
    run("ac_power", cloudless, site=site, seen=noisy)
    ac_w = site.see(
        end_s, np.where(LEADS_S > 60, 0.0, 1), site.modelled("ac_power", end_s)
    ).power.ac_w
    assert ac_w.expected[12] < 0.8 * ac_w.expected[0] and ac_w.p10[12] < 0.5 * ac_w.expected[0]


def test_under_broken_cloud_a_flat_top_is_soon_known_and_shade_still_counts():
    reports = run("ac_power", broken, lambda time_s, value: min(value, 2500 + time_s % 7))[90:]
    csi = broken(TIMES_S[90:])
    assert all(each.power.held_back for each in np.array(reports)[csi > 0.7])
    np.testing.assert_allclose(reference_csi(reports)[csi == 0], 0, atol=0.06)


def test_a_sunny_value_that_is_repeated_in_shade_is_not_taken_for_a_blind_camera():
    site = SitePower()
    ac_w = site.modelled("ac_power", MORNING)
    last = [site.see(MORNING + t, float(t < 10), ac_w) for t in range(0, 60, 2)][-1]
    assert last.forecast.csi[0] == 0 and last.power.ac_w.expected[0] < ac_w / 2


def test_a_meter_that_has_not_yet_been_seen_in_the_sun_cannot_call_it_shade():
    site = SitePower()
    report = site.see(MORNING, 0.6, site.modelled("ac_power", MORNING) / 2)
    assert report.forecast.csi.min() == 0.6
