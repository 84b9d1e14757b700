"""What a camera meets between one midnight and the next."""

from dataclasses import replace
from datetime import UTC, datetime

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.sampling import distances_px
from sunahead.maths.stopwatch import untimed
from sunahead.report import CameraCondition
from sunahead.stages.analysis import SkyAnalyser
from sunahead.status import Flag, Status
from sunahead_hil.scoring.alterations import brightened
from sunahead_hil.simulator import Camera, cumulus_sky
from sunahead_hil.simulator.optics import Optics
from support.sky import frames_of, repaint, reports_of
from support.solar import PLANT, SITE

CLEAR = cumulus_sky(22, cover=0)


@pytest.fixture(scope="module")
def clear():
    return frames_of(CLEAR, 200, 10)


def dated(frames, *utc):
    """The steady clock runs with the wall clock."""
    start_s = datetime(*utc, tzinfo=UTC).timestamp()
    times_s = [start_s + frame.time_s for frame in frames]
    return [
        replace(f, time_s=t, unix_s=t, dated=True) for f, t in zip(frames, times_s, strict=True)
    ]


def street_exposed(gain):
    camera = Camera((336, 336), "fisheye", optics=Optics(halo=0.6))
    frames = frames_of(cumulus_sky(22, camera, cover=0), 110, 10)
    return reports_of(repaint(frames, lambda pixels: brightened(gain, pixels)))


def test_a_huge_glare_in_a_blue_sky_is_the_sun():
    report = street_exposed(2.8)[-1]
    assert report.sun.glare_radius > 0.12
    assert report.forecast.csi[0] > 0.8 and not report.too_bright


@pytest.mark.parametrize("gain", [4, 12])
def test_a_brighter_picture_still_is_never_shade(gain):
    reports = street_exposed(gain)
    assert all(report.forecast.csi[0] > 0.8 for report in reports if report.forecast)
    if gain > 10:
        assert reports[-1].too_bright and reports[-1].status is Status.NO_SUN
        assert reports[-1].sun is None and reports[-1].cloud_cover is None


def test_a_white_wall_is_not_a_picture_that_is_too_bright():
    def walled(pixels):
        return cv2.rectangle(pixels.copy(), (220, 0), (320, 240), (255, 255, 255), cv2.FILLED)

    report = reports_of(repaint(frames_of(cumulus_sky(23, cover=1), 20, 10), walled))[-1]
    assert not report.too_bright and report.cloud_cover is not None


@pytest.mark.parametrize("gains", [(0.75, 0.9, 1.2), (1.25, 1, 0.75), (1, 1.2, 1)])
def test_a_jump_of_the_white_balance_brings_no_cloud(clear, gains):
    jumped = repaint(clear[15:16], lambda pixels: cv2.transform(pixels, np.diag(gains)))
    for report in reports_of(clear[:15] + jumped + clear[16:18])[14:]:
        assert report.forecast.csi[0] > 0.9 and not report.forecast.warning
        assert report.cloud_cover < 0.05


def test_a_sun_that_is_half_in_the_picture_is_found_and_read():
    sky = cumulus_sky(7)
    left_px = round(sky.sun_position(0)[0] * 320)
    frames = frames_of(replace(sky, layers=()), 110, 10)
    report = reports_of(repaint(frames, lambda pixels: pixels[:, left_px:]))[-1]
    true_px = sky.sun_position(100)[0] * 320 - left_px
    assert report.sun.position[0] * (320 - left_px) == pytest.approx(true_px, abs=1.5)
    assert report.forecast.csi[0] > 0.8


def test_a_sun_just_outside_the_picture_is_read_in_sun_and_in_shade():
    def cropped(sky, duration_s, start_s=0):
        return repaint(frames_of(sky, duration_s, 60, start_s), lambda pixels: pixels[:, 165:])

    gone_s = next(t for t in range(0, 7200, 60) if CLEAR.sun_position(t)[0] * 320 < 162)
    overcast = cropped(cumulus_sky(22, cover=1), 60, gone_s)
    *_, sunny, shaded = reports_of(cropped(CLEAR, gone_s) + overcast)
    assert sunny.sun.position[0] < 0 and sunny.forecast.csi[0] > 0.8
    assert shaded.sun.position[0] < 0 and shaded.forecast.csi[0] < 0.3


def test_a_long_exposure_of_the_moon_is_night_and_the_next_day_has_watts(clear):
    frames = dated(clear[:12], 2026, 5, 1, 23) + dated(clear[:12], 2026, 5, 2, 11)
    reports = reports_of(frames, site=SITE, plant=PLANT)
    assert {report.status for report in reports[:12]} == {Status.NIGHT}
    assert reports[-1].power.ac_w.expected[0] > 5000


