import cv2
import numpy as np
import pytest

from sunahead.clouds.wind import WindEstimator
from sunahead.frame import Frame
from sunahead.pictures.decode import read_picture
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import SHAPE, cloud_map, frames_of, puff, reports_of


def assert_same_wind(found, true, share, degrees):
    ratio = complex(*found) / complex(*true)
    assert abs(ratio) == pytest.approx(1, abs=share)
    assert np.angle(ratio, deg=True) == pytest.approx(0, abs=degrees)


@pytest.mark.parametrize("interval_s", [2, 30])
@pytest.mark.parametrize("heading_deg", [0, 50, 135, 200, 290])
def test_a_real_frame_shifted_by_a_known_flow(skies, heading_deg, interval_s):
    picture = read_picture(min((skies / "pi-wide-10s/frames").glob("14_20_*")))
    velocity_px_s = 0.9 * np.array(
        [np.cos(np.radians(heading_deg)), np.sin(np.radians(heading_deg))]
    )
    frames = []
    for time_s in range(0, 121, interval_s):
        move = np.column_stack([np.eye(2), velocity_px_s * (time_s - 60)])
        pixels = cv2.warpAffine(picture, move, (640, 480), borderMode=cv2.BORDER_REFLECT)
        frames.append(Frame(pixels, time_s, time_s))
    # Not at the sun: that is moved too, and ends up beside the mirrored border.
    wind = reports_of(frames, sky={"lens": "plain"})[-1].scene.cloud_state.wind
    assert_same_wind(wind.at(np.array([[80, 60]]))[0] * 640 / 160, velocity_px_s, 0.03, 2)


@pytest.mark.parametrize("camera", [Camera(), Camera((480, 480), "fisheye")], ids=lambda c: c.lens)
def test_evolving_clouds_through_either_lens(camera):
    sky = cumulus_sky(7, camera, speed_m_s=7)
    report = reports_of(frames_of(sky, 200, 8))[-1]
    found, true = report.wind.velocity_per_s, sky.wind_at_sun(192)
    assert_same_wind(np.multiply(found, camera.size), np.multiply(true, camera.size), 0.08, 5)


def test_a_shear_is_served_as_a_field():
    def sky(time_s):
        upper = sum(puff(x + 0.3 * time_s, 20) for x in range(-40, 160, 40))
        return cloud_map(
            time_s, upper + sum(puff(x + 0.1 * time_s, 100) for x in range(0, 160, 40))
        )

    estimator = WindEstimator(SHAPE)
    for time_s in range(10, 100, 10):
        estimator.update(sky(time_s - 10), sky(time_s), 10)
    winds = estimator.wind.at(np.array([[80, 20], [80, 100]]))
    np.testing.assert_allclose(winds, [[0.3, 0], [0.1, 0]], atol=0.03)


def test_a_clear_sky_has_no_wind():
    estimator = WindEstimator(SHAPE)
    estimator.update(*(cloud_map(time_s, np.zeros(SHAPE, "f4")) for time_s in (0, 10)), 10)
    assert not estimator.wind.known
    assert not estimator.wind.velocity_px_s.any()
