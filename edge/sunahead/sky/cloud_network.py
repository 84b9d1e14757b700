"""The U-Net (Ronneberger et al. 2015) that says what each pixel of the view shows.

It judges one picture at a time, so it needs no history and cannot drift. `make model` trains it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.maths.sampling import blur
from sunahead.sky.lens import VIEW_SIDE_PX

CHANNELS = 8

_SHADOW = 0.05  # keeps the logarithm of a dark pixel from being all noise
_SAMPLED = np.s_[::4, ::4]


class Segmentation(NamedTuple):
    """Each field is from 0 to 1."""

    cloud_chance: Field
    """That the pixel shows cloud, if it shows sky at all."""
    opacity: Field
    """The share of direct sunlight that this cloud would stop."""
    obstacle_chance: Field
    """That it shows no sky, but a tree, a wall or burned-in text."""


class CloudNetwork:
    def __init__(self, onnx_model: bytes) -> None:
        self._onnx_model = onnx_model
        self._net = cv2.dnn.readNetFromONNX(np.frombuffer(onnx_model, np.uint8))

    def __reduce__(self) -> tuple[type["CloudNetwork"], tuple[bytes]]:
        """OpenCV's network can be neither copied nor pickled, but a `Pipeline` can."""
        return CloudNetwork, (self._onnx_model,)

    def segment(self, colour: Array, in_view: Mask) -> Segmentation:
        """`colour` is (channel, row, column), and 1 where the sensor clips."""
        self._net.setInput(features(colour, in_view)[None])
        rows, columns = in_view.shape
        return Segmentation(*self._net.forward()[0, :, :rows, :columns].copy())


def features(colour: Array, in_view: Mask) -> Array:
    """The network's (`CHANNELS`, side, side) input. It is 0 outside the view.

    In logarithms, exposure and white balance are offsets, which the picture's median takes out.
    """
    blue, green, red = np.log(colour + np.float32(_SHADOW))
    brightness = (blue + green + red) / 3
    blue_red = blue - red
    green_magenta = green - (blue + red) / 2

    def less_median(field: Field) -> Field:
        samples = field[_SAMPLED][in_view[_SAMPLED]]
        return field - np.median(samples) if len(samples) else field

    # The factors bring each channel to a spread of about 1.
    channels: tuple[Field | float, ...] = (
        1,
        3 * np.exp(brightness) - 2,
        3 * less_median(brightness),
        3 * blue_red,
        6 * green_magenta,
        6 * less_median(blue_red),
        10 * less_median(green_magenta),
        np.tanh(20 * (brightness - blur(brightness, 2.0))),
    )
    rows, columns = in_view.shape
    square = np.zeros((CHANNELS, VIEW_SIDE_PX, VIEW_SIDE_PX), np.float32)
    for padded, channel in zip(square, channels, strict=True):
        np.copyto(padded[:rows, :columns], channel, where=in_view)
    return square
