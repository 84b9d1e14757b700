"""The small network that reads a patch round the sun. `sunahead-hil train` makes its weights.

Three convolutions run over rings and rays, wrapping round in angle. Their mean and maximum over
the rays make the answer the same however the camera is turned. A convolution along the radius and
two dense layers then give both outputs.
"""

import zipfile
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from sunahead.arrays import Array, State
from sunahead.errors import UserError
from sunahead.maths.state import fits
from sunahead.sun.patch import CHANNELS, RINGS

VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.npz")
_LARGEST_BYTES = 1_000_000


class Convolution(NamedTuple):
    """Its kernel is three rings by three rays."""

    inputs: int
    outputs: int
    ring_stride: int
    ray_stride: int


CONVOLUTIONS = (
    Convolution(CHANNELS, 16, 1, 2),
    Convolution(16, 24, 2, 1),
    Convolution(24, 32, 1, 2),
)
RADIAL_CHANNELS = 48
HIDDEN = 32
_SHAPES = {
    **{f"convolution{n}": (9 * each.inputs, each.outputs) for n, each in enumerate(CONVOLUTIONS)},
    "radial": (3 * 2 * CONVOLUTIONS[-1].outputs, RADIAL_CHANNELS),
    "hidden": (RINGS // 4 * RADIAL_CHANNELS, HIDDEN),
    "output": (HIDDEN, 2),
}


class NetworkAnswer(NamedTuple):
    """One value for each patch."""

    csi: Array
    """If the sun is at the patch's centre."""
    sun_log_odds: Array
    """That a bright spot there is the sun, rather than a lit cloud, a wall or a reflection."""


class Network:
    def __init__(self, layers: State) -> None:
        """Each layer is one (input, output) matrix, with the bias as an extra last row."""
        self._layers = {name: layers[name].astype(np.float32) for name in _SHAPES}

    @classmethod
    def load(cls, path: Path | None = None) -> Self:
        path = path or SHIPPED_WEIGHTS
        cure = "Make one with `sunahead-hil train`, or remove sky.weights."
        try:
            with zipfile.ZipFile(path) as packed:
                if sum(each.file_size for each in packed.infolist()) > _LARGEST_BYTES:
                    raise ValueError("too large")
            with np.load(path, allow_pickle=False) as archive:
                layers = {name: archive[name].astype(np.float32) for name in archive.files}
            version = int(layers["version"])
        except OSError as error:
            raise UserError(f"Cannot read {path}: {error.strerror}. {cure}") from error
        except Exception as error:  # zipfile, zlib and numpy each reject bad bytes in many ways.
            raise UserError(f"{path} is not a file of weights. {cure}") from error
        if version != VERSION:
            raise UserError(f"{path} has version {version} of the weights. Upgrade sunahead.")
        if not fits(layers, {name: np.empty((n + 1, m)) for name, (n, m) in _SHAPES.items()}):
            raise UserError(f"The weights in {path} are damaged. {cure}")
        return cls(layers)

    def save(self, file: BinaryIO) -> None:
        layers = {name: matrix.astype(np.float16) for name, matrix in self._layers.items()}
        np.savez(file, version=np.array(VERSION), **layers)  # type: ignore[arg-type]

    def judge(self, features: Array) -> NetworkAnswer:
        """From the (batch, ring, ray, channel) output of `patch.features`."""
        batch, values = len(features), features
        for number, layer in enumerate(CONVOLUTIONS):
            _, rings, rays, channels = values.shape
            cells = _neighbourhoods(rings, rays, layer.ring_stride, layer.ray_stride)
            values = values.reshape(batch, -1, channels).take(cells, axis=1)
            values = self._activate(f"convolution{number}", values.reshape(*values.shape[:3], -1))
        values = np.concatenate([values.sum(axis=2) / values.shape[2], values.max(axis=2)], axis=-1)
        values = values.take(_triples(values.shape[1], stride=2), axis=1, mode="clip")
        values = self._activate("radial", values.reshape(*values.shape[:2], -1))
        values = self._activate("hidden", values.reshape(batch, -1))
        csi_log_odds, sun_log_odds = self._apply("output", values).T
        return NetworkAnswer((1 + np.tanh(csi_log_odds / 2)) / 2, sun_log_odds)

    def _activate(self, name: str, values: Array) -> Array:
        outputs = self._apply(name, values)
        return outputs.clip(0, np.inf, out=outputs)

    def _apply(self, name: str, values: Array) -> Array:
        matrix = self._layers[name]
        flat = values.reshape(-1, values.shape[-1]) @ matrix[:-1]
        flat += matrix[-1]
        return np.asarray(flat.reshape(*values.shape[:-1], -1))


@cache
def _neighbourhoods(rings: int, rays: int, ring_stride: int, ray_stride: int) -> Array:
    """(ring, ray, 9) flat indices. With these cells side by side, a convolution is a product."""
    near_rings = np.clip(_triples(rings, ring_stride), 0, rings - 1)
    near_rays = _triples(rays, ray_stride) % rays
    cells = near_rings[:, None, None, :] * rays + near_rays[None, :, :, None]
    return np.asarray(cells.reshape(*cells.shape[:2], -1))


def _triples(length: int, stride: int) -> Array:
    return np.asarray(np.arange(0, length, stride)[:, None] + np.array([-1, 0, 1]))