def test_a_hidden_sun_is_not_coasted_past_sunset():
    frames = frames_of(CLEAR, 80) + frames_of(cumulus_sky(22, cover=1), 900, 30, start_s=80)
    reports = reports_of(dated(frames, 2026, 3, 20, 17, 14), site=SITE)  # Sunset is at 17:26.
    assert reports[25].forecast
    assert reports[-1].status is Status.NIGHT


def lamp(sky_level, count):
    """A frame a minute."""
    distance_px, rng = distances_px(np.array([250, 70]), (240, 320)), np.random.default_rng(0)
    light = sky_level + 30 * np.exp(-distance_px / 45) + 900 * np.exp(-((distance_px / 9) ** 2))
    pictures = (light[..., None] + rng.normal(0, 2, (240, 320, 3)) for _ in range(count))
    return [Frame(each.clip(0, 255).astype("u1"), 60 * n, 0) for n, each in enumerate(pictures)]


MOONLESS_NIGHT, NEXT_NOON = (2026, 5, 16, 22), (2026, 5, 17, 11)


@pytest.mark.parametrize(("sky_level", "unsure_frames"), [(2, 0), (40, 15)], ids=["black", "lit"])
def test_a_lamp_is_night_and_the_next_day_has_watts(clear, sky_level, unsure_frames):
    frames = dated(lamp(sky_level, 16), *MOONLESS_NIGHT) + dated(clear[:12], *NEXT_NOON)
    reports = reports_of(frames, site=SITE, plant=PLANT)
    assert not any(report.forecast for report in reports[unsure_frames:16])
    assert reports[15].status is Status.NIGHT and not reports[15].flags
    assert reports[-1].status is Status.OK and reports[-1].power.ac_w.expected[0] > 5000


def test_after_a_day_of_sun_a_lamp_is_night_at_once_however_lit_the_sky(clear):
    frames = dated(clear[:6], 2026, 5, 16, 11) + dated(lamp(40, 6), *MOONLESS_NIGHT)
    assert {report.status for report in reports_of(frames, site=SITE)[6:]} == {Status.NIGHT}


def test_without_a_site_a_disk_in_a_black_sky_is_a_lamp_until_it_moves():
    still = lamp(2, 20)
    assert not any(report.forecast for report in reports_of(still[:14]))
    moving = [replace(f, pixels=np.roll(f.pixels, -n // 2, axis=1)) for n, f in enumerate(still)]
    assert reports_of(moving)[-1].forecast


def test_a_sun_that_moves_through_the_clocks_night_is_no_lamp():
    report = reports_of(dated(frames_of(CLEAR, 900, 60), *MOONLESS_NIGHT), site=SITE)[-1]
    assert report.forecast and Flag.CLOCK_SUSPECT in report.flags


def test_a_dim_cameras_morning_is_no_night_and_its_cloud_cover_is_unknown(clear):
    analyser = SkyAnalyser(Config().sky, SITE, ClearSkyModel(SITE, None))
    dim = repaint(frames_of(cumulus_sky(22, cover=1), 30, 10), lambda pixels: pixels // 40)
    for frame in dated(dim, 2026, 5, 2, 5):
        analysis = analyser.analyse(frame, untimed)
        assert analysis.observation and analysis.clear_sky and analysis.report.cloud_cover is None
        assert analysis.report.camera_condition in (CameraCondition.DARK, CameraCondition.DIM)


def test_a_black_picture_costs_a_fisheye_neither_its_circle_nor_its_mask():
    sky = cumulus_sky(7, Camera((320, 320), "fisheye", obstacles=True))
    analyser = SkyAnalyser(Config().sky, SITE, ClearSkyModel(SITE, None))
    for frame in dated(frames_of(sky, 300, 30), 2026, 1, 2, 8):
        analyser.analyse(frame, untimed)
    mask = analyser.state()["sky.mask"]
    black = [replace(frame, pixels=frame.pixels // 99, time_s=t) for t in range(0, 3000, 60)]
    for frame in dated(black, 2026, 1, 2, 8, 5):
        analysis = analyser.analyse(frame, untimed)
        assert analysis.observation and analysis.report.fisheye and not analysis.move
    assert mask.any() and (analyser.state()["sky.mask"] == mask).all()


def fogged(pixels):
    light = cv2.GaussianBlur((pixels / np.float32(255)) ** 2, (0, 0), 16)
    return cv2.convertScaleAbs(np.sqrt(0.7 * light + 0.3 * light.mean()), alpha=255)


def test_dew_all_over_the_dome_is_no_shade(clear):
    reports = reports_of(clear[:12] + repaint(clear[12:16], fogged) + clear[16:])
    for report in reports[12:16]:
        assert Flag.DOME_OBSTRUCTED in report.flags
        assert report.forecast is None and report.cloud_cover is None
        assert report.camera_condition is CameraCondition.FOGGED
    assert reports[-1].status is Status.OK and reports[-1].forecast.csi[0] > 0.8
