"""A Raspberry Pi camera on a ribbon cable, through picamera2."""

import logging
import time

from sunahead.camera.auto_exposure import SlowExposure
from sunahead.camera.sources.base import CameraFault, Shot, Source
from sunahead.camera.sources.pi_device import PiDevice
from sunahead.camera.sources.pi_setup import Tuning, full_view_configuration, steady_controls
from sunahead.config.camera_settings import CameraSettings
from sunahead.status import NO_FLAGS, Flag

log = logging.getLogger(__name__)

_FIRST_SHUTTER_S = 60e-6
"""About right for a sunny sky."""
_LONGEST_SHUTTER_S = 0.01
"""Enough for the darkest overcast, and short enough that night stays black."""
_SETTLING_FRAMES = 30
"""Each correction takes effect after about five frames, and night needs four corrections."""
_IGNORED_FRAMES = 8
"""A control takes effect after a few frames, so only a longer disagreement counts."""
_IGNORED_RATIO = 1.5


class PiCameraSource(Source):
    def __init__(self, settings: CameraSettings, number: int) -> None:
        self._settings = settings
        self._device = PiDevice(number)
        self._control: SlowExposure | None = None
        self._gain = settings.gain
        self._shutter_us = 0
        self._disagreements = 0

    def open(self) -> None:
        tuning = self._device.open()
        self._device.camera.configure(full_view_configuration(self._device.camera))
        self._start(tuning)

    def shot(self) -> Shot:
        shot = self._capture()
        if shot.exposure:
            self._check_obeyed(shot.exposure)
            if control := self._control:
                control.update(shot.pixels, shot.exposure, time.monotonic() * self._settings.speed)
                self._set_shutter(control.exposure / self._gain)
                self.filter_stops = control.filter_stops
        return shot

    def close(self) -> None:
        self._device.close()

    def _start(self, tuning: Tuning) -> None:
        offered, fixed_us = self._device.camera.camera_controls, self._settings.exposure_us
        shortest_s = max(1, offered["ExposureTime"][0]) / 1e6
        self._gain = max(self._settings.gain, offered["AnalogueGain"][0])
        longest_us = fixed_us or round(_LONGEST_SHUTTER_S * 1e6)
        controls = steady_controls(offered, tuning, self._settings.period_s, longest_us)
        self._device.camera.set_controls({**controls, "AnalogueGain": self._gain})
        self._shutter_us = 0
        if fixed_us:
            self._set_shutter(max(fixed_us / 1e6, shortest_s))
            self._device.camera.start()
            return
        before = self._control.exposure if self._control else _FIRST_SHUTTER_S * self._gain
        control = SlowExposure(before, shortest_s * self._gain, _LONGEST_SHUTTER_S * self._gain)
        self._control = control
        self._set_shutter(control.exposure / self._gain)
        self._device.camera.start()
        for _ in range(_SETTLING_FRAMES):
            shot = self._capture()
            settled = not shot.exposure or control.settle(shot.pixels, shot.exposure)
            self._set_shutter(control.exposure / self._gain)
            if settled:
                break

    def _capture(self) -> Shot:
        try:
            with self._device.camera.captured_request(wait=self._settings.patience_s) as request:
                pixels, metadata = request.make_array("main"), request.get_metadata()
        except TimeoutError:
            raise CameraFault(
                "The camera has stopped sending. If this recurs, reseat or replace its cable."
            ) from None
        gain = metadata.get("AnalogueGain", 1.0) * metadata.get("DigitalGain", 1.0)
        exposure = metadata.get("ExposureTime", 0) / 1e6 * gain
        age_s = (time.monotonic_ns() - metadata.get("SensorTimestamp", 0)) / 1e9
        plausible = 0 <= age_s < self._settings.patience_s
        return Shot(pixels, exposure or None, age_s if plausible else 0.0)

    def _set_shutter(self, shutter_s: float) -> None:
        shutter_us = max(1, round(shutter_s * 1e6))  # 0 would mean automatic
        if shutter_us != self._shutter_us:
            self._shutter_us = shutter_us
            self._device.camera.set_controls({"ExposureTime": shutter_us})

    def _check_obeyed(self, exposure: float) -> None:
        ratio = exposure / (self._shutter_us / 1e6 * self._gain)
        obeyed = 1 / _IGNORED_RATIO < ratio < _IGNORED_RATIO
        self._disagreements = 0 if obeyed else self._disagreements + 1
        if self._disagreements == _IGNORED_FRAMES:
            log.warning(
                "The camera exposes %.2g times as much as it is asked to. Frames are scaled by "
                "its own figures. Upgrade picamera2 and libcamera together.",
                ratio,
            )
        self.flags = Flag.EXPOSURE_IGNORED if self._disagreements >= _IGNORED_FRAMES else NO_FLAGS
