"""A plant that is dirtier, and darker in shade, than the default model expects."""

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.report import LEADS_S, Reference
from support.power import SitePower
from support.solar import HOUR, PLANT, SITE, daylight, frame_at, unix

MORNING = unix("2026-06-01 08:00")
NOON = unix("2026-06-01 10:30")
STEP_S = 10


def cloudless(times):
    return np.ones_like(times, dtype=float)


def broken(times):
    return np.clip(0.6 + 2 * np.sin(times / 47) + 1.5 * np.sin(times / 83), 0, 1)


def overcast(times):
    return 0.15 + 0.1 * np.sin(times / 200)


def true_share(csi):
    return 0.12 + 0.76 * csi


def value_of(kind, power):
    if kind in ("dni", "poa"):
        return getattr(power, f"{kind}_now_w_m2")
    return (power.ghi_w_m2 if kind == "ghi" else power.ac_w).expected[0]


def forecast_value(model, kind, time_s, csi):
    return value_of(kind, model.annotate(daylight(frame_at(time_s), csi=csi), None).power)


def run(
    kind, sky, *, start_s=MORNING, limit=None, limited=False, noise=0.003, plant=PLANT, lag_s=0
):
    """An hour and a half of readings. `limit` maps seconds since the start to the most allowed."""
    model, default = SitePower(SITE, plant), SitePower(SITE, PLANT)
    rng = np.random.default_rng(0)
    for time_s in start_s + np.arange(0, 1.5 * HOUR, STEP_S):
        value = true_share(sky(time_s)) * forecast_value(default, kind, time_s, 1)
        value = min(value, limit(time_s - start_s) if limit else np.inf) * rng.normal(1, noise)
        csi = sky(time_s + np.maximum(LEADS_S - lag_s, 0))
        report = daylight(frame_at(time_s), csi=csi)
        report = model.annotate(report, Reference(kind, value, limited))
    return model, report


def learned_share(model, kind, time_s, csi):
    clear = forecast_value(SitePower(SITE, PLANT), kind, time_s, 1)
    return forecast_value(model, kind, time_s, csi) / clear


def learned_s(model):
    return model.state()["reference_learned_s"]


@pytest.mark.parametrize("kind", ["ghi", "poa", "dni", "ac_power"])
def test_the_curve_is_learned_from_broken_cloud_and_a_true_forecast_scores_well(kind):
    model, report = run(kind, broken)
    for csi in (0, 0.5, 1):
        share = learned_share(model, kind, MORNING + 2 * HOUR, csi)
        assert share == pytest.approx(true_share(csi), abs=0.02)
    assert set(report.reference_skill) == {60, 120, 300}
    assert min(report.reference_skill.values()) > 0.8


def test_a_forecast_that_is_only_persistence_scores_nothing():
    _, report = run("ghi", broken, lag_s=600)
    assert list(report.reference_skill.values()) == pytest.approx([0, 0, 0], abs=0.05)


def test_a_pyranometer_corrects_watts_but_an_inverter_does_not_correct_ghi():
    later_s = MORNING + 2 * HOUR
    assert learned_share(run("ghi", broken)[0], "ac_power", later_s, 1) < 0.92
    assert learned_share(run("ac_power", broken)[0], "ghi", later_s, 1) == 1


def test_a_free_plant_is_learned_under_a_cloudless_sky_where_there_is_no_skill_to_report():
    model, report = run("ac_power", cloudless)
    assert learned_share(model, "ac_power", NOON, 1) == pytest.approx(true_share(1), abs=0.02)
    assert not report.reference_skill


LIMITS = {
    "half": lambda _: 3000,
    "just under the free power": lambda _: 4750,
    "stepping": lambda elapsed_s: (4000, 2000, 3000)[int(elapsed_s // 700) % 3],
    "following the house's load": lambda elapsed_s: 3000 + 900 * np.sin(elapsed_s / 31),
    "off": lambda _: 0,
}


@pytest.mark.parametrize(("start_s", "noise"), [(MORNING, 0), (MORNING, 0.01), (NOON, 0.003)])
@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_nothing_is_learned_from_an_unannounced_limit_under_a_clear_sun(limit, start_s, noise):
    model, report = run("ac_power", cloudless, start_s=start_s, limit=limit, noise=noise)
    assert learned_s(model) == 0
    assert not report.reference_skill


@pytest.mark.parametrize("noise", [0, 0.003, 0.01])
def test_under_broken_cloud_the_shade_is_learned_but_the_limit_is_not(noise):
    model, _ = run("ac_power", broken, limit=lambda _: 3500, noise=noise)
    assert learned_share(model, "ac_power", MORNING + HOUR, 0) == pytest.approx(
        true_share(0), abs=0.02
    )
    assert learned_share(model, "ac_power", MORNING + HOUR, 1) > true_share(1) - 0.02


@pytest.mark.parametrize("sky", [broken, overcast])
def test_a_limit_below_the_diffuse_light_teaches_nothing(sky):
    assert learned_s(run("ac_power", sky, limit=lambda _: 500)[0]) == 0


def test_readings_that_the_inverter_calls_limited_teach_nothing():
    assert learned_s(run("ac_power", broken, limited=True)[0]) == 0


def test_clipping_is_not_learned():
    small_inverter = PlantSettings(kwp=10, tilt_deg=30, ac_limit_kw=4)
    model, _ = run("ac_power", cloudless, limit=lambda _: 4000, plant=small_inverter)
    assert learned_s(model) == 0


@pytest.mark.parametrize("value", [412.0, -5.0, 65535.0, np.nan, np.inf])
@pytest.mark.parametrize("kind", ["ghi", "ac_power"])
def test_a_frozen_or_senseless_register_teaches_nothing(kind, value):
    model = SitePower(SITE, PLANT)
    for time_s in MORNING + np.arange(0, 900, STEP_S):
        model.annotate(daylight(frame_at(time_s), csi=broken(time_s)), Reference(kind, value))
    assert learned_s(model) == 0
