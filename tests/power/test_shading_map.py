"""The plant's clear day, as it is learned from one day and used on later ones."""

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.status import Flag
from support.power import SitePower
from support.solar import DAY, HOUR, PLANT, unix

FIRST_DAY = unix("2026-03-10 00:00")
DAYTIME_S = np.arange(6 * HOUR, 17 * HOUR, 180.0)
CHIMNEY_S = 14 * HOUR, 15 * HOUR


def with_chimney(time_s):
    return 0.4 if CHIMNEY_S[0] <= time_s < CHIMNEY_S[1] else 0.9


def live(site, day, share, true=None):
    """A cloudless day on which the plant gives `share(time)` of what `true` is modelled to."""
    for time_s in DAYTIME_S:
        unix_s = FIRST_DAY + day * DAY + time_s
        site.see(unix_s, value=share(time_s) * (true or site).modelled("ac_power", unix_s))
    return site


def expected_share(site, day, time_s, lead=0):
    """After a restart, and with no meter."""
    unix_s = FIRST_DAY + day * DAY + time_s
    power = SitePower(state=site.pipeline.state()).see(unix_s).power
    return power.ac_w.expected[lead] / site.modelled("ac_power", unix_s + 10 * lead)


@pytest.fixture
def taught():
    return live(SitePower(), 0, with_chimney)


def test_a_step_is_forecast_five_minutes_ahead_from_the_next_day_on(taught):
    before_s = CHIMNEY_S[0] - 200
    assert expected_share(taught, 1, before_s) == pytest.approx(0.9, abs=0.02)
    assert expected_share(taught, 1, before_s, lead=30) == pytest.approx(0.4, abs=0.05)
    unix_s = FIRST_DAY + DAY + before_s
    metered = taught.see(unix_s, value=0.9 * taught.modelled("ac_power", unix_s))
    assert metered.power.ac_w.expected[30] < 0.5 * metered.power.ac_w.expected[0]


def test_a_shadow_that_was_learned_is_no_disagreement(taught):
    unix_s = FIRST_DAY + DAY + np.mean(CHIMNEY_S)
    report = taught.see(unix_s, value=0.4 * taught.modelled("ac_power", unix_s))
    assert Flag.REFERENCE_DISAGREES not in report.flags


@pytest.mark.parametrize(
    "bad_day",
    [
        lambda _: 0.1,
        lambda _: 0.5,
        lambda t: 0.3 if t < 11 * HOUR else 0.9,
        lambda t: t > 12 * HOUR,
    ],
    ids=["snow", "thin snow", "snow until eleven", "an outage until noon"],
)
def test_one_bad_day_is_not_taken_for_a_shape(taught, bad_day):
    assert expected_share(live(taught, 1, bad_day), 2, 10 * HOUR) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("bad_day", [lambda _: 0.1, lambda t: 0.1 if t < 11 * HOUR else 1])
def test_nor_is_snow_on_the_very_first_day(bad_day):
    site = live(SitePower(), 0, bad_day)
    assert expected_share(site, 1, 9 * HOUR) == pytest.approx(1, abs=0.02)


def test_a_tree_that_comes_into_leaf_is_learned_in_two_days(taught):
    for day in (1, 2):
        live(taught, day, lambda t: 0.4 if t < 11 * HOUR else 0.9)
    assert expected_share(taught, 3, 10 * HOUR) == pytest.approx(0.4, abs=0.02)
    assert expected_share(taught, 3, np.mean(CHIMNEY_S)) == pytest.approx(0.9, abs=0.02)


def test_each_season_keeps_its_own_shape(taught):
    for day in (100, 300):  # In summer and in winter the shadow misses the roof.
        live(taught, day, lambda _: 0.9)
    assert expected_share(taught, 366, np.mean(CHIMNEY_S)) < 0.6
    assert expected_share(taught, 301, np.mean(CHIMNEY_S)) == pytest.approx(0.9, abs=0.02)


def test_it_lasts_without_the_meter_and_a_reset_forgets_it(taught):
    shares = [expected_share(taught, day, 12 * HOUR) for day in (35, 90, 140)]
    assert shares == pytest.approx([0.9] * 3, abs=0.015)
    taught.pipeline.forget_plant()
    assert expected_share(taught, 1, 12 * HOUR) == pytest.approx(1)


@pytest.mark.parametrize(
    ("true", "size", "turn_deg"),
    [({}, None, None), ({"kwp": 6}, 0.6, None), ({"azimuth_deg": 130}, None, -50)],
)
def test_a_wrong_size_or_azimuth_is_named(true, size, turn_deg):
    plant = PlantSettings(**PLANT.model_dump(exclude_none=True) | true)
    site = live(SitePower(), 0, lambda _: 1, true=SitePower(plant=plant))
    day = site.see(FIRST_DAY + DAY + 12 * HOUR).power.learned.day
    assert (day.size_error, day.azimuth_error_deg) == pytest.approx((size, turn_deg), abs=0.03)
