"""The simulator is the yardstick for the forecaster, so it is checked against physics alone."""

import cv2
import numpy as np
import pytest

from sunahead_hil.simulator import SHADE_DUE_S, Camera, cumulus_sky, lone_cloud_sky

SMALL = Camera((160, 120))


def at(picture, position):
    return picture[int(position[1] * picture.shape[0]), int(position[0] * picture.shape[1])]


def shaded_pixels(sky, time_s):
    return np.argwhere(sky.cloud_map(time_s) > 0.5)


def test_a_frame_depends_only_on_the_seed_and_its_time():
    *_, (last, csi) = cumulus_sky(3, SMALL).frames(10, 2)
    alone, alone_csi = cumulus_sky(3, SMALL).render(8)
    assert np.array_equal(last.pixels, alone.pixels)
    assert csi == alone_csi == pytest.approx(cumulus_sky(3, SMALL).csi(8), abs=1e-4)
    assert not np.array_equal(alone.pixels, cumulus_sky(4, SMALL).render(8)[0].pixels)


@pytest.mark.parametrize("lens", ["plain", "fisheye"])
def test_the_sun_is_drawn_where_the_truth_says_and_drifts(lens):
    sky = cumulus_sky(2, Camera(lens=lens), cover=0)
    for time_s in (0, 3600):
        frame, csi = sky.render(time_s)
        row, column = np.argwhere(frame.pixels.min(axis=2) > 245).mean(axis=0) + 0.5
        assert csi == 1
        assert (column / 320, row / 240) == pytest.approx(sky.sun_position(time_s), abs=0.003)
    assert np.hypot(*np.subtract(sky.sun_position(0), sky.sun_position(3600))) > 0.05


def test_true_csi_is_the_cloud_map_at_the_sun():
    sky = cumulus_sky(5, layers=2)
    times_s = range(0, 1800, 60)
    csi = np.array([sky.csi(t) for t in times_s])
    mapped = np.array([1 - at(sky.cloud_map(t), sky.sun_position(t)) for t in times_s])
    assert csi.min() < 0.1 < 0.9 < csi.max()
    assert np.abs(csi - mapped).mean() < 0.03


@pytest.mark.parametrize("heading_deg", [0, 130, 250])
def test_clouds_move_with_the_stated_wind(heading_deg):
    sky = cumulus_sky(1, speed_m_s=6, heading_deg=heading_deg)
    shift, _ = cv2.phaseCorrelate(sky.cloud_map(0), sky.cloud_map(20))
    assert shift == pytest.approx(20 * np.multiply(sky.wind_at_sun(0), (320, 240)), abs=0.6)


def test_clouds_are_born_and_dissolve_in_calm_air():
    sky = cumulus_sky(1, SMALL, speed_m_s=0)
    first, soon, later = (sky.cloud_map(time_s) > 0.5 for time_s in (0, 10, 600))
    assert (first != soon).mean() < 0.03
    assert (first & ~later).mean() > 0.05 < (later & ~first).mean()


@pytest.mark.parametrize("cover", [0, 0.2, 0.6, 1])
def test_cover_is_the_share_in_shade(cover):
    maps = [cumulus_sky(s, SMALL, cover=cover).cloud_map(t) for s in range(4) for t in (0, 900)]
    assert np.mean(np.array(maps) > 0.5) == pytest.approx(cover, abs=0.08)


def test_near_the_sun_thin_cloud_is_brighter_than_clear_sky_and_thick_cloud_darker():
    clear, cloudy = (cumulus_sky(1, cover=cover) for cover in (0, 0.5))
    thin, thick = [], []
    for time_s in range(0, 1800, 120):
        x, y = np.multiply(clear.sun_position(time_s), (320, 240))
        distance = np.hypot(np.arange(320) - x, np.arange(240)[:, None] - y)
        ring, opacity = (distance > 9) & (distance < 16), cloudy.cloud_map(time_s)
        gain = cloudy.render(time_s)[0].pixels.mean(2) - clear.render(time_s)[0].pixels.mean(2)
        thin += gain[ring & (opacity > 0.4) & (opacity < 0.8)].tolist()
        thick += gain[ring & (opacity > 0.9999)].tolist()
    assert np.mean(thin) > 15
    assert np.mean(thick) < -15


@pytest.mark.parametrize("heading_deg", [20, 90, 215])
class TestLoneCloud:
    @pytest.mark.parametrize("fate", ["steady", "grow"])
    def test_shade_comes_when_due(self, fate, heading_deg):
        sky = lone_cloud_sky(fate, heading_deg, camera=SMALL)
        onset_s = next(time_s for time_s in range(330, 420, 2) if sky.csi(time_s) < 0.5)
        assert onset_s == pytest.approx(SHADE_DUE_S, abs=4)
        first, later = shaded_pixels(sky, 0), shaded_pixels(sky, 300)
        assert (first > 0).all() and (first < (119, 159)).all()
        growth = len(later) / len(first)
        assert growth > 1.6 if fate == "grow" else growth == pytest.approx(1, abs=0.1)

    @pytest.mark.parametrize("fate", ["dissolve", "pass-by"])
    def test_no_shade_comes(self, fate, heading_deg):
        sky = lone_cloud_sky(fate, heading_deg, camera=SMALL)
        assert min(sky.csi(time_s) for time_s in range(300, 600, 10)) > 0.99

    def test_the_dissolving_cloud_shrinks_from_the_start_yet_lasts(self, heading_deg):
        sky = lone_cloud_sky("dissolve", heading_deg, camera=SMALL)
        areas = [len(shaded_pixels(sky, time_s)) for time_s in (0, 30, 200, 350)]
        assert areas[0] > areas[1] > areas[2] > areas[3] == 0


def test_camera_faults_change_the_picture_and_not_the_truth():
    def render(**faults):
        return list(cumulus_sky(1, Camera((160, 120), **faults)).frames(20))

    def levels(frames):
        return np.array([frame.pixels.mean() for frame, _ in frames])

    plain, hunting = render(), render(hunting=0.2)
    assert [csi for _, csi in plain] == [csi for _, csi in hunting]
    assert np.diff(levels(hunting)).std() > 10 * np.diff(levels(plain)).std()
    assert levels(render(exposure=0.2)).mean() < 0.55 * levels(plain).mean()
    assert render(mono=True)[0][0].pixels.shape == (120, 160)
    assert render(obstacles=True)[0][0].pixels[70, 155].min() > 225
