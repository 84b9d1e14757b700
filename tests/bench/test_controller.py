"""The example controller, and the count of its violations."""

from collections import Counter

import numpy as np
import pytest

from sunahead.report import LEADS_S
from sunahead_hil.controller import next_limit
from sunahead_hil.ramps import compare, spells
from sunahead_hil.scoring import Trace, Truth
from sunahead_hil.scoring.trace import Forecasts

SECONDS = np.arange(0.0, 3000)
TRUTH = Truth.of(SECONDS, (SECONDS < 1000) | (SECONDS >= 1200))


def outcomes(issued_s):
    """The expected CSI is blind, and p10 is perfect."""
    p10 = TRUTH.at(issued_s[:, None] + LEADS_S)
    blend = Forecasts(np.ones_like(p10), p10, p10, p10, p10[:, 0] > 1)
    return compare(spells(Trace(issued_s, Counter(), {"blend": blend}, {}, 120), TRUTH))


def test_the_limit_falls_only_once_a_dip_is_near_enough_to_need_it():
    assert next_limit(1, 60, np.where(LEADS_S >= 600, 0, 1)) == 1
    assert next_limit(1, 60, np.where(LEADS_S >= 120, 0, 1)) == pytest.approx(0.91)
    assert next_limit(0.2, 60, None) == pytest.approx(0.29)


def test_one_deep_shadow_is_two_violations_and_only_a_forecast_avoids_the_drop():
    result = outcomes(np.arange(0.0, 2300, 2))
    assert vars(result["no control"]) == pytest.approx(
        {"violations": 2, "excess": 1.4, "energy_lost": 0}
    )
    assert result["no forecast"].violations == result["expected CSI"].violations == 1
    assert result["cautious CSI (p10)"].violations == result["perfect forecast"].violations == 0
    one_ramp = 0.8 * (0.8 / 0.09 * 60) / 2 / (2298 - 160)
    assert result["no forecast"].energy_lost == pytest.approx(one_ramp, rel=0.02)
    assert result["perfect forecast"].energy_lost == pytest.approx(2 * one_ramp, rel=0.02)
    cap = result["fixed cap as costly as cautious CSI (p10)"]
    assert cap.energy_lost == pytest.approx(result["cautious CSI (p10)"].energy_lost, abs=1e-4)
    assert cap.violations == 1


def test_a_stale_forecast_is_not_used():
    issued_s = np.r_[0:600:2, 1100:2300:2].astype(float)
    assert outcomes(issued_s)["cautious CSI (p10)"].excess == pytest.approx(0.7, abs=0.01)
