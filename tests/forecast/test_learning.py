"""Weights, bands and skill, learned from forecasts whose errors are known."""

import numpy as np
import pytest
from scipy.optimize import minimize

from sunahead.forecast.bands import Bands
from sunahead.forecast.blend import best_weights
from sunahead.forecast.methods import count_members
from sunahead.forecast.situation import KNOTS_S
from sunahead.forecast.verification import Issued, Verification
from sunahead.report import LEADS_S

POINTS = 200


def trained(outcome_of, forecast_of, method="blend", minutes=20):
    """Both functions take the time that is forecast for."""
    verification = Verification(method)
    for time_s in range(0, 60 * minutes, 10):
        due = verification.pending.due(time_s, 10)
        verification.check(due, outcome_of(time_s), np.full(POINTS, 1 / POINTS))
        if verification.pending.wants_forecast(time_s, 1.0):
            forecasts = np.array([forecast_of(time_s + lead_s) for lead_s in KNOTS_S], "f4")
            blend = forecasts[..., 0].copy()
            blend[0] = outcome_of(time_s)
            verification.pending.add(time_s, 1.0, Issued(forecasts, blend, np.ones_like(blend)))
    return verification


def bands_after(outcomes, forecast_csi, variety=1.0):
    """Outcomes are 10 s apart, and the forecast is always the same."""
    bands = Bands(120)
    for step, outcome in enumerate(outcomes):
        bands.learn(10 * step, 10, np.where(LEADS_S == 0, outcome, forecast_csi), variety)
    return bands


def random_sky(time_s, stream=0):
    return np.random.default_rng([int(time_s), stream]).random(POINTS)


def only_member_2_is_right(time_s):
    return np.transpose(
        [random_sky(time_s, member ^ 2) for member in range(count_members("blend"))]
    )


@pytest.mark.parametrize("seed", range(3))
def test_weights_match_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(300, 1)) * rng.uniform(0, 2, 5) + rng.normal(size=(300, 5))
    products, equal = errors.T @ errors / 300, np.full(5, 0.2)
    ours = best_weights(products, equal, prior=1e-9)
    sums_to_1 = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    best = minimize(lambda w: w @ products @ w, equal, bounds=[(0, 1)] * 5, constraints=sums_to_1)
    assert ours.min() >= 0 and ours.sum() == pytest.approx(1)
    assert ours @ products @ ours == pytest.approx(best.fun, rel=0.01)


def test_the_member_that_is_right_gets_the_weight():
    verification = trained(random_sky, only_member_2_is_right)
    assert not verification.is_learning
    assert (verification.weights[0, 1:, 2] > 0.9).all()


def test_skill_is_that_of_the_errors():
    verification = trained(random_sky, lambda _: np.full((POINTS, 1), 0.5), "frozen")
    # Against white noise, its mean has half the squared error of persistence.
    assert verification.skill() == pytest.approx(dict.fromkeys((60, 120, 300), 0.293), abs=0.02)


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
    assert not bands_after(np.ones(100), 1.0, variety=0.0).state()["outcomes"].any()


def test_a_clear_sky_claims_no_skill():
    assert trained(lambda _: np.zeros(POINTS), lambda _: np.zeros((POINTS, 8))).skill() == {}


def test_a_new_warning_window_keeps_the_bands():
    before, after = bands_after(np.ones(100), 0.8).state(), Bands(60)
    after.restore(before)
    np.testing.assert_array_equal(after.state()["outcomes"], before["outcomes"])
    assert before["outcomes_within_120_s"].any()
    assert not after.state()["outcomes_within_60_s"].any()
