"""Finding the sun, and reading how much of it shines."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.frame import Frame
from sunahead.maths.sampling import distances_px
from sunahead.status import Flag, Status
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, repaint, reports_of

CAMERAS = {
    "plain": Camera(),
    "fisheye": Camera((480, 480), "fisheye"),
    "mono": Camera(mono=True),
    "dim": Camera(exposure=0.2),
    "magenta": Camera(cast=(1.1, 0.7, 1.2)),
    "hunting": Camera(hunting=0.2),
    "white wall": Camera(obstacles=True),
}


@pytest.mark.parametrize("name", CAMERAS)
def test_a_clear_sun_is_found_within_15_frames_and_brings_no_shade(name):
    sky = cumulus_sky(22, CAMERAS[name], cover=0)
    for report in reports_of(frames_of(sky, 160))[15:]:
        assert report.status is Status.OK
        assert report.sun.position == pytest.approx(
            sky.sun_position(report.frame.time_s), abs=0.005
        )
        assert report.forecast.csi.min() > 0.8
        assert not report.forecast.warning


@pytest.mark.parametrize("name", CAMERAS)
def test_sun_and_shade_are_told_apart_while_the_sun_is_tracked(name):
    sky = cumulus_sky(7, CAMERAS[name])
    reports = reports_of(frames_of(sky, 640, 8))[5:]
    times_s = [report.frame.time_s for report in reports]
    shaded = np.array([sky.csi(time_s) < 0.5 for time_s in times_s])
    called = np.array([report.forecast.csi[0] < 0.5 for report in reports])
    assert 0.15 < shaded.mean() < 0.85
    assert called[shaded].mean() > 0.8 and called[~shaded].mean() < 0.2
    true = [sky.sun_position(time_s) for time_s in times_s]
    np.testing.assert_allclose([report.sun.position for report in reports], true, atol=0.015)


@pytest.mark.parametrize("camera", [Camera(), Camera(obstacles=True)], ids=["open", "white wall"])
def test_under_overcast_nothing_is_taken_for_the_sun(camera):
    reports = reports_of(frames_of(cumulus_sky(23, camera, cover=1), 200, 5))
    assert {report.status for report in reports[10:]} == {Status.NO_SUN}
    assert not any(report.forecast for report in reports)


def test_a_sun_hidden_for_long_is_degraded_and_then_lost():
    frames = frames_of(cumulus_sky(22, cover=0), 80)
    frames += frames_of(cumulus_sky(22, cover=1), 7200, 120, start_s=80)
    reports = reports_of(frames)[21:]
    assert list(dict.fromkeys(report.status for report in reports)) == [
        Status.OK,
        Status.DEGRADED,
        Status.NO_SUN,
    ]
    for report in reports:
        assert (Flag.SUN_COASTING in report.flags) == (report.status is Status.DEGRADED)
        assert report.forecast is None or report.forecast.csi[0] < 0.2


def test_a_sun_that_shines_past_a_clouds_edge_is_still_the_same_sun():
    """Only a part of its wide glare shows then, and the centre of that part is off the track."""

    def glare(x, radius_px):
        distance_px = distances_px(np.array([x, 120]), (240, 320))[..., None]
        light = np.array([170, 120, 80]) + 200 * np.exp(1 - distance_px / radius_px)
        return np.clip(light, 0, 255).astype(np.uint8)

    pictures = [glare(160, 16)] * 30 + [glare(174, 6)] * 2
    reports = reports_of(Frame(pixels, 10 * n, 10 * n) for n, pixels in enumerate(pictures))
    assert all(report.forecast for report in reports[10:])


def test_behind_a_shadow_band_the_sun_comes_from_the_config():
    sky = cumulus_sky(22, cover=0)
    x, y = sky.sun_position(0)

    def band(pixels):
        return cv2.line(pixels.copy(), (round(320 * x), 0), (round(320 * x), 240), (20, 20, 20), 30)

    frames = repaint(frames_of(sky, 120), band)
    assert reports_of(frames)[-1].status is Status.NO_SUN
    report = reports_of(frames, sky={"sun_x": x, "sun_y": y})[-1]
    assert report.status is Status.DEGRADED
    assert report.sun.position == pytest.approx((x, y))
    assert report.forecast.csi.min() > 0.7
    assert not report.forecast.warning


def test_night_is_a_dark_picture_or_a_long_exposure():
    frames = frames_of(cumulus_sky(22, cover=0), 40)
    moonlit = repaint(frames, lambda pixels: np.where(pixels > 250, pixels, pixels // 50))
    for night in (moonlit, [replace(frame, exposure=5.0) for frame in frames]):
        assert {report.status for report in reports_of(night)} == {Status.NIGHT}
