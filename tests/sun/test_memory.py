"""The sun's position outlasts cloud, a restart, a night and a step of the clock."""

from dataclasses import replace

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.geometry.daily_path import DailyPath
from sunahead.pipeline import Pipeline
from sunahead.status import Flag, Status
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, repaint, reports_of

DAY_S = 86_400
CLEAR, OVERCAST = cumulus_sky(22, cover=0), cumulus_sky(22, cover=1)


def test_after_a_restart_in_shade_the_forecast_is_back_within_five_frames():
    before, after = Pipeline(Config()), Pipeline(Config())
    reports_of(frames_of(CLEAR, 300, 15) + frames_of(OVERCAST, 120, 15, 300), before)
    after.restore(before.state())
    frames = [replace(each, time_s=each.time_s - 420) for each in frames_of(OVERCAST, 10, 2, 430)]
    report = reports_of(frames, after)[4]
    assert report.status is Status.OK and report.forecast.csi[0] < 0.2
    assert report.sun.position == pytest.approx(CLEAR.sun_position(438), abs=0.01)


@pytest.mark.parametrize("interval_s", [1, 30, 300])
def test_the_sun_is_followed_at_any_interval(interval_s):
    for report in reports_of(frames_of(CLEAR, 16 * interval_s, interval_s))[10:]:
        true = CLEAR.sun_position(report.frame.time_s)
        assert report.sun.position == pytest.approx(true, abs=0.005)


def test_when_a_recording_leaps_an_hour_a_clear_sun_never_reads_as_shade():
    later = frames_of(CLEAR, 200, 10, start_s=3800)
    later = [replace(each, time_s=each.time_s - 3600, unix_s=each.unix_s - 3600) for each in later]
    reports = reports_of(frames_of(CLEAR, 200, 10) + later)[20:]
    assert all(report.forecast.csi[0] > 0.8 for report in reports if report.forecast)
    assert reports[-1].status is Status.OK


def test_a_fisheye_that_has_never_seen_the_sun_calls_overcast_shade():
    sky = cumulus_sky(23, Camera((480, 480), "fisheye"), cover=1)
    sky = replace(sky, air=replace(sky.air, forward_scatter=0))  # No bright patch marks the sun.
    report = reports_of(frames_of(sky, 32, 2))[-1]
    assert report.status is Status.DEGRADED and Flag.SUN_UNLOCATED in report.flags
    assert report.forecast.csi.max() < 0.3 and report.forecast.warning


def place_at(unix_s):
    hours = unix_s % DAY_S / 3600 - 12
    return np.array([0.5 + 0.06 * hours, 0.3 + 0.005 * hours**2])


def test_yesterdays_path_serves_today_but_not_at_other_hours_or_for_ever():
    path, morning_s = DailyPath(), 20_000 * DAY_S + 9 * 3600
    for unix_s in morning_s + np.arange(0, 4 * 3600, 600):
        path.add(unix_s, place_at(unix_s))
    restarted = DailyPath()
    restarted.restore(path.state())
    today_s = morning_s + DAY_S + 4000
    assert restarted.predict(today_s).place == pytest.approx(place_at(today_s), abs=0.002)
    assert restarted.predict(today_s + 5 * 3600) is None
    assert restarted.predict(today_s + 30 * DAY_S) is None


def test_a_sun_that_leaves_the_picture_is_no_sun_and_never_shade():
    reports = reports_of(repaint(frames_of(CLEAR, 5400, 90), lambda pixels: pixels[:, 155:]))
    assert reports[6].status is Status.OK and reports[-1].status is Status.NO_SUN
    assert all(report.forecast.csi[0] > 0.5 for report in reports if report.forecast)
