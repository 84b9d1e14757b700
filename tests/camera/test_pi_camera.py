"""The Pi camera, with the real picamera2 over the rig's libcamera, and its exposure control."""

import importlib.util
import os
import sys
from contextlib import ExitStack
from functools import partial
from itertools import count

import numpy as np
import pytest

from sunahead.camera.auto_exposure import TARGET_LEVEL, SlowExposure, ideal_exposure
from sunahead.camera.sources import make_source, pi_device
from sunahead.camera.sources.base import CameraFault, RestartNeeded
from sunahead.config.camera_settings import CameraSettings
from sunahead.status import Flag
from sunahead_hil.rig.pi import libcamera
from sunahead_hil.rig.pi.camera_module import CameraModule
from sunahead_hil.rig.pi.imaging import TUNING_VARIABLE, read_tuning, stock_tuning_path
from sunahead_hil.rig.pi.stack import simulated_pi
from support.camera import capturing, picture, take, wait_for

pytestmark = pytest.mark.filterwarnings("ignore:setDaemon")  # picamera2's own


def expose(number, light, exposure):
    """With `light` 1, an exposure of a millisecond gives the picture as it is."""
    linear = (picture(number % 4096, (96, 54)) / 255.0) ** 2.2 * light * exposure * 1000
    return (255 * np.minimum(linear, 1) ** (1 / 2.2)).astype(np.uint8)


def sensor_in(light=1.0, **properties):
    numbers = count()
    return CameraModule(lambda exposure: expose(next(numbers), light, exposure), **properties)


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(cleanup):
    if not importlib.util.find_spec("picamera2"):
        pytest.skip("pip install --no-deps picamera2")

    def connect(*sensors):
        cleanup.enter_context(simulated_pi(*sensors))
        return sensors[0]

    return connect


@pytest.fixture
def source(cleanup):
    def source(**settings):
        made = make_source(CameraSettings(interval_s=0.02, timeout_s=30, **settings))
        cleanup.callback(made.close)
        return made

    return source


@pytest.fixture
def opened(source):
    def opened(**settings):
        made = source(**settings)
        made.open()
        return made

    return opened


def test_the_full_view_is_chosen_and_everything_automatic_is_off(connect, opened):
    """The stock tuning is, like some real ones, YAML but not JSON."""
    sensor = connect(CameraModule(partial(expose, 2730, 1.0), lowest_gain=1.25))
    shot = opened(exposure_us=800).shot()
    assert shot.exposure == pytest.approx(1e-3)
    assert shot.age_s > 0
    assert shot.pixels.shape == (360, 640, 3)
    scene = picture(2730, (96, 54))
    seen = shot.pixels[3::20, 3::20][1:]
    assert np.abs(seen - scene[::3, ::3][1:].astype(int)).mean() < 2, "uncropped, at gamma 2.2"
    assert sensor.controls["ColourGains"] == (2.0, 1.6)
    assert [sensor.controls[name] for name in ("AwbEnable", "AfMode", "LensPosition")] == [0, 0, 0]
    assert sensor.tuning["rpi.contrast"]["ce_enable"] == sensor.tuning["rpi.alsc"]["n_iter"] == 0


def test_a_mono_sensor_gets_its_own_tuning(connect, opened):
    sensor = connect(sensor_in(model="imx296", mono=True, has_focus_motor=False))
    (camera,) = libcamera.CameraManager().cameras
    assert camera.properties[libcamera.ControlId("ColorFilterArrangement")] == 5, "libcamera's MONO"
    del camera
    assert stock_tuning_path(sensor).name == "imx296_mono.json"
    assert opened().shot().exposure > 0
    assert sensor.tuning["rpi.contrast"]["ce_enable"] == 0


def test_a_sensor_whose_tuning_is_elsewhere_works(connect, opened, monkeypatch, caplog):
    sensor = connect(sensor_in())
    stock = read_tuning(sensor)
    monkeypatch.setattr(libcamera, "read_tuning", lambda _: stock)
    stock_tuning_path(sensor).unlink()
    assert opened().shot().exposure > 0
    assert "Adaptive contrast stays on" in caplog.text


def test_a_changed_tuning_that_libcamera_refuses_is_given_up(connect, source, monkeypatch, caplog):
    def stock_only(sensor):
        return None if TUNING_VARIABLE in os.environ else read_tuning(sensor)

    connect(sensor_in())
    monkeypatch.setattr(libcamera, "read_tuning", stock_only)
    camera = source()
    with pytest.raises(CameraFault):
        camera.open()
    camera.close()
    camera.open()
    assert camera.shot().exposure > 0
    assert "refuses the changed tuning" in caplog.text


