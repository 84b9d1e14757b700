"""What holds for the pipeline as a whole."""

import pickle
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from sunahead.config import Config
from sunahead.daemon.state_file import load_state, save_state
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.report import Reference
from sunahead.status import Flag, Status
from sunahead_hil.simulator import Camera, cumulus_sky
from support.sky import frames_of, repaint, reports_of

SKY = cumulus_sky(7, Camera(obstacles=True))
LEARNED_S = 600


@pytest.fixture(scope="module")
def frames():
    return frames_of(SKY, LEARNED_S + 200, 10)


@pytest.fixture(scope="module")
def saved(frames, tmp_path_factory):
    pipeline, path = Pipeline(Config()), tmp_path_factory.mktemp("state") / "learned.npz"
    reports_of(frames[:60], pipeline)
    save_state(path, pipeline.state())
    return path


def restarted(path):
    pipeline = Pipeline(Config())
    pipeline.restore(load_state(path))
    return pipeline


def test_the_same_frames_give_the_same_forecasts_whatever_runs_beside(frames):
    alone = reports_of(frames[:30])
    compared = reports_of(frames[:30], Pipeline(Config(), compare=True))
    for one, other in zip(alone[10:], compared[10:], strict=True):
        np.testing.assert_array_equal(one.forecast.csi, other.by_method["blend"].csi)


def test_a_report_is_not_changed_by_later_frames(frames):
    pipeline = Pipeline(Config())
    report = reports_of(frames[:30], pipeline)[-1]
    reports_of(frames[30:60], pipeline)
    fresh = reports_of(frames[:30])[-1]
    np.testing.assert_array_equal(
        report.scene.forecast_picture(90), fresh.scene.forecast_picture(90)
    )


@pytest.mark.parametrize("copy", [deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_a_pipeline_goes_on_as_the_original_does(frames, copy):
    def last_report(pipeline, frames):
        return [pipeline.process(each, reference=Reference("dni", 800)) for each in frames][-1]

    pipeline = Pipeline(Config())
    last_report(pipeline, frames[:15])
    copied, original = (last_report(each, frames[15:20]) for each in (copy(pipeline), pipeline))
    np.testing.assert_array_equal(copied.forecast.csi, original.forecast.csi)
    np.testing.assert_array_equal(copy(copied).scene.cloud_mask(), original.scene.cloud_mask())


def test_what_was_learned_survives_a_restart(frames, saved):
    cold, warm = reports_of(frames[60:72])[-1], reports_of(frames[60:72], restarted(saved))[-1]
    assert Flag.LEARNING in cold.flags and not cold.skill
    assert Flag.LEARNING not in warm.flags and warm.skill[120] > 0.2


def test_trying_another_method_keeps_the_record_of_blend(frames, saved):
    other = Pipeline(Config.model_validate({"forecast": {"method": "frozen"}}))
    other.restore(load_state(saved))
    reports_of(frames[60:66], other)
    again = Pipeline(Config())
    again.restore(other.state())
    record = load_state(saved)["blend.regression"]
    assert record.any()
    np.testing.assert_array_equal(again.state()["blend.regression"], record)


def test_the_map_the_wind_and_the_dmd_are_new_in_every_frame():
    scenes = [report.scene for report in reports_of(frames_of(SKY, 50, 2))[12:]]
    for before, after in pairwise(scenes):
        assert not np.array_equal(before.cloud_map(), after.cloud_map(), equal_nan=True)
        assert before.wind().velocity_per_s != after.wind().velocity_per_s
        assert after.eigenvalues().shape[1] == 3 and len(after.eigenvalues())
        assert not np.array_equal(before.eigenvalues(), after.eigenvalues())


def test_nothing_is_verified_before_the_sun_is_found():
    pipeline = Pipeline(Config())
    reports = reports_of(frames_of(cumulus_sky(23, cover=1), 200, 8), pipeline)
    assert reports[-1].status is Status.NO_SUN and reports[-1].cloud_cover > 0.1
    assert not pipeline.state()["blend.minutes"].any()


@pytest.mark.parametrize("file", ["learned-v1.npz", "learned-v1-with-sun-track.npz"])
def test_the_first_format_still_opens_whole(file):
    state = load_state(Path(__file__).with_name(file))
    pipeline = Pipeline(Config())
    pipeline.restore(state)
    assert state["blend.minutes"].any() and state["sky.mask"].any()
    # These two are of a reference, and tests/power/test_saved.py follows that to its new place.
    moved = {"blend.lag_covariances", "blend.picture_errors", "blend.sun_products"}
    # These belong to the maps and the weights that the cloud network has replaced.
    outdated = {"blend.error_products", "exposure.gain", "sky.clear_ratio", "sky.means"}
    kept = pipeline.state()
    for name in state.keys() - moved - outdated:
        np.testing.assert_array_equal(kept[name], state[name])
    np.testing.assert_array_equal(kept["sky.means"][:2], state["sky.means"][:2])


@pytest.mark.parametrize(
    "move",
    [np.fliplr, lambda pixels: np.roll(pixels, 12, axis=1), lambda pixels: pixels[:180]],
    ids=["turned over", "nudged", "another sensor"],
)
def test_only_another_camera_costs_the_forecasts_record(frames, saved, move):
    moved = repaint(frames[60:], move)
    report = reports_of(moved, restarted(saved))[-1]
    is_another_camera = moved[0].pixels.shape != frames[0].pixels.shape
    assert report.forecast and (Flag.LEARNING in report.flags) == is_another_camera


def test_a_camera_knocked_while_running_finds_the_sun_again():
    sky = cumulus_sky(22, cover=0)
    frames = frames_of(sky, 500, 10)
    report = reports_of(frames[:20] + repaint(frames[20:], lambda pixels: pixels[::-1, ::-1]))[-1]
    assert report.sun.position == pytest.approx(1 - np.array(sky.sun_position(490)), abs=0.005)
    assert report.forecast.csi.min() > 0.9


@pytest.mark.parametrize("method", ["blend", "dmd"])
def test_a_failed_fit_falls_back_and_says_so(frames, monkeypatch, method):
    def fail(*_):
        raise np.linalg.LinAlgError

    pipeline = Pipeline(Config.model_validate({"forecast": {"method": method}}))
    reports_of(frames[:20], pipeline)
    with monkeypatch.context() as patch:
        patch.setattr(np.linalg, "eig", fail)
        report = reports_of(frames[20:22], pipeline)[-1]
    assert report.status is Status.DEGRADED and Flag.FIT_FAILED in report.flags
    assert ((report.forecast.csi >= 0) & (report.forecast.csi <= 1)).all()
    assert reports_of(frames[22:24], pipeline)[-1].status is Status.OK


def test_identical_frames_give_a_bounded_forecast(frames):
    still = [replace(frames[0], time_s=time_s) for time_s in np.arange(0.0, 60, 2)]
    csi = reports_of(still)[-1].forecast.csi
    assert ((csi >= 0) & (csi <= 1)).all()


@pytest.mark.parametrize("shape", [(240, 320, 3), (32, 32), (32, 640, 3), (700, 40)])
def test_pure_noise_of_any_shape_is_no_sun(shape):
    rng = np.random.default_rng(0)
    noise = [Frame(rng.integers(256, size=shape, dtype="u1"), t, t) for t in range(0, 300, 10)]
    assert {report.status for report in reports_of(noise)[10:]} == {Status.NO_SUN}
