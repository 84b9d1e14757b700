import pytest

from sunahead.geometry.night_lights import moon_at
from sunahead.report import Report
from sunahead.status import Flag, Status
from support.solar import (
    DAY,
    HOUR,
    SITE,
    Installation,
    daylight,
    fisheye,
    frame_at,
    position_due,
    show,
    sun_directions,
    trained,
    unix,
    watch,
)

MORNING = unix("2026-05-10 07:00")
NOON = MORNING + 4 * HOUR
LENS = fisheye()


def suspect(report):
    return Flag.CLOCK_SUSPECT in report.flags


@pytest.fixture
def model():
    return Installation()


def test_a_clock_that_says_midnight_by_day_is_flagged_and_forecasts_go_on(model):
    reports = watch(model, LENS, MORNING, 9, clock_error_s=-8 * HOUR)
    assert all(suspect(report) and report.forecast for report in reports)  # Past its own sunrise.
    assert model.alignment.clear_sky is None
    assert not any(map(suspect, watch(model, LENS, MORNING + 9 * HOUR, 0.1)))


@pytest.mark.parametrize("unix_s", [0, -1e18, 1e18])
def test_a_clock_that_was_never_set_is_flagged(model, unix_s):
    frame = frame_at(unix_s + 12 * HOUR)
    assert suspect(show(model, daylight(frame)))
    assert model.alignment.clear_sky is None


def test_darkness_at_noon_is_flagged_but_twilight_is_not(model):
    assert suspect(show(model, Report(frame_at(NOON), Status.NIGHT)))
    assert not suspect(show(model, Report(frame_at(unix("2026-05-10 18:00")), Status.NIGHT)))
    assert not suspect(show(model, daylight(frame_at(unix("2026-05-10 19:10")))))


def test_a_lamp_does_not_cost_the_next_day_its_watts(model):
    watch(model, LENS, NOON, 0.2)
    show(model, daylight(frame_at(NOON + DAY / 2), (0.5, 0.5)))
    assert not suspect(show(model, daylight(frame_at(MORNING + DAY))))
    assert not suspect(show(model, daylight(frame_at(NOON + 1.5 * DAY, exposure=2.0), (0.5, 0.5))))


def test_after_jumps_of_30_days_and_an_hour_the_sun_is_worked_out_afresh(model):
    for step, error_s in enumerate([0, 30 * DAY, 30 * DAY - HOUR]):
        time_s = NOON + 2 * step
        show(model, daylight(frame_at(time_s, error_s), (0.5, 0.5)))
        model.alignment.begin(frame_at(time_s + 1, error_s))
        direction = model.alignment.clear_sky.direction
        assert direction == pytest.approx(sun_directions(time_s + 1 + error_s)[0], abs=1e-3)


def test_what_was_learned_before_the_clock_was_put_right_is_dropped(model):
    watch(model, LENS, MORNING, 3, clock_error_s=HOUR)
    assert not any(map(suspect, watch(model, LENS, MORNING + 3 * HOUR, 5)))
    position = position_due(model, frame_at(NOON + DAY + HOUR))
    assert LENS.miss_deg(position, sun_directions(NOON + DAY + HOUR)[0]) < 1


@pytest.mark.parametrize("error_s", [-HOUR, 30 * DAY])
def test_a_known_camera_exposes_a_clock_that_jumps_wrong(error_s):
    model = trained(LENS, MORNING)
    watch(model, LENS, MORNING + DAY, 2)
    reports = watch(model, LENS, MORNING + DAY + 2 * HOUR, 1, clock_error_s=error_s)
    assert all(map(suspect, reports[3:]))
    assert position_due(model, frame_at(NOON + DAY - HOUR, error_s)) is None
    assert not any(map(suspect, watch(model, LENS, NOON + DAY, 0.1)))
    assert position_due(model, frame_at(NOON + DAY + HOUR))


def test_a_known_camera_exposes_a_clock_that_stood_still_through_a_power_cut():
    rebooted = trained(LENS, MORNING).restarted()
    assert all(map(suspect, watch(rebooted, LENS, NOON + DAY, 1, clock_error_s=-2 * HOUR)[3:]))


@pytest.mark.parametrize(("error_deg", "flagged"), [(0, False), (5, False), (-41, True)])
def test_a_fisheye_that_seems_to_lean_far_over_exposes_a_wrong_latitude(error_deg, flagged):
    model = Installation(SITE.model_copy(update={"latitude": SITE.latitude + error_deg}))
    reports = watch(model, LENS, MORNING + 2 * HOUR, 4)
    assert suspect(reports[-1]) == flagged
    position = position_due(model, frame_at(NOON + DAY))
    assert LENS.miss_deg(position, sun_directions(NOON + DAY)[0]) < 1


def test_a_full_moon_is_night_even_to_a_clock_that_has_never_been_checked(model):
    full_moon_s = unix("2026-05-01 23:00")
    night = show(model, daylight(frame_at(full_moon_s), (0.5, 0.5)))
    assert night.status is Status.NIGHT and not suspect(night)
    assert not any(map(suspect, watch(model, LENS, full_moon_s + DAY / 2, 0.1)))


def test_a_sun_that_shines_on_past_the_clocks_sunset_is_no_moon(model):
    afternoon_s = unix("2026-05-01 14:00")
    reports = watch(model, LENS, afternoon_s, 2, clock_error_s=4 * HOUR)
    assert all(report.forecast for report in reports) and suspect(reports[-1])


def test_a_disk_that_needs_no_long_exposure_is_no_moon(model):
    frame = frame_at(unix("2026-05-01 23:00"), exposure=0.0005)
    assert suspect(show(model, daylight(frame, (0.5, 0.5))))


@pytest.mark.parametrize(
    ("eclipse", "side", "lit"), [("2026-08-12 17:46", 1, 0), ("2025-09-07 18:12", -1, 1)]
)
def test_in_an_eclipse_the_moon_is_in_line_with_the_sun(eclipse, side, lit):
    direction, lit_share = moon_at(unix(eclipse), SITE)
    assert direction == pytest.approx(side * sun_directions(unix(eclipse))[0], abs=0.035)
    assert lit_share == pytest.approx(lit, abs=0.01)
