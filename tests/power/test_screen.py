"""Each reading gets a state and a cause, and the watts, the flags and the page go by them."""

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.config.site_settings import PlantSettings
from sunahead.outputs.web.meter_advice import disagreement
from sunahead.report import LEADS_S, ReadingCause, ReadingState
from sunahead.status import Flag
from support.mishaps import MISHAPS, SHADE_W, START, SUN_W, Weather, counter_wh, error_w, play
from support.power import SitePower
from support.solar import DAY, PLANT, SITE

CLOUDLESS, BROKEN = Weather(calm_until_s=1e6), Weather(1)


def is_flagged(report):
    return Flag.REFERENCE_DISAGREES in report.flags


def advice(report):
    return str(disagreement(report, Config(site=SITE, plant=PLANT)))


def now_w(report):
    return report.power.ac_w.expected[0]


@pytest.fixture(scope="module")
def with_no_meter():
    return play(BROKEN, lambda _: None, 1200)


@pytest.mark.parametrize(
    ("mishap", "state", "words"),
    [
        ("a minute late", ReadingState.LATE, "s after the camera"),
        ("a counter of Wh", ReadingState.IMPLAUSIBLE, "counter of energy"),
        ("frozen", ReadingState.IMPLAUSIBLE, "stopped changing"),
        ("no value, as int32", ReadingState.IMPLAUSIBLE, "impossible"),
        ("16 bits of 0.1 W", ReadingState.IMPLAUSIBLE, "int32"),
        ("in kW", ReadingState.IMPLAUSIBLE, "reference.scale by 1000"),
    ],
)
def test_a_bad_meter_is_named_and_is_no_worse_than_none(with_no_meter, mishap, state, words):
    reports = play(BROKEN, lambda t: MISHAPS[mishap](BROKEN, t, 0), 1200)
    last = [each for each in reports if BROKEN.csi(each.frame.unix_s - START) == 1][-1]
    assert last.reading_state is state and is_flagged(last) and words in advice(last)
    assert (last.reference is None) == (state is ReadingState.IMPLAUSIBLE)
    # Until the first cloud comes, a register that is past its range looks just like snow.
    from_s = 390 if mishap == "16 bits of 0.1 W" else 0
    assert error_w(BROKEN, reports, from_s) <= 1.2 * error_w(BROKEN, with_no_meter, from_s)


@pytest.mark.parametrize("first_wh", [2000, 9300])
def test_a_counter_is_known_under_a_clear_sun_and_while_it_passes_the_ac_limit(first_wh):
    reports = play(CLOUDLESS, lambda t: counter_wh(CLOUDLESS, t, first_wh), 500)[12:]
    assert {each.reading_cause for each in reports} == {ReadingCause.ENERGY_COUNTER}
    assert [now_w(each) for each in reports] == pytest.approx([SUN_W] * len(reports), rel=0.05)


def test_a_meter_with_no_noise_is_no_counter_while_the_sun_climbs():
    site = SitePower()
    for unix_s in START - np.arange(6 * 3600, 3 * 3600, -120):
        report = site.see(unix_s, 1.0, site.modelled("ac_power", unix_s))
        assert report.reading_state is ReadingState.GOOD


def test_the_standby_power_of_a_plant_that_has_worked_is_no_slip_of_the_unit():
    last = play(CLOUDLESS, lambda t: CLOUDLESS.ac_w(t) if t < 100 else 7, 200)[-1]
    assert now_w(last) == 7


@pytest.mark.parametrize("clock_is_right", [True, False])
@pytest.mark.parametrize("from_s", [0, 100])
def test_a_devices_sign_for_no_value_reaches_no_report(clock_is_right, from_s):
    def meter(time_s):
        return 2**31 - 1 if from_s <= time_s < from_s + 40 else CLOUDLESS.ac_w(time_s)

    site = SitePower()
    site.clock_is_right = clock_is_right
    reports = play(CLOUDLESS, meter, 200, site=site)
    assert sum(each.reference is None for each in reports) == 4
    assert min(each.forecast.csi[0] for each in reports) > 0.95


def test_a_beam_that_stays_at_exactly_zero_is_believed_over_a_picture_that_flickers():
    site = SitePower()
    for time_s, csi in zip(range(0, 70, 10), [1, 0.6, 0.2, 0, 0.6, 0.1, 0.7], strict=True):
        dni = site.modelled("dni", START + time_s, csi if time_s < 30 else 0)
        report = site.see(START + time_s, csi, dni, "dni")
    assert report.forecast.csi[0] < 0.15


def test_a_register_that_wraps_under_a_clear_sun_is_set_aside():
    site = SitePower(plant=PlantSettings(kwp=8.5, tilt_deg=30))
    last = play(CLOUDLESS, lambda t: (6400 + t) % 6553.6, 400, site=site)[-1]
    assert last.reading_cause is ReadingCause.WRAPPED and now_w(last) > 6000


