"""The Raspberry Pi camera, against picamera2's real signatures, and its exposure control."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from sunahead.camera.exposure import SlowExposure, suited_exposure
from sunahead.camera.sources import make_source
from sunahead.camera.sources.base import CameraFault
from sunahead.config.camera import CameraSettings
from sunahead.status import Flag
from support.camera import capturing, take, wait_for
from support.pi_camera import Sensor, expose, real_picamera2


@pytest.fixture(scope="module")
def picamera2():
    with real_picamera2() as module:
        yield module


@pytest.fixture
def sensor(picamera2, monkeypatch):
    sensor = Sensor(picamera2)
    monkeypatch.setattr(picamera2, "Picamera2", sensor.kind)
    return sensor


def opened(**settings):
    source = make_source(CameraSettings(**settings))
    source.open()
    return source


def test_the_full_view_is_chosen_and_everything_automatic_is_off(sensor):
    source = opened(exposure_us=400)
    asked = sensor.camera.create_preview_configuration.call_args.kwargs
    assert asked["sensor"] == {"output_size": (2304, 1296), "bit_depth": 10}
    assert asked["main"] == {"size": (640, 360), "format": "RGB888"}
    assert asked["queue"] is False
    assert sensor.controls == {
        "ExposureTime": 400,
        "AnalogueGain": 1.12,
        "AwbEnable": False,
        "ColourGains": (2.0, 1.6),
        "AfMode": 0,
        "LensPosition": 0.0,
        "FrameDurationLimits": (200_000, 200_000),
    }
    tuning = json.loads(Path(sensor.kind.call_args.kwargs["tuning"]).read_text())
    assert tuning["algorithms"][1] == {"rpi.contrast": {"ce_enable": 0}}

    shot = source.shot()
    assert shot.exposure == pytest.approx(400e-6 * 1.12)
    assert shot.age_s >= 0.15


def test_a_mono_fixed_focus_sensor_with_no_tuning_file_works(sensor, caplog):
    for name in ("AfMode", "LensPosition", "ColourGains", "AwbEnable"):
        del sensor.camera.camera_controls[name]
    sensor.kind.load_tuning_file.side_effect = RuntimeError("Tuning file not found")
    assert opened().shot().exposure > 0
    assert "Adaptive contrast stays on" in caplog.text


@pytest.mark.parametrize("light", [0.1, 1, 20])
def test_the_first_frame_is_already_well_exposed(sensor, light):
    sensor.light = light
    source = opened()
    assert 165 < np.percentile(source.shot().pixels.max(axis=2), 90) < 215
    assert not any(source.shot() and source.flags for _ in range(12))


def test_night_stays_dark(sensor):
    sensor.light = 1e-5
    assert opened().shot().pixels.max() < 10


def test_an_ignored_exposure_is_flagged_and_frames_carry_the_true_one(sensor, caplog):
    sensor.stuck_shutter_us = 900
    source = opened(exposure_us=200)
    shots = [source.shot() for _ in range(20)]
    assert source.flags == Flag.EXPOSURE_IGNORED
    assert shots[-1].exposure == pytest.approx(900e-6 * 1.12)
    assert len(caplog.records) == 1

    sensor.stuck_shutter_us = None
    source.shot()
    assert not source.flags


def test_a_camera_that_goes_silent_is_flushed_closed_and_reopened(sensor):
    with capturing("picamera2", exposure_us=900) as capture:
        take(capture, 20)
        sensor.silent = True
        assert "stopped sending" in wait_for(lambda: capture.health().fault)
        wait_for(lambda: capture.health().reconnects >= 3)
        capture.take(0)
        sensor.silent = False
        take(capture, 1)
    wait_for(lambda: sensor.open_count == 0)
    assert sensor.blocked_closes == 0
    sensor.kind.load_tuning_file.assert_called_once()


def test_a_missing_camera_is_never_constructed_because_that_leaks(sensor):
    sensor.kind.global_camera_info.return_value = []
    with pytest.raises(CameraFault, match="ribbon cable"):
        opened()
    sensor.kind.assert_not_called()


def test_a_camera_that_never_opens_asks_for_a_new_process(sensor):
    sensor.kind.side_effect = RuntimeError("Camera __init__ sequence did not complete.")
    with capturing("picamera2", speed=10_000) as capture:
        wait_for(lambda: capture.health().stuck)
    assert "other program" in capture.health().fault
    assert sensor.kind.call_count == 100


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("ValueError('numpy.dtype size changed')", "pip's numpy"),
        ("ImportError('numpy.core.multiarray failed to import')", "pip's numpy"),
        ("ModuleNotFoundError('libcamera')", "apt install python3-picamera2"),
    ],
)
def test_a_broken_import_names_its_cause(tmp_path, monkeypatch, failure, words):
    (tmp_path / "picamera2.py").write_text(f"raise {failure}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "picamera2", raising=False)
    with pytest.raises(CameraFault, match=words):
        opened()


def exposures_under(lights, step_s=10):
    control = SlowExposure(suited_exposure(expose(0, lights[0], 3e-4), 3e-4), 1e-5, 1e-2)
    history = []
    for step, light in enumerate(lights):
        control.update(expose(step, light, control.exposure), control.exposure, step * step_s)
        history.append(control.exposure)
    return np.array(history)


def test_exposure_does_not_follow_passing_clouds():
    shaded = np.arange(360) % 60 >= 20  # seven minutes of every ten
    assert len(set(exposures_under(np.where(shaded, 0.2, 1.0)))) == 1


@pytest.mark.parametrize("stops", [-4, 4])
def test_exposure_follows_the_day_in_small_steps(stops):
    lights = 2 * 2 ** np.r_[np.linspace(0, stops, 360), np.full(120, stops)]
    history = np.log2(exposures_under(lights))
    assert history[-1] - history[0] == pytest.approx(-stops, abs=0.6)
    assert np.abs(np.diff(history)).max() < 0.06
    assert (np.diff(history) * stops <= 0).all()
