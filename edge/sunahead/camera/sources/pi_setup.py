"""The mode, controls and tuning with which the same light always gives the same pixel values."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from sunahead.camera.auto_exposure import GAMMA
from sunahead.frame import USEFUL_SIDE_PX

_MANUAL_FOCUS, _INFINITY_DIOPTRES = 0, 0.0
_FRAME_US = 200_000
"""picamera2 does some work for every frame, used or not, so the sensor runs slowly."""

log = logging.getLogger(__name__)

_DAYLIGHT_K = 5600
_FULL_SCALE = 65535


@dataclass(frozen=True)
class Tuning:
    document: dict[str, Any] | None = None
    """None leaves libcamera to its stock tuning."""
    colour_gains: tuple[float, float] = (2.0, 1.7)
    """On red and blue, for daylight. The default is typical of the Pi's sensors."""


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


def steady_tuning(picamera2: Any, model: str, *, mono: bool) -> Tuning:
    try:
        document = _stock_tuning(picamera2, f"{model}_mono.json" if mono else f"{model}.json")
        _fix_tone_curve(picamera2.find_tuning_algo(document, "rpi.contrast"))
    except (RuntimeError, LookupError, StopIteration, OSError, ValueError, yaml.YAMLError) as error:
        log.warning("Adaptive contrast stays on: cannot retune the %s (%r).", model, error)
        return Tuning()
    with suppress(LookupError, StopIteration):
        # Lens shading keeps its calibrated tables, but no longer adapts its colour to the scene.
        picamera2.find_tuning_algo(document, "rpi.alsc")["n_iter"] = 0
    try:
        curve = picamera2.find_tuning_algo(document, "rpi.awb")["ct_curve"]
    except (LookupError, StopIteration):  # Mono and NoIR sensors have none.
        return Tuning(document)
    red, blue = (1 / float(np.interp(_DAYLIGHT_K, curve[::3], curve[at::3])) for at in (1, 2))
    return Tuning(document, (red, blue))


def _stock_tuning(picamera2: Any, file_name: str) -> Any:
    try:
        return picamera2.load_tuning_file(file_name)
    except json.JSONDecodeError as error:
        # libcamera reads these files as YAML, and ships some that are not valid JSON.
        return yaml.safe_load(error.doc.expandtabs())


def _fix_tone_curve(contrast: dict[str, Any]) -> None:
    """The stock curve follows the clouds and darkens the shadows, where most of our sky lies."""
    light = contrast["gamma_curve"][::2]
    contrast["gamma_curve"][1::2] = [
        round(_FULL_SCALE * (each / _FULL_SCALE) ** (1 / GAMMA)) for each in light
    ]
    contrast["ce_enable"] = 0
