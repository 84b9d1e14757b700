"""A simulated sensor behind an autospec of the real picamera2 classes."""

import sys
import time
from collections import deque
from contextlib import contextmanager
from unittest.mock import MagicMock, create_autospec

import numpy as np
import pytest

from support.camera import picture

_PI_ONLY = "libcamera videodev2 prctl piexif simplejpeg pidng pidng.camdefs pidng.core pykms av"

IMX708_MODES = [
    {"size": (1536, 864), "bit_depth": 10, "crop_limits": (768, 432, 3072, 1728)},
    {"size": (2304, 1296), "bit_depth": 10, "crop_limits": (0, 0, 4608, 2592)},
    {"size": (4608, 2592), "bit_depth": 10, "crop_limits": (0, 0, 4608, 2592)},
]
CONTROLS = {
    "ExposureTime": (26, 0, None),
    "AnalogueGain": (1.12, 16.0, None),
    "FrameDurationLimits": (17_849, 112_015_553, None),
    "AwbEnable": (False, True, None),
    "ColourGains": (0.0, 32.0, None),
    "AfMode": (0, 2, 0),
    "LensPosition": (0.0, 32.0, 1.0),
}


def expose(number, light, exposure):
    """With `light` 1, an exposure of a millisecond gives the picture as it is."""
    linear = (picture(number % 4096) / 255.0) ** 2.2 * light * exposure * 1000
    return (255 * np.minimum(linear, 1) ** (1 / 2.2)).astype(np.uint8)


@contextmanager
def real_picamera2():
    with pytest.MonkeyPatch.context() as patch:
        for name in _PI_ONLY.split():
            patch.setitem(sys.modules, name, MagicMock())
        yield pytest.importorskip("picamera2", reason="pip install --no-deps picamera2")
        for name in [name for name in sys.modules if name.startswith("picamera2")]:
            del sys.modules[name]


class Sensor:
    """Controls land two frames late, and after a timeout `close` blocks unless flushed first."""

    def __init__(self, picamera2):
        self.light, self.frames, self.silent, self.stuck_shutter_us = 1.0, 0, False, None
        self.controls, self.pending_job, self.blocked_closes, self.open_count = {}, False, 0, 0
        self._shutters_us = deque(maxlen=3)
        self._request = create_autospec(picamera2.request.CompletedRequest, instance=True)
        self.kind = kind = create_autospec(picamera2.Picamera2)
        kind.global_camera_info.return_value = [{"Model": "imx708_wide"}]
        kind.find_tuning_algo.side_effect = picamera2.Picamera2.find_tuning_algo
        kind.load_tuning_file.return_value = {
            "version": 2.0,
            "algorithms": [
                {"rpi.awb": {"ct_curve": [3000, 0.8, 0.4, 5600, 0.5, 0.625, 7000, 0.4, 0.7]}},
                {"rpi.contrast": {"ce_enable": 1}},
            ],
        }
        self.camera = camera = kind.return_value
        kind.side_effect = self._construct
        camera.camera_properties = {"Model": "imx708_wide"}
        camera.sensor_modes, camera.camera_controls = IMX708_MODES, dict(CONTROLS)
        camera.set_controls.side_effect = self._set_controls
        camera.captured_request.side_effect = self._captured_request
        camera.cancel_all_and_flush.side_effect = lambda: setattr(self, "pending_job", False)
        camera.close.side_effect = self._close

    def _construct(self, *_, **__):
        self.open_count += 1
        return self.camera

    def _close(self):
        self.open_count -= 1
        self.blocked_closes += self.pending_job

    def _set_controls(self, controls):
        if unknown := set(controls) - set(self.camera.camera_controls):
            raise RuntimeError(f"Control {unknown} is not advertised by libcamera")
        self.controls |= controls

    @contextmanager
    def _captured_request(self, wait=None, flush=None):
        assert wait, "without a timeout, this could block for ever"
        if self.silent:
            self.pending_job = True
            raise TimeoutError
        self.frames += 1
        self._shutters_us.append(self.controls["ExposureTime"])
        shutter_us, gain = (
            self.stuck_shutter_us or self._shutters_us[0],
            self.controls["AnalogueGain"],
        )
        self._request.make_array.return_value = expose(
            self.frames, self.light, shutter_us / 1e6 * gain
        )
        self._request.get_metadata.return_value = {
            "ExposureTime": shutter_us,
            "AnalogueGain": gain,
            "DigitalGain": 1.0,
            "SensorTimestamp": time.monotonic_ns() - 150_000_000,
        }
        yield self._request
