"""A real place's sun, deep clouds and a tilted camera in the simulator."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from sunahead_hil.simulator import Camera, TrueSun, cumulus_sky, lone_cloud_sky

HOUR_S = 3600
FISHEYE = Camera((160, 160), "fisheye")
# At Greenwich the sun rises at 08:03 on this day, stands 15.1° high at 11:58 and sets at 15:53.
MIDWINTER = TrueSun(51.48, 0, datetime.fromisoformat("2026-12-21T00:00Z").timestamp())
MIDSUMMER = replace(MIDWINTER, start_unix_s=MIDWINTER.start_unix_s - 183 * 24 * HOUR_S)


def drawn_sun(sky, time_s):
    pixels = sky.render(time_s)[0].pixels
    row, column = np.argwhere(pixels.min(axis=2) > 250).mean(axis=0) + 0.5
    return column / pixels.shape[1], row / pixels.shape[0]


def test_the_sun_rises_and_sets_when_the_almanac_says():
    minutes_up = [m for m in range(24 * 60) if MIDWINTER.elevation_deg(60 * m) > -0.27]
    assert (minutes_up[0], minutes_up[-1]) == pytest.approx((8 * 60 + 3, 15 * 60 + 53), abs=2)
    assert MIDWINTER.elevation_deg(12 * HOUR_S) == pytest.approx(15.1, abs=0.1)


def test_with_north_at_the_top_the_morning_sun_is_on_the_left_and_the_noon_sun_below():
    sky = cumulus_sky(0, FISHEYE, cover=0, true_sun=MIDSUMMER)
    assert drawn_sun(sky, 7.4 * HOUR_S) == pytest.approx((0.18, 0.5), abs=0.02)
    assert drawn_sun(sky, 12 * HOUR_S) == pytest.approx((0.5, 0.5 + 0.48 * 28 / 90), abs=0.01)
    frame, _ = sky.render(60)
    assert frame.dated and frame.unix_s == MIDSUMMER.start_unix_s + 60


def test_the_light_dims_and_reddens_toward_the_horizon_and_the_night_is_dark():
    sky = cumulus_sky(1, FISHEYE, cover=1, true_sun=MIDSUMMER)
    noon, evening, night = (
        sky.render(hour * HOUR_S)[0].pixels[60:100, 60:100].mean(axis=(0, 1))
        for hour in (12, 19.7, 23)
    )
    assert noon.mean() > 1.2 * evening.mean() > 20 * night.mean()
    assert evening[2] / evening[0] > 1.2 * noon[2] / noon[0]


def test_deep_clouds_shade_a_low_sun_more_often_than_a_high_one():
    def shaded_share(rise, distance):
        sky = cumulus_sky(1, rise=rise)
        ring = distance * np.exp(1j * np.linspace(0, 6.28, 200))
        return np.mean([sky.csi_through(ring, time_s) < 0.5 for time_s in range(0, 9000, 600)])

    assert shaded_share(0, 3) == pytest.approx(shaded_share(0, 0.5), abs=0.08)
    assert shaded_share(0.3, 3) > shaded_share(0.3, 0.5) + 0.2


@pytest.mark.parametrize("lens", ["plain", "fisheye"])
def test_a_tilted_camera_has_its_aim_in_the_middle_and_the_ground_below(lens):
    sky = cumulus_sky(1, cover=0, true_sun=MIDWINTER)
    sky = replace(sky, camera=Camera(lens=lens, aim=sky.sun_point(12 * HOUR_S)))
    assert drawn_sun(sky, 12 * HOUR_S) == pytest.approx((0.5, 0.5), abs=0.01)
    assert drawn_sun(sky, 13 * HOUR_S) == pytest.approx(sky.sun_position(13 * HOUR_S), abs=0.01)
    assert sky.camera.sky_mask[60, 160] and not sky.camera.sky_mask[200, 160]


def test_a_seed_gives_the_shadows_that_it_gave_in_the_first_release():
    camera = Camera((160, 120), "fisheye", obstacles=True, jpeg_quality=None)
    skies = cumulus_sky(1, replace(camera, lens="plain")), cumulus_sky(2, camera, layers=2)
    found = [
        (
            np.nanmean(sky.cloud_map(371.5)),
            np.mean([sky.csi(time_s) for time_s in range(0, 1200, 20)]),
            sky.csi(371.5),
        )
        for sky in (*skies, lone_cloud_sky("grow", 30, camera=camera))
    ]
    released = [[0.219, 0.733, 1.0], [0.297, 0.76, 1.0], [0.011, 0.888, 0.304]]
    assert np.array(found) == pytest.approx(np.array(released), abs=0.002)
