"""No real camera passes for a dead one, and real water on a dome is told from real cloud."""

from contextlib import suppress

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.pictures.decode import BadPicture, read_picture
from sunahead.pictures.validation import PictureValidator
from sunahead.recordings.recording import open_recording
from sunahead.report import CameraCondition
from sunahead.sky.health import CameraMonitor
from sunahead.sky.view import Viewer


@pytest.mark.parametrize(
    "name",
    ["pi-wide-10s", "fisheye-3s", "fisheye-layers-60s", "fisheye-measured", "shadow-band-30s"],
)
def test_no_picture_of_a_real_recording_is_skipped(skies, name):
    interval_s = {"fisheye-3s": 3, "shadow-band-30s": 30}.get(name)
    assert all(entry.frame for entry in open_recording(skies / name, interval_s))


def held(path, count):
    """At 640 pixels across, with fresh noise of one grey level."""
    picture, rng = read_picture(path), np.random.default_rng(0)
    picture = cv2.resize(picture, (640, 640 * picture.shape[0] // picture.shape[1]))
    noise = np.rint(rng.standard_normal(picture.size + count, np.float32)).astype(np.int16)
    for start in range(count):
        yield cv2.add(
            picture, noise[start:][: picture.size].reshape(picture.shape), dtype=cv2.CV_8U
        )


def test_a_still_with_fresh_noise_is_live(skies):
    for path in sorted((skies / "stills").glob("*/*.jpg"))[::3]:
        validator, passed = PictureValidator(), 0
        for number, pixels in enumerate(held(path, 4)):
            with suppress(BadPicture):
                validator.check(pixels, 2 * number)
                passed += 1
        assert passed == 4, path.name


def is_wet(path):
    viewer, monitor = Viewer(Config().sky, None), CameraMonitor()
    for number, pixels in enumerate(held(path, 2)):
        view = viewer.look(Frame(pixels, 10 * number, 0))
        condition = monitor.assess(view, None, 1.0, view.viewport.sky, is_full_day=True)
    return condition is CameraCondition.WET


def test_real_drops_are_flagged_and_real_clouds_that_stand_still_are_not(skies):
    assert all(
        map(is_wet, sorted((skies / "stills" / "odd-skies").glob("ikarus_2024-09-[01]*"))[1:4])
    )
    assert not any(map(is_wet, sorted((skies / "stills" / "clear-sun").glob("*.jpg"))[::3]))
    assert not any(map(is_wet, sorted((skies / "fisheye-layers-60s" / "frames").iterdir())[::5]))
    # This camera's dome is dusty, and the dust glints round the sun.
    dusty = sorted((skies / "stills" / "cloud-masks").glob("*.jpg"))[::4]
    assert np.mean([is_wet(path) for path in dusty]) <= 0.2
