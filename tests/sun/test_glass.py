"""Things in front of the sun that are not cloud."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.stopwatch import untimed
from sunahead.report import CameraCondition
from sunahead.stages.analysis import SkyAnalyser
from sunahead.status import Flag, Status
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, repaint, reports_of
from support.solar import SITE, unix

SKY = cumulus_sky(22, Camera((640, 480)), cover=0)
SUN_PX = tuple(np.rint(np.array(SKY.sun_position(100)) * (640, 480)).astype(int).tolist())


@pytest.fixture(scope="module")
def frames():
    return frames_of(SKY, 200, 5)


def painted_from(first, frames, paint):
    return frames[:first] + repaint(frames[first:], lambda pixels: paint(pixels.copy()))


def dark_dot(pixels):
    return cv2.circle(pixels, SUN_PX, 5, (0, 0, 0), cv2.FILLED)


def text(pixels):
    for row, line in enumerate(["2026-05-10 11:00", "Exposure: 0.318 ms", "Gain: 1.00"]):
        corner = SUN_PX[0] - 120, SUN_PX[1] - 20 + 28 * row
        cv2.putText(pixels, line, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.8, (255, 255, 255), 2)
    return pixels


def speckled(count, radius_px):
    drops = np.zeros((480, 640), np.uint8)
    for x, y in np.random.default_rng(0).integers((640, 480), size=(count, 2)).tolist():
        cv2.circle(drops, (x, y), radius_px, 40, cv2.FILLED)
    return lambda pixels: cv2.add(pixels, cv2.merge([drops] * 3))


@pytest.mark.parametrize("first", [0, 20], ids=["from the start", "later"])
@pytest.mark.parametrize("paint", [dark_dot, text])
def test_a_dark_dot_or_burned_in_text_does_not_hide_the_sun(frames, paint, first):
    for report in reports_of(painted_from(first, frames, paint))[10:]:
        assert report.status is Status.OK
        assert report.forecast.csi[0] > 0.8 and not report.forecast.warning


@pytest.mark.parametrize("colour", [(8, 8, 8), (45, 95, 150)], ids=["bird", "brown leaf"])
def test_a_thing_over_the_sun_is_no_cloud_so_the_value_is_held_and_then_withheld(frames, colour):
    def cover(pixels):
        return cv2.ellipse(pixels, SUN_PX, (100, 70), 30, 0, 360, colour, cv2.FILLED)

    reports = reports_of(painted_from(15, frames[:30], cover) + frames[30:])
    for report in reports[15:19]:
        assert report.status is Status.DEGRADED and report.forecast.csi[0] > 0.8
    assert not any(report.forecast for report in reports[21:30])
    assert all(Flag.DOME_OBSTRUCTED in report.flags for report in reports[15:30])
    assert {report.camera_condition for report in reports[15:30]} == {CameraCondition.COVERED}
    assert reports[32].status is Status.OK and reports[32].forecast.csi[0] > 0.8


@pytest.mark.parametrize("paint", [speckled(60, 9), speckled(400, 2)], ids=["drops", "mist"])
def test_a_wet_dome_is_flagged(frames, paint):
    reports = reports_of(painted_from(10, frames, paint))
    assert reports[9].status is Status.OK
    assert reports[-1].status is Status.DEGRADED and Flag.DOME_OBSTRUCTED in reports[-1].flags
    assert reports[-1].camera_condition is CameraCondition.WET


def test_under_a_high_sun_a_leaf_is_known_however_slowly_it_comes(frames):
    analyser, noon_s = (
        SkyAnalyser(Config().sky, SITE, ClearSkyModel(SITE, None)),
        unix("2026-05-10 11:00"),
    )
    for number, frame in enumerate(frames[:18]):
        leaf = cv2.circle(frame.pixels.copy(), SUN_PX, 50, (50, 120, 70), cv2.FILLED)
        share = np.clip((number - 5) / 12, 0, 1)
        pixels = cv2.addWeighted(leaf, share, frame.pixels, 1 - share, 0)
        dated = replace(frame, pixels=pixels, unix_s=noon_s + frame.time_s, dated=True)
        report = analyser.analyse(dated, untimed).report
    assert report.camera_condition is CameraCondition.COVERED


@pytest.mark.parametrize(("seed", "wind_m_s"), [(2, 0), (5, 0), (2, 0.5)])
def test_clouds_that_stand_still_are_nothing_on_the_dome(seed, wind_m_s):
    sky = cumulus_sky(seed, speed_m_s=wind_m_s)
    reports = reports_of(frames_of(sky, 48, 4) + frames_of(sky, 840, 60, 48))
    assert {report.camera_condition for report in reports} == {CameraCondition.GOOD}
    assert not any(Flag.DOME_OBSTRUCTED in report.flags for report in reports)
    assert reports[-1].status is Status.OK
    assert reports[-1].forecast.csi[0] == pytest.approx(sky.csi(reports[-1].frame.time_s), abs=0.4)
