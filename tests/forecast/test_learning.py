"""Weights, bands and skill, learned from forecasts whose errors are known."""

import numpy as np
import pytest
from scipy.optimize import minimize

from sunahead.forecast.bands import bands
from sunahead.forecast.blend import best_weights
from sunahead.forecast.situation import KNOTS_S
from sunahead.forecast.verification import Issued, Verification

POINTS = 200


def trained(outcome_of, forecast_of, members=8, minutes=20):
    """Both functions take the time that is forecast for."""
    verification = Verification(members, 120)
    for time_s in range(0, 60 * minutes, 10):
        verification.check(time_s, 10, outcome_of(time_s), np.full(POINTS, 1 / POINTS))
        if verification.wants_forecast(time_s):
            forecasts = np.array([forecast_of(time_s + lead_s) for lead_s in KNOTS_S], "f4")
            blend = forecasts[..., 0].copy()
            blend[0] = outcome_of(time_s)
            verification.remember(
                Issued(time_s, forecasts, blend, np.ones_like(blend), blend[0].copy())
            )
    return verification


def random_sky(time_s, stream=0):
    return np.random.default_rng([int(time_s), stream]).random(POINTS)


def only_member_2_is_right(time_s):
    return np.transpose([random_sky(time_s, member ^ 2) for member in range(8)])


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
    assert (verification.weights.probes[0, 1:, 2] > 0.9).all()


def test_bands_and_skill_are_those_of_the_errors():
    verification = trained(random_sky, lambda _: np.full((POINTS, 1), 0.5), members=1)
    p10, p90, p_shade = bands(verification.outcomes, np.array([60, 300]), np.array([0.5, 0.5]))
    np.testing.assert_allclose([p10, p90, p_shade], [[0.1] * 2, [0.9] * 2, [0.5] * 2], atol=0.02)
    # Against white noise, its mean has half the squared error of persistence.
    assert verification.skill() == pytest.approx(dict.fromkeys((60, 120, 300), 0.293), abs=0.02)


def test_a_clear_sky_teaches_nothing_and_claims_no_skill():
    verification = trained(lambda _: np.zeros(POINTS), lambda _: np.zeros((POINTS, 8)))
    assert verification.is_learning
    assert verification.skill() == {}


def test_a_new_warning_window_keeps_the_weights():
    before, after = trained(random_sky, only_member_2_is_right), Verification(8, 60)
    after.restore(before.state())
    np.testing.assert_array_equal(after.weights.probes, before.weights.probes)
    assert before.window_outcomes.any() and not after.window_outcomes.any()
