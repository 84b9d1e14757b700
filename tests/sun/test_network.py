"""The network that reads the sun, and its file of weights."""

from pathlib import Path

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.maths.sampling import to_pixels
from sunahead.pipeline import Pipeline
from sunahead.sun.network import SHIPPED_WEIGHTS, Network
from sunahead.sun.patch import RINGS, cut_patch, features, to_levels
from sunahead_hil.simulator import cumulus_sky
from support.sky import frames_of, reports_of

FIRST_FORMAT = Path(__file__).with_name("weights-v1.npz")


def judged(network, cover, turn_rays=0):
    sky = cumulus_sky(22, cover=cover)
    pixels = sky.render(0)[0].pixels
    patch = cut_patch(pixels, to_pixels(np.array(sky.sun_position(0)), pixels.shape))
    levels = to_levels(np.roll(patch, turn_rays, axis=1), 255)
    return network.judge(features(levels[None], np.zeros((1, RINGS), "f4")))


def altered(folder, **changes):
    np.savez(folder / "weights.npz", **dict(np.load(SHIPPED_WEIGHTS)) | changes)
    return folder / "weights.npz"


@pytest.mark.parametrize("path", [SHIPPED_WEIGHTS, FIRST_FORMAT], ids=["shipped", "version 1"])
def test_it_tells_a_clear_sun_from_overcast(path):
    network = Network.load(path)
    clear, overcast = judged(network, cover=0), judged(network, cover=1)
    assert clear.csi > 0.9 and clear.sun_log_odds > 2
    assert overcast.csi < 0.1
    assert path.stat().st_size < 200_000


def test_it_does_not_matter_which_way_up_the_camera_is():
    network = Network.load()
    np.testing.assert_allclose(judged(network, 0.5, 8), judged(network, 0.5), atol=1e-4)


def test_the_config_names_other_weights(tmp_path):
    output = np.load(SHIPPED_WEIGHTS)["output"] * [0, 1]  # Now every CSI is a half.
    settings = {"weights": altered(tmp_path, output=output)}
    report = reports_of(frames_of(cumulus_sky(22, cover=0), 60), sky=settings)[-1]
    assert report.forecast.csi[0] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "Upgrade sunahead"),
        ({"hidden": np.zeros((3, 3))}, "damaged"),
        ({"output": np.full((33, 2), np.nan)}, "damaged"),
        ({"padding": np.zeros(1_000_000)}, "not a file of weights"),
        ({"output": np.array([None])}, "not a file of weights"),
    ],
)
def test_weights_that_do_not_fit_are_refused(tmp_path, changes, message):
    with pytest.raises(UserError, match=message):
        Network.load(altered(tmp_path, **changes))


def test_a_missing_or_foreign_file_is_refused_with_the_cure(tmp_path):
    (tmp_path / "notes.npz").write_text("not weights")
    for name in ("missing.npz", "notes.npz"):
        with pytest.raises(UserError, match="sunahead-hil train"):
            Pipeline(Config.model_validate({"sky": {"weights": tmp_path / name}}))
