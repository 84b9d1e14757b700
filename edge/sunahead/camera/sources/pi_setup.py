"""The choices that make a Raspberry Pi camera a steady measuring instrument."""

from typing import Any

from sunahead.camera.sources.pi_tuning import Tuning
from sunahead.frame import USEFUL_SIDE_PX

_MANUAL_FOCUS, _INFINITY_DIOPTRES = 0, 0.0
_FRAME_US = 200_000
"""picamera2 does some work for every frame, used or not, so the sensor runs slowly."""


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
