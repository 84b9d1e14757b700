"""The lens, the mask, and the cloud map that comes through them."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.maths.sampling import distances_px, resize
from sunahead.sky.fisheye import find_fisheye
from sunahead.sky.lens import Horizon, Lens
from sunahead.status import Status
from sunahead_hil.simulator import Camera, cumulus_sky
from sunahead_hil.simulator.optics import Optics
from support.sky import frames_of, repaint, reports_of


@pytest.mark.parametrize("cover", [0, 0.4, 1])
def test_a_fisheye_is_found_and_a_plain_lens_is_left(cover):
    fisheye, plain = (
        cumulus_sky(24, Camera((640, 480), lens, obstacles=True), cover=cover).render(0)[0].pixels
        for lens in ("fisheye", "plain")
    )
    horizon = find_fisheye(fisheye).horizon
    assert (horizon.x, horizon.y, horizon.radius) == pytest.approx((0.5, 0.5, 0.36), abs=0.02)
    assert find_fisheye(plain) is None


def test_the_config_overrides_the_lens():
    frames = frames_of(cumulus_sky(24, Camera(lens="fisheye")), 4)
    assert reports_of(frames, sky={"lens": "plain"})[0].fisheye is None
    circle = {"horizon_radius": 0.3, "zenith_x": 0.45, "zenith_y": 0.55}
    assert reports_of(frames, sky=circle)[0].fisheye == ((0.45, 0.55), 0.3)


def test_flattening_turns_a_fisheye_into_the_cloud_plane():
    camera, lens = Camera((640, 480), "fisheye"), Lens(0.75, Horizon(0.5, 0.5, 0.36))
    picture = np.array([camera.project(complex(x, 0.7)) for x in np.linspace(-2, 2, 9)])
    plane = lens.picture_to_plane(picture)
    np.testing.assert_allclose(np.diff(plane, 2, axis=0), 0, atol=0.02)
    np.testing.assert_allclose(lens.plane_to_picture(plane), picture, atol=1e-4)


@pytest.mark.parametrize(
    "camera",
    [Camera(), Camera(mono=True, exposure=0.3), Camera(cast=(1.1, 0.7, 1.2), hunting=0.2)],
    ids=["plain", "dim mono", "hunting magenta"],
)
def test_the_cloud_map_matches_the_true_one(camera):
    sky = cumulus_sky(7, camera)
    report = reports_of(frames_of(sky, 240, 8))[-1]
    seen = report.scene.cloud_map()
    true = resize(sky.cloud_map(report.frame.time_s), seen.shape)
    assert (seen[true > 0.8] < 0.5).mean() < (0.15 if camera.mono else 0.1)
    assert (seen[true < 0.02] > 0.5).mean() < 0.05


def test_a_reported_exposure_is_divided_out():
    frames = frames_of(cumulus_sky(22, cover=0), 80)
    halved = frames_of(cumulus_sky(22, Camera(exposure=0.5), cover=0), 40, start_s=80)
    told = [replace(frame, exposure=2e-4) for frame in frames[:20]]
    told += [replace(frame, exposure=1e-4) for frame in halved]
    for report in reports_of(told)[20:]:
        assert report.forecast.csi.min() > 0.8


def test_walls_trees_and_text_are_learned_and_the_sky_is_left():
    camera = Camera(obstacles=True)
    report = reports_of(frames_of(cumulus_sky(7, camera), 600, 10))[-1]
    learned = report.scene.sky_mask()
    assert learned[camera.sky_mask].mean() > 0.9
    assert learned[~camera.sky_mask].mean() < 0.25


def test_a_mask_picture_hides_what_is_black_even_the_sun(tmp_path):
    sky = cumulus_sky(22, cover=0)
    x, y = sky.sun_position(0)
    mask = cv2.circle(np.full((480, 640), 255, "u1"), (round(640 * x), round(480 * y)), 80, 0, -1)
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    report = reports_of(frames_of(sky, 60), sky={"mask": tmp_path / "mask.png"})[-1]
    assert report.status is Status.NO_SUN
    assert (report.scene.sky_mask() == (mask[::2, ::2] > 0)).mean() > 0.98


def test_the_plane_follows_a_low_sun_and_keeps_its_wind():
    sky = replace(cumulus_sky(7, Camera((480, 480), "fisheye")), sun_start=1.9 + 0j)
    reports = reports_of(frames_of(sky, 200, 8))
    assert reports[-1].scene.lens.centre == pytest.approx((1.9, 0), abs=0.3)
    assert min(reach_s for _, reach_s in reports[-1].scene.reach_s()) > 300
    for report in reports:
        if report.forecast:
            assert report.wind.velocity_per_s == pytest.approx(
                sky.wind_at_sun(report.frame.time_s), abs=0.25 * np.hypot(*sky.wind_at_sun(0))
            )


def test_dirt_beside_a_clear_sun_raises_no_warning_before_it_has_been_learned():
    sky = cumulus_sky(22, cover=0)
    x, y = np.rint(np.array(sky.sun_position(0)) * (320, 240)).astype(int).tolist()
    smear = cv2.circle(np.zeros((240, 320, 3), "u1"), (x, y), 45, (25, 50, 60), 24)
    smear = cv2.GaussianBlur(smear, (0, 0), 3)
    reports = reports_of(repaint(frames_of(sky, 32, 2), lambda pixels: cv2.add(pixels, smear)))
    assert not reports[-1].forecast.warning


def test_with_its_glare_removed_a_hazy_lens_shows_the_clouds_near_the_sun():
    camera = Camera(optics=Optics(skirt=0.8, halo=0.5), exposure=0.5)
    sky = cumulus_sky(7, camera)
    report = reports_of(frames_of(sky, 40, 4, start_s=200))[-1]
    relief = report.scene.cloud_state.sky.relief
    true = resize(sky.cloud_map(report.frame.time_s), relief.shape)
    from_sun_px = distances_px(np.array(report.sun.position) * relief.shape[::-1], relief.shape)
    near = (from_sun_px < 35) & np.isfinite(report.scene.cloud_map())
    assert np.quantile(np.abs(relief[near & (true < 0.02)]), 0.9) < 0.03
    assert np.median(np.abs(relief[near & (true > 0.5)])) > 0.05