def test_a_webcam_is_passed_over_and_is_named_when_it_is_all_there_is(connect, source):
    ribbon = sensor_in()
    connect(sensor_in(model="HD Webcam", usb=True), ribbon)
    for camera in (source(), source()):
        ribbon.is_plugged_in = lambda: False
        with pytest.raises(CameraFault, match="/dev/video0"):
            camera.open()
        camera.close()
        ribbon.is_plugged_in = lambda: True
        camera.open()
        assert ribbon.in_use
        camera.close()


def test_a_new_capture_waits_for_the_old_one_and_keeps_the_tuning(connect):
    sensor = connect(sensor_in())
    with capturing("picamera2", timeout_s=30) as old:
        take(old, 1)
        with capturing("picamera2", timeout_s=30) as new:
            old.stop()
            take(new, 1)
            assert new.health().reconnects == 0
            assert sensor.tuning["rpi.contrast"]["ce_enable"] == 0
    wait_for(lambda: old.stop() and new.stop())


@pytest.mark.parametrize("light", [0.05, 1, 6])
def test_the_first_frame_is_already_well_exposed(connect, opened, light):
    connect(sensor_in(light))
    camera = opened()
    level = np.percentile(camera.shot().pixels.max(axis=2), 90)
    assert level == pytest.approx(TARGET_LEVEL, rel=0.15)
    assert not any(camera.shot() and (camera.flags or camera.filter_stops) for _ in range(12))


def test_night_stays_dark(connect, opened):
    connect(sensor_in(1e-5))
    assert opened().shot().pixels.max() < 10


def test_a_shutter_that_can_go_no_shorter_asks_for_a_filter(connect):
    right_s = ideal_exposure(expose(0, 1, 3e-4), 3e-4, TARGET_LEVEL)
    sensor = CameraModule(partial(expose, 0, 1), shortest_us=round(4e6 * right_s), lowest_gain=1.0)
    connect(sensor)
    with capturing("picamera2", timeout_s=30) as capture:
        assert wait_for(lambda: capture.health().filter_stops) == pytest.approx(2, abs=0.3)
    wait_for(capture.stop)


def test_an_ignored_exposure_is_flagged_and_frames_carry_the_true_one(connect, opened, caplog):
    sensor = connect(sensor_in(stuck_shutter_us=900))
    camera = opened(exposure_us=200)
    shots = [camera.shot() for _ in range(20)]
    assert camera.flags == Flag.EXPOSURE_IGNORED
    assert shots[-1].exposure == pytest.approx(900e-6 * 1.12)
    assert len(caplog.records) == 1

    sensor.stuck_shutter_us = None
    wait_for(lambda: camera.shot() and not camera.flags)


def test_a_camera_that_goes_silent_is_closed_and_found_again(connect, caplog):
    sensor = connect(sensor_in())
    with capturing("picamera2", exposure_us=900, timeout_s=0.5) as capture:
        take(capture, 1)
        sensor.is_plugged_in = lambda: False
        wait_for(lambda: "ribbon cable" in (capture.health().fault or ""))
        assert "stopped sending" in caplog.text
        capture.take(0)
        sensor.is_plugged_in = lambda: True
        take(capture, 1)
    wait_for(capture.stop)
    assert not sensor.in_use


def test_waiting_for_a_missing_camera_leaks_nothing(connect, source):
    connect(sensor_in(is_plugged_in=lambda: False))
    camera, open_files = source(), []
    for _ in range(4):
        with pytest.raises(CameraFault, match="ribbon cable"):
            camera.open()
        camera.close()
        open_files.append(len(os.listdir("/proc/self/fd")))  # noqa: PTH208
    assert open_files[-1] <= open_files[0]


def test_a_camera_that_never_opens_asks_for_a_new_process(connect, source, monkeypatch):
    monkeypatch.setattr(pi_device, "_MAX_FAILED_OPENS", 2)
    connect(sensor_in(in_use=True))
    camera = source()
    for kind in (CameraFault, RestartNeeded):
        with pytest.raises(CameraFault, match="other program") as caught:
            camera.open()
        camera.close()
        assert caught.type is kind


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("ValueError('numpy.dtype size changed')", "pip's numpy"),
        ("ImportError('numpy.core.multiarray failed to import')", "pip's numpy"),
        ("ModuleNotFoundError('libcamera')", "apt install python3-picamera2"),
    ],
)
def test_a_broken_import_names_its_cause(opened, tmp_path, monkeypatch, failure, words):
    (tmp_path / "picamera2.py").write_text(f"raise {failure}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "picamera2", raising=False)
    with pytest.raises(CameraFault, match=words):
        opened()


def exposures_under(lights, step_s=10):
    control = SlowExposure(
        ideal_exposure(expose(0, lights[0], 3e-4), 3e-4, TARGET_LEVEL), 1e-6, 1e-2
    )
    history = []
    for step, light in enumerate(lights):
        control.update(expose(0, light, control.exposure), control.exposure, step * step_s)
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
