"""Opens and closes a Pi camera any number of times in one process.

libcamera lists its cameras and reads their tuning once, as it starts, and runs for as long as
anything refers to it. picamera2 keeps such a reference, and names the tuning in a variable of the
environment that it leaves set. So each opening restarts libcamera, and cleans up after picamera2.
"""

import atexit
import gc
import logging
import os
import threading
from typing import Any

import numpy as np

from sunahead.camera.sources.base import CameraFault, RestartNeeded
from sunahead.camera.sources.pi_setup import Tuning, steady_tuning

log = logging.getLogger(__name__)

_TUNING_VARIABLE = "LIBCAMERA_RPI_TUNING_FILE"
_MONO_ARRANGEMENT = 5
"""MONO in libcamera's property_ids_draft.yaml."""
_HAND_OVER_S = 30.0
_MAX_FAILED_OPENS = 100
"""picamera2 loses a file descriptor each time that its constructor fails."""

_libcamera_in_use = threading.Lock()
"""After a reload, the new capture starts while the old one may still be closing the camera."""


class PiDevice:
    def __init__(self, number: int) -> None:
        self.camera: Any = None
        """picamera2's own object, while it is open."""
        self._number = number
        self._tuning: Tuning | None = None
        self._holds_libcamera = False
        self._failed_opens = 0

    def open(self) -> Tuning:
        """Gives the tuning that is in use. Call `close` afterwards, even if this fails."""
        picamera2 = _import_picamera2()
        self._holds_libcamera = _libcamera_in_use.acquire(timeout=_HAND_OVER_S)
        if not self._holds_libcamera:
            raise CameraFault("The camera is still being closed after a reload. Wait a minute.")
        _stop_libcamera(picamera2)
        if not self._is_listed(picamera2):
            raise CameraFault(
                "No camera is connected. Switch off, reseat the ribbon cable at both ends, and "
                "check with `rpicam-hello --list-cameras`."
            )
        self._tuning = self._tuning or self._choose_tuning(picamera2)
        _stop_libcamera(picamera2)
        try:
            self._construct(picamera2, self._tuning)
        except CameraFault:
            if self._tuning.document and not self._is_listed(picamera2):
                log.warning("Adaptive contrast stays on: libcamera refuses the changed tuning.")
                self._tuning = Tuning(colour_gains=self._tuning.colour_gains)
            raise
        return self._tuning

    def close(self) -> None:
        try:
            self._close_camera()
        finally:
            if self._holds_libcamera:
                self._holds_libcamera = False
                _libcamera_in_use.release()

    def _is_listed(self, picamera2: Any) -> bool:
        return self._number < len(picamera2.global_camera_info())

    def _choose_tuning(self, picamera2: Any) -> Tuning:
        """Only an open camera tells what kind of sensor it has."""
        self._construct(picamera2, Tuning())
        properties = self.camera.camera_properties
        self._close_camera()
        mono = properties["ColorFilterArrangement"] == _MONO_ARRANGEMENT
        return steady_tuning(picamera2, properties["Model"], mono=mono)

    def _construct(self, picamera2: Any, tuning: Tuning) -> None:
        try:
            self.camera = picamera2(self._number, tuning=tuning.document)
        except (RuntimeError, IndexError) as error:
            self._failed_opens += 1
            kind = RestartNeeded if self._failed_opens >= _MAX_FAILED_OPENS else CameraFault
            raise kind(
                f"The camera cannot be opened ({error.__cause__ or error}). Stop any other "
                "program that uses it, and check that the user is in the group video."
            ) from None
        finally:
            os.environ.pop(_TUNING_VARIABLE, None)  # It names a file that is already deleted.
        atexit.unregister(self.camera.close)  # It would hang the exit after a camera timeout.
        if "ColorFilterArrangement" not in self.camera.camera_properties:
            # The Pi camera's cable may be loose, and this other camera may not point at the sky.
            raise CameraFault(
                "picamera2 finds only a USB camera. To use it, set camera.source to /dev/video0. "
                "Otherwise check the Pi camera's ribbon cable."
            )

    def _close_camera(self) -> None:
        camera, self.camera = self.camera, None
        if camera is not None:
            camera.cancel_all_and_flush()  # Or a capture that timed out would block the close.
            camera.close()


def _stop_libcamera(picamera2: Any) -> None:
    """It starts again when it is next needed. picamera2 has no public way to do this."""
    picamera2._cm._cms = None
    gc.collect()  # A camera that failed to open is left in a reference cycle.


def _import_picamera2() -> Any:
    os.environ.setdefault("LIBCAMERA_LOG_LEVELS", "*:ERROR")
    try:
        from picamera2 import Picamera2
    except Exception as error:  # a clash of binaries raises ValueError, among others
        if isinstance(error, ModuleNotFoundError) and "numpy" not in str(error):
            raise CameraFault(
                f"picamera2 cannot be used ({error}). Run `sudo apt install python3-picamera2`, "
                "and make the virtual environment with --system-site-packages."
            ) from None
        raise CameraFault(
            f"picamera2 fails to load ({error}). The usual cause is that pip's numpy "
            f"{np.__version__} hides the one that apt built it for. Run deploy/install.sh, "
            "or `pip uninstall numpy` in the virtual environment."
        ) from None
    return Picamera2