def test_snow_that_keeps_the_power_within_a_registers_range_is_no_wrap():
    site = SitePower()
    for step, ac_w in enumerate([96, 640, 97, 600, 20, 650, 96]):
        assert now_w(site.see(START + 120 * step, [0.9, 0.6][step % 2], ac_w)) < 700


def test_a_cached_poll_cannot_confirm_its_own_spike():
    def meter(time_s):
        poll = time_s // 10
        return {"value": 780 if poll == 6 else SUN_W + poll, "poll": poll}

    reports = play(CLOUDLESS, meter, 80, step_s=2)
    states = [each.reading_state.value for each in reports[25:36]]
    assert states == ["good"] + 4 * ["repeated"] + 5 * ["implausible"] + ["good"]
    assert min(map(now_w, reports)) >= SUN_W


@pytest.mark.parametrize("low_w", [0, 1000, 3000])
@pytest.mark.parametrize("from_s", [0, 100])
def test_a_low_reading_that_never_changes_warns_within_two_polls(low_w, from_s):
    def meter(time_s):
        return low_w if time_s >= from_s else CLOUDLESS.ac_w(time_s)

    reports = play(CLOUDLESS, meter, 500, site=SitePower(warning_below_kw=4))
    warnings = np.array([each.forecast.warning for each in reports])
    assert warnings[from_s // 10 + 1 :].all() and not warnings[: from_s // 10].any()


@pytest.mark.parametrize("left", [0.5, 0])
def test_a_tripped_inverter_is_no_limit_and_teaches_nothing(left):
    def meter(t):
        return {"value": CLOUDLESS.ac_w(t) * (left if t >= 100 else 1), "faulted": t >= 100}

    site = SitePower(warning_below_kw=5)
    last = play(CLOUDLESS, meter, 700, site=site)[-1]
    np.testing.assert_allclose(last.power.ac_w.expected, left * SUN_W, rtol=0.05)
    assert last.forecast.warning and not last.power.held_back
    assert is_flagged(last) and "reports a fault" in advice(last)
    assert now_w(site.see(START + 760)) == pytest.approx(SUN_W, rel=0.02)


@pytest.mark.parametrize("from_s", [0, 200])
@pytest.mark.parametrize("glitch_w", [0, 300])
def test_seconds_of_no_power_before_the_meter_is_lost_move_nothing(from_s, glitch_w):
    def meter(t):
        return CLOUDLESS.ac_w(t) if t < from_s else glitch_w if t <= from_s + 11 else None

    site = SitePower()
    last = play(CLOUDLESS, meter, from_s + 60, step_s=4, site=site)[-1]
    restarted = SitePower(state=site.pipeline.state()).see(START + 400)
    assert [now_w(last), now_w(restarted)] == pytest.approx([SUN_W, SUN_W], rel=0.05)


def test_seconds_of_no_power_before_a_cloud_move_nothing():
    def meter(time_s):
        return 0 if 320 <= time_s < 332 else BROKEN.ac_w(time_s)

    spoiled, sound = (play(BROKEN, each, 700, step_s=4) for each in (meter, BROKEN.ac_w))
    assert error_w(BROKEN, spoiled, 340) <= 1.2 * error_w(BROKEN, sound, 340)


@pytest.mark.parametrize("glitch_w", [0, 2000])
def test_half_a_minute_of_no_power_is_flagged_and_soon_over(glitch_w):
    def meter(time_s):
        return glitch_w if 300 <= time_s < 332 else CLOUDLESS.ac_w(time_s)

    reports = play(CLOUDLESS, meter, 500, step_s=4, site=SitePower(warning_below_kw=4))
    assert reports[82].forecast.warning and (glitch_w or is_flagged(reports[82]))
    for report in reports[113:]:
        assert not report.forecast.warning and not is_flagged(report)
        assert report.power.window_min_ac_p10_w > (0.6 if glitch_w else 0.9) * SUN_W


def test_the_band_comes_to_hold_four_outcomes_in_five():
    bands = [each.power.ac_w for each in play(BROKEN, BROKEN.ac_w, 3000)]
    inside = [
        band.p10[lead] <= BROKEN.ac_w(10 * (step + lead)) <= band.p90[lead]
        for step, band in list(enumerate(bands))[120:]
        for lead in (1, 3, 6)
    ]
    assert 0.7 <= np.mean(inside) <= 0.9


def test_in_shade_the_cautious_power_is_near_what_the_plant_gives():
    reports = play(BROKEN, BROKEN.ac_w, 1200)
    assert min(each.power.window_min_ac_p10_w for each in reports) > 0.6 * SHADE_W


def test_an_inverter_that_clips_unannounced_has_its_limit_learned():
    reports = play(BROKEN, lambda t: min(BROKEN.ac_w(t), 6000), 1500)
    capped = [each for each in reports if each.reference.value == 6000]
    assert max(map(now_w, capped)) <= 6100
    assert capped[-1].power.ac_w.p90.max() == capped[-1].power.learned.limit_w == 6000
    assert is_flagged(capped[-1]) and "flat top at 6 kW" in advice(capped[-1])


def test_off_the_grid_the_registers_agree_and_shade_is_no_limit():
    plant = PlantSettings(kwp=10, tilt_deg=30, held_back=True)
    site = SitePower(plant=plant, warning_below_kw=4)
    sunny = [site.see(START + t, 1.0, 3000 + t % 7) for t in range(0, 100, 10)][-1]
    assert sunny.power.held_back and sunny.forecast.window_p_shade < 0.1
    assert sunny.power.window_min_ac_p10_w > 6000
    assert sunny.power.headroom_w == sunny.power.window_min_ac_p10_w - sunny.reference.value
    shaded = [site.see(START + t, 0.0, 1000 + t % 7) for t in range(100, 200, 10)][-1]
    assert not shaded.power.held_back and now_w(shaded) == shaded.reference.value


def test_a_standing_limit_counts_only_near_the_limit():
    def meter(time_s):
        return {"value": min(BROKEN.ac_w(time_s), 6000), "limit_w": 6000}

    for report in play(BROKEN, meter, 900):
        value = report.reference.value
        assert report.power.held_back == (value >= 5400)
        assert report.power.held_back or now_w(report) == pytest.approx(value)


def test_with_no_sun_in_view_the_flag_ends_when_the_outage_does():
    site = SitePower()
    flags = [
        is_flagged(site.see(START + t, None, CLOUDLESS.ac_w(t) * (not 100 <= t < 400)))
        for t in range(0, 600, 10)
    ]
    assert all(flags[11:40]) and not any(flags[:10] + flags[41:])


def test_with_no_sun_in_view_a_steady_reading_has_a_sharp_cautious_power():
    site = SitePower()
    last = [site.see(START + t, None, 0.65 * CLOUDLESS.ac_w(t)) for t in range(0, 1500, 30)][-1]
    assert last.power.window_min_ac_p10_w > 0.85 * last.reference.value


def test_a_meter_in_kw_is_told_from_snow():
    in_kw, snowed = (
        play(CLOUDLESS, lambda t, scale=scale: scale * CLOUDLESS.ac_w(t), 100)[-1]
        for scale in (0.001, 0.03)
    )
    assert is_flagged(in_kw) and "reference.scale by 1000" in advice(in_kw)
    assert is_flagged(snowed) and "reads 3% of" in advice(snowed)


@pytest.mark.parametrize("wrong_days", [-365, -1, 365])
def test_a_date_that_is_wrong_for_a_moment_erases_nothing(wrong_days):
    def meter(time_s):
        return 900 + 6100 * BROKEN.csi(time_s) + time_s % 7

    site = SitePower()
    play(BROKEN, meter, 1200, site=site)
    site.clock_error_s = wrong_days * DAY
    play(BROKEN, meter, 1220, site=site, from_s=1200)
    site.clock_error_s = 0
    served_w = [now_w(site.see(START + DAY + 600 + csi, csi)) for csi in (0, 1)]
    assert served_w == pytest.approx([900, 7000], rel=0.06)


@pytest.mark.parametrize("below_kw", [None, 4])
def test_the_warning_is_held_when_an_overcast_ends(below_kw):
    site = SitePower(warning_hold_s=600, warning_below_kw=below_kw)
    overcast = {"cloud_cover": 1.0, "fisheye": ((0.5, 0.5), 0.5)}
    assert site.see(START, None, seen=overcast).forecast.warning
    warnings = [site.see(START + t).forecast.warning for t in (100, 590, 600)]
    assert warnings == [True, True, False]


@pytest.mark.parametrize(("kwp", "below_kw"), [(10, None), (10, 4), (10, 6.5), (30_000, None)])
@pytest.mark.parametrize("calm_s", [0, 7200])
def test_a_meter_does_not_delay_the_warning_of_the_first_cloud(kwp, below_kw, calm_s):
    def notice_s(has_meter):
        site = SitePower(plant=PlantSettings(kwp=kwp, tilt_deg=30), warning_below_kw=below_kw)
        for time_s in range(-300 - calm_s, 0, 5):
            if time_s >= -300 or time_s % 120 == 0:
                haze = 0.03 * np.sin((time_s + LEADS_S) / 37) ** 2
                cloud = np.exp(-(((time_s + LEADS_S - 40) / (30 + LEADS_S / 5)) ** 2))
                ac_w = site.modelled("ac_power", START + time_s) + time_s % 7
                csi = np.clip(1 - haze - 0.9 * cloud, 0, 1)
                if site.see(START + time_s, csi, ac_w if has_meter else None).forecast.warning:
                    return -time_s
        return 0

    assert notice_s(has_meter=True) >= max(70, notice_s(has_meter=False) - 10)
