"""A short form of `sunahead-hil pi`: the unmodified daemon, the real picamera2, a simulated sky."""

import importlib.util

import pytest

from sunahead_hil.rig.pi.day import day_on_a_pi


@pytest.mark.skipif(not importlib.util.find_spec("picamera2"), reason="picamera2 is not installed")
def test_the_daemon_keeps_its_camera_through_reloads_and_an_unplugging():
    with day_on_a_pi(begins_at_night=False) as day:
        day.reloads(3)
        day.unplugging()
        verdict = day.verdict()
    assert verdict.passed, verdict
