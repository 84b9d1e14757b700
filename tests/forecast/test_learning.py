"""Bands and skill, learned from forecasts whose errors are known."""

import numpy as np
import pytest

from sunahead.forecast.bands import Bands
from sunahead.forecast.verification import Verification
from sunahead.report import LEADS_S


def verified(outcomes, forecast_csi):
    """Outcomes are 10 s apart, and the forecast is always the same."""
    verification = Verification()
    for step, outcome in enumerate(outcomes):
        verification.check(10 * step, 10, np.where(LEADS_S == 0, outcome, forecast_csi), 1.0)
    return verification


def bands_after(outcomes, forecast_csi, sample_weight=1.0):
    """Outcomes are 10 s apart, and the forecast is always the same."""
    bands = Bands(120)
    for step, outcome in enumerate(outcomes):
        bands.learn(10 * step, 10, np.where(LEADS_S == 0, outcome, forecast_csi), sample_weight)
    return bands


def test_the_live_skill_is_that_of_the_served_forecast():
    noise = np.random.default_rng(0).random(1000)
    assert verified(noise[:12], 0.5).is_learning
    assert not verified(noise, 0.5).is_learning
    # Against white noise, its mean has half the squared error of persistence, and 1 has twice it.
    for forecast_csi, skill in (0.5, 0.293), (1.0, -0.414):
        expected = dict.fromkeys((60, 120, 300), skill)
        assert verified(noise, forecast_csi).skill() == pytest.approx(expected, abs=0.08)


def test_the_live_skill_that_a_release_stored_is_carried_over():
    verification = Verification()
    verification.restore(
        {
            "error_products": np.ones((2, 2, 12, 8, 8)),
            "squared_errors": np.outer(np.ones(12), [1.0, 4.0]),
            "minutes": np.full(12, 30.0),
        }
    )
    assert verification.skill() == {60: 0.5, 120: 0.5, 300: 0.5}
    assert not verification.is_learning


def test_bands_become_those_of_the_outcomes():
    outcomes = np.random.default_rng(0).uniform(0.3, 0.7, 1500)
    band = bands_after(outcomes, 0.5).around(np.full(len(LEADS_S), 0.5))
    for series, expected in ((band.p10, 0.34), (band.p90, 0.66), (band.p_shade, 0.5)):
        np.testing.assert_allclose(series[1:], expected, atol=0.04)


def test_where_forecast_dips_bring_no_shade_its_chance_falls():
    csi = np.where(LEADS_S == 0, 1, 0.65)
    assert Bands(120).around(csi).window_p_shade > 0.4
    assert bands_after(np.full(400, 0.7), 0.65).around(csi).window_p_shade < 0.1


def test_a_sky_without_variety_teaches_the_bands_nothing():
    assert not bands_after(np.ones(100), 1.0, sample_weight=0.0).state()["outcomes"].any()


def test_a_clear_sky_claims_no_skill():
    assert verified(np.ones(200), 1.0).skill() == {}


def test_a_new_warning_window_keeps_the_bands():
    before, after = bands_after(np.ones(100), 0.8).state(), Bands(60)
    after.restore(before)
    np.testing.assert_array_equal(after.state()["outcomes"], before["outcomes"])
    assert before["outcomes_within_120_s"].any()
    assert not after.state()["outcomes_within_60_s"].any()
