"""When the warning stands, and when its time is more than a guess."""

import numpy as np
import pytest

from sunahead.forecast.warning import Countdown, WarningLatch
from sunahead.report import LEADS_S


def edge(at_s, width_s=20):
    return np.clip(0.49 + (at_s - LEADS_S) / width_s, 0, 1)


def last_shade(forecast_at, horizon_s=600, risk=None):
    countdown = Countdown()
    return [countdown.update(t, 10, forecast_at(t), risk, horizon_s) for t in range(0, 70, 10)][-1]


@pytest.mark.parametrize(
    ("rise_chance", "hold_s", "expected"),
    [(0.4, 0, "-##---#"), (0.4, 40, "-####-#"), (0.6, 0, "------#"), (0.2, 0, "####--#")],
)
def test_the_warning_follows_its_settings(rise_chance, hold_s, expected):
    warning, chances = WarningLatch(rise_chance, hold_s), [0.3, 0.45, 0.3, 0.2, 0.1, 0.1, 0.7]
    standing = [warning.update(10 * step, 10, chance) for step, chance in enumerate(chances)]
    assert "".join("#" if on else "-" for on in standing) == expected


def test_frames_that_are_minutes_apart_are_judged_afresh():
    warning = WarningLatch(0.4, 0)
    assert [warning.update(0, 300, 0.45), warning.update(300, 300, 0.3)] == [True, False]


def test_an_edge_in_view_that_counts_down_is_no_guess():
    assert last_shade(lambda t: edge(160 - t)) == (100, None, False)


@pytest.mark.parametrize(
    ("forecast_at", "horizon_s"),
    [
        (lambda _: edge(100), 600),
        (lambda t: edge(160 - t), 50),
        (lambda t: edge(160 - t, 400), 600),
        (lambda t: np.maximum(edge(160 - t), 0.4), 600),
    ],
    ids=["standing still", "beyond the horizon", "only a slow slope", "only a shallow dip"],
)
def test_any_other_onset_is_a_guess(forecast_at, horizon_s):
    assert last_shade(forecast_at, horizon_s) == (100, None, True)


def test_a_warning_in_sunshine_has_a_time_and_it_is_never_now():
    shade = last_shade(lambda _: np.full(len(LEADS_S), 0.55), risk=np.full(13, 0.45))
    assert (shade.begins_s, shade.guessed) == (10, True)


def test_shade_now_is_no_guess():
    assert last_shade(lambda _: 1 - edge(50)) == (0, 50, False)
