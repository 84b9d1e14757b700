"""Train the quantile network of the watts, and write its weights into the source tree."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from sunahead.arrays import Array
from sunahead.power.history import LEAST_SHARE
from sunahead.power.quantile_network import (
    KNOTS_S,
    LARGEST_LOG_STEP,
    LOWEST_LEVELS,
    WEIGHTS_FILE,
)
from sunahead_hil.shadows.examples import RatioExamples, camera_forecasts, training_examples

_HIDDEN = 48
_STEPS, _BATCH = 6000, 512
_LEARNING_RATE, _WEIGHT_DECAY = 5e-3, 0.2
_CAMERA_SHARE = 0.35  # of the examples in a batch
_USUAL_LOG_STEP = -3.0
_CALM_VARIABILITY = 0.1
"""Errors count in units of the variability plus this, so that thin cloud has a say too."""
_ERROR_GROWTH = torch.tensor(np.minimum(KNOTS_S / 120, 1) ** 0.4, dtype=torch.float32)


def train(examples: RatioExamples, seed: int) -> list[Array]:
    """The layers, with the scaling of the inputs folded into the first."""
    torch.manual_seed(seed)
    expected, camera = camera_forecasts(examples)
    inputs = np.hstack([examples.features, camera])
    mean = np.append(examples.features.mean(axis=0), np.zeros(camera.shape[1]))
    scale = np.sqrt(np.mean((inputs - mean) ** 2, axis=0))
    model = nn.Sequential(
        nn.Linear(inputs.shape[1], _HIDDEN),
        nn.ReLU(),
        nn.Linear(_HIDDEN, _HIDDEN),
        nn.ReLU(),
        nn.Linear(_HIDDEN, len(KNOTS_S) * (4 + len(LOWEST_LEVELS))),
    )
    with torch.no_grad():
        model[-1].get_parameter("bias").view(len(KNOTS_S), -1)[:, 2:] = _USUAL_LOG_STEP
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, _STEPS)
    columns = [
        torch.tensor(each, dtype=torch.float32).reshape(len(inputs), -1)
        for each in ((inputs - mean) / scale, expected, *examples[1:-1])
    ]
    for _ in range(_STEPS):
        rows = torch.randint(len(inputs), (_BATCH,))
        batch, *truth = (each[rows] for each in columns)
        has_camera = torch.rand(_BATCH, 1) < _CAMERA_SHARE
        batch[:, -camera.shape[1] :] *= has_camera
        optimiser.zero_grad()
        _loss(model(batch).view(_BATCH, len(KNOTS_S), -1), has_camera, *truth).backward()
        optimiser.step()
        schedule.step()

    values = [each.detach().numpy() for each in model.parameters()]
    weights, biases = [each.T for each in values[::2]], values[1::2]
    weights[0], biases[0] = weights[0] / scale[:, None], biases[0] - mean / scale @ weights[0]
    return [np.vstack(pair) for pair in zip(weights, biases, strict=True)]


def _loss(outputs: Any, has_camera: Any, with_camera: Any, *truth: Any) -> Any:
    """The outputs are read as `QuantileNetwork.ratios` reads them."""
    now, variability, trend, weights, later, lowest = truth
    alone = now + variability * outputs[..., 0] + trend * outputs[..., 1]
    expected = torch.where(has_camera, with_camera, alone.detach().clamp(min=LEAST_SHARE))
    steps = outputs[..., 2:].clamp(max=LARGEST_LOG_STEP).exp()
    quantiles = now[..., None] * (-steps[..., 2:].cumsum(-1)).exp().flip(-1)
    levels = torch.tensor(LOWEST_LEVELS, dtype=torch.float32)
    pinball = (
        _pinball(later - expected * (-steps[..., 0]).exp(), 0.1)
        + _pinball(later - expected * steps[..., 1].exp(), 0.9)
        + (_pinball(lowest[..., None] - quantiles, levels) / (4 * levels.sqrt())).sum(-1)
    )
    unit = (variability + _CALM_VARIABILITY) * _ERROR_GROWTH
    squared = ~has_camera * ((later - alone) / unit) ** 2
    return (weights * (pinball / unit + 0.2 * squared)).mean()


def _pinball(errors: Any, level: Any) -> Any:
    return torch.maximum(level * errors, (level - 1) * errors)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(
            "Name the folders of meter days and of measured shadows; see docs/architecture.md."
        )
    layers = train(training_examples(Path(sys.argv[1]), Path(sys.argv[2]), seed=0), seed=0)
    arrays: dict[str, Any] = {f"layer{n}": each.astype(np.float32) for n, each in enumerate(layers)}
    np.savez(WEIGHTS_FILE, version=np.array(1), **arrays)
