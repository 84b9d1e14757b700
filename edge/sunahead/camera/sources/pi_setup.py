"""The choices that make a Raspberry Pi camera a steady measuring instrument."""

import json
import logging
import os
import tempfile
from typing import IO, Any

import numpy as np

from sunahead.camera.sources.base import CameraFault
from sunahead.frame import USEFUL_SIDE_PX

log = logging.getLogger(__name__)

_DAYLIGHT_K = 5600
_MANUAL_FOCUS, _INFINITY_DIOPTRES = 0, 0.0
_FRAME_US = 200_000
"""picamera2 does some work for every frame, used or not, so the sensor runs slowly."""


def import_picamera2() -> Any:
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


class Tuning:
    """The sensor's stock tuning, less the contrast curve that would follow the clouds."""

    def __init__(self, picamera2: Any, model: str) -> None:
        self.colour_gains = (2.0, 1.7)
        self._file: IO[str] | None = None
        try:
            tuning = picamera2.load_tuning_file(f"{model}.json")
            picamera2.find_tuning_algo(tuning, "rpi.contrast")["ce_enable"] = 0
            # Kept open, and so kept on disk: it is written once, however often the camera reopens.
            self._file = tempfile.NamedTemporaryFile("w", suffix=".json")  # noqa: SIM115
            json.dump(tuning, self._file)
            self._file.flush()
        except (RuntimeError, LookupError, StopIteration, OSError) as error:
            log.warning("Adaptive contrast stays on: cannot retune the %s (%r).", model, error)
            self._file = None
            return
        try:
            curve = picamera2.find_tuning_algo(tuning, "rpi.awb")["ct_curve"]
        except (LookupError, StopIteration):  # mono and NoIR sensors have none
            return
        red, blue = (1 / np.interp(_DAYLIGHT_K, curve[::3], curve[at::3]) for at in (1, 2))
        self.colour_gains = float(red), float(blue)

    @property
    def path(self) -> str | None:
        return self._file.name if self._file else None


def full_view_configuration(camera: Any) -> Any:
    """A small output size alone would select a mode that crops the sensor."""
    modes = camera.sensor_modes
    widest = max(_area(mode["crop_limits"]) for mode in modes)
    # Binned modes may lose a few rows at the edge.
    full = [mode for mode in modes if _area(mode["crop_limits"]) >= 0.98 * widest]
    mode = min(full, key=lambda mode: (_area(mode["size"]), -mode["bit_depth"]))
    width, height = mode["size"]
    size = USEFUL_SIDE_PX, 2 * round(USEFUL_SIDE_PX * height / width / 2)
    return camera.create_preview_configuration(
        main={"size": size, "format": "RGB888"},  # the name reads backwards: this is B, G, R
        sensor={"output_size": mode["size"], "bit_depth": mode["bit_depth"]},
        buffer_count=3,
        queue=False,
    )


def steady_controls(
    offered: dict[str, Any], tuning: Tuning, period_s: float, exposure_us: int
) -> dict[str, Any]:
    """Everything but the exposure, for those controls that this camera has."""
    shortest_us, longest_us, _ = offered.get("FrameDurationLimits", (0, _FRAME_US, None))
    frame_us = max(min(_FRAME_US, round(period_s * 1e6 / 4)), exposure_us + 1000, shortest_us)
    frame_us = min(frame_us, longest_us or frame_us)
    controls = {
        "FrameDurationLimits": (frame_us, frame_us),
        "AwbEnable": False,
        "ColourGains": tuning.colour_gains,
        "AfMode": _MANUAL_FOCUS,
        "LensPosition": _INFINITY_DIOPTRES,
    }
    return {name: value for name, value in controls.items() if name in offered}


def _area(box: tuple[int, ...]) -> int:
    return box[-2] * box[-1]
