"""Cameras and surroundings that must not spoil the cloud map."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead_hil.simulator import Camera, cumulus_sky
from sunahead_hil.simulator.optics import Optics
from sunahead_hil.simulator.processing import COLOUR_CASTS, Processing
from support.sky import frames_of, repaint, reports_of
from support.solar import PLANT, SITE

CUMULI = cumulus_sky(7)


@pytest.fixture(scope="module")
def frames():
    return frames_of(CUMULI, 80, 8)


@pytest.mark.parametrize("cast", COLOUR_CASTS)
def test_a_steady_colour_cast_leaves_the_cloud_cover(frames, cast):
    true, altered = (
        reports_of(each)[-1].cloud_cover
        for each in (frames, repaint(frames, COLOUR_CASTS[cast].apply))
    )
    assert 0.15 < true < 0.6
    assert altered == pytest.approx(true, abs=0.08)


@pytest.mark.parametrize(
    ("optics", "processing"),
    [
        (Optics(flares=2, dirt=0.4), Processing(equalising=3)),
        (Optics(halo=0.3), Processing(range_compression=0.6)),
        (Optics(streak=1.0), Processing()),
    ],
    ids=["contrast enhancement", "wide dynamic range", "a streak"],
)
def test_altered_tones_leave_a_cloudless_sky_sunny(optics, processing):
    clear = frames_of(cumulus_sky(22, Camera(optics=optics), cover=0), 120, 8)
    forecast = reports_of(repaint(clear, processing.apply))[-1].forecast
    assert forecast.csi[0] > 0.85 and not forecast.warning


def test_a_tree_that_sways_is_no_sky_from_the_first_frame(frames):
    rng = np.random.default_rng(3)
    leaves_px = rng.normal((50, 170), 14, (300, 2))
    greens = rng.uniform(30, 60, len(leaves_px))

    def with_tree(pixels):
        pixels, swayed_px = pixels.copy(), leaves_px + rng.normal(0, 1, 2)
        cv2.line(pixels, (50, 170), (50, 240), (25, 30, 35), 5)
        for centre, green in zip(np.rint(swayed_px).astype(int).tolist(), greens, strict=True):
            cv2.circle(pixels, centre, 3, (24, green, 28), cv2.FILLED, cv2.LINE_AA)
        return pixels

    reports, crown = reports_of(repaint(frames, with_tree)), np.s_[155:185, 35:65]
    for report in (reports[0], reports[-1]):
        assert np.isnan(report.scene.cloud_mask()[crown]).mean() > 0.9
    assert reports[-1].wind.velocity_per_s == pytest.approx(
        reports_of(frames)[-1].wind.velocity_per_s, rel=0.1, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(30, 36))
def test_grey_buildings_round_a_bright_fisheye_are_no_overcast(seed):
    camera = Camera((336, 336), "fisheye", exposure=2.5, optics=Optics(halo=0.7, halo_rad=0.5))
    sectors = np.angle(camera.rays[..., 0] + 1j * camera.rays[..., 1]) // 0.7
    skyline_rad = np.random.default_rng(seed).uniform(0.7, 1.2, 10)[sectors.astype(int)]
    walls = (camera.zenith_angle > skyline_rad) & camera.image_circle
    greys = (110 + 12 * sectors).astype(np.uint8)

    def between_buildings(pixels):
        return np.where(walls[..., None], greys[..., None], pixels)

    clear = frames_of(cumulus_sky(seed, camera, cover=0), 32, 2)
    forecasts = [report.forecast for report in reports_of(repaint(clear, between_buildings))]
    assert all(each.csi[0] > 0.5 for each in forecasts if each)


def test_with_the_sun_out_of_view_a_mono_camera_sees_the_same_overcast():
    def watts(camera):
        sky = replace(cumulus_sky(23, camera, cover=1), sun_start=3 + 0j)
        frames = [replace(frame, dated=True) for frame in frames_of(sky, 120, 8)]
        report = reports_of(frames, site=SITE, plant=PLANT)[-1]
        return report.power.ac_w.expected[0]

    assert watts(Camera(mono=True)) == pytest.approx(watts(Camera()), rel=0.2)
