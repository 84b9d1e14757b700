"""The U-Net in PyTorch, its training, and its export for OpenCV."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from sunahead.arrays import Array
from sunahead.sky.cloud_network import CHANNELS
from sunahead.sky.lens import VIEW_SIDE_PX
from sunahead_hil.training.optimiser import Optimiser

_WIDTHS = (16, 24, 40, 48)  # at a half, a quarter, an eighth and a sixteenth of the view's size
_FULL_SIZE_WIDTH = 8
_PEAK_RATE = 8e-3
_LOSS_WEIGHTS = (1.0, 0.6, 0.7)  # cloud, opacity and obstacle
_OPSET = 13  # the newest that OpenCV 4.6 runs


class ConvBlock(nn.Module):  # type: ignore[misc, unused-ignore]
    """A 3×3 convolution. Its kernel is kept as a matrix, which is how Muon wants it."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.kernel = nn.Linear(9 * inputs, outputs, bias=False)
        self.norm, self._stride = nn.BatchNorm2d(outputs), stride
        self._shape = (outputs, inputs, 3, 3)

    def forward(self, values: Any) -> Any:
        kernel = self.kernel.weight.view(self._shape)
        return self.norm(functional.conv2d(values, kernel, None, self._stride, 1)).relu()


class UNet(nn.Module):  # type: ignore[misc, unused-ignore]
    """Gives the log odds of each field of a `Segmentation`."""

    def __init__(self) -> None:
        super().__init__()
        finer = (_FULL_SIZE_WIDTH, *_WIDTHS[:-1])
        self.down = nn.ModuleList([ConvBlock(CHANNELS, _WIDTHS[0], stride=2)])
        self.down.extend(
            nn.Sequential(ConvBlock(inputs, width, stride=2), ConvBlock(width, width))
            for inputs, width in pairwise(_WIDTHS)
        )
        # The whole picture tells what colour this camera gives to cloud, and what to clear sky.
        deepest, side = _WIDTHS[-1], VIEW_SIDE_PX // 16
        self.context = nn.Sequential(
            nn.Conv2d(deepest, deepest, 1),
            nn.ReLU(),
            nn.AvgPool2d(side),
            nn.Conv2d(deepest, deepest, 1),
            nn.Upsample(scale_factor=side),
        )
        self.narrow = nn.ModuleList(
            nn.Conv2d(*pair, 1) for pair in zip(_WIDTHS, finer, strict=True)
        )
        self.up = nn.ModuleList(ConvBlock(width, width) for width in _WIDTHS)
        self.detail = nn.Conv2d(CHANNELS, _FULL_SIZE_WIDTH, 1)
        self.head = nn.Conv2d(_FULL_SIZE_WIDTH, 3, 1)

    def forward(self, values: Any) -> Any:
        detail, levels = self.detail(values), []
        for down in self.down:
            levels.append(values := down(values))
        values = self.context(values)
        for level, up, narrow in reversed(list(zip(levels, self.up, self.narrow, strict=True))):
            values = narrow(up(values + level))
            values = functional.interpolate(values, scale_factor=2.0, mode="bilinear")
        return self.head((values + detail).relu())


def train(
    next_batch: Callable[[], Sequence[tuple[Array, Array]]], steps: Iterable[int], count: int
) -> UNet:
    """`steps` runs through `count` steps. A batch holds pairs of input and labels."""
    torch.set_num_threads(1)  # Sums in another order would give other weights.
    torch.manual_seed(0)
    model = UNet()
    kernels = [each.kernel.weight for each in model.modules() if isinstance(each, ConvBlock)]
    optimiser = Optimiser(model, kernels, count, _PEAK_RATE)
    for _ in steps:
        inputs, labels = (np.array(each) for each in zip(*next_batch(), strict=True))
        log_odds = model(torch.from_numpy(inputs).contiguous(memory_format=torch.channels_last))
        optimiser.descend(_loss(log_odds, labels))
    return model


def export(model: UNet, path: Path) -> None:
    """At a fixed size, without which OpenCV 4.11 fails on the pooling."""
    example = torch.zeros(1, CHANNELS, VIEW_SIDE_PX, VIEW_SIDE_PX)
    chances = nn.Sequential(model, nn.Sigmoid()).eval()
    torch.onnx.export(chances, (example,), str(path), opset_version=_OPSET, dynamo=False)


def _loss(log_odds: Any, labels: Array) -> Any:
    """Cross-entropy. The opacity counts only where there is cloud."""
    weights = np.isfinite(labels) * np.array(_LOSS_WEIGHTS, np.float32)[:, None, None]
    targets = np.nan_to_num(labels)
    weights[:, 1] *= targets[:, 0]
    return functional.binary_cross_entropy_with_logits(
        log_odds, torch.from_numpy(targets), torch.from_numpy(weights)
    )
