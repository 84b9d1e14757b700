"""The network in PyTorch, and its training."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from sunahead.arrays import Array
from sunahead.sun.network import CONVOLUTIONS, HIDDEN, RADIAL_CHANNELS, Network
from sunahead.sun.patch import RINGS
from sunahead_hil.training.augment import augmented
from sunahead_hil.training.examples import Examples
from sunahead_hil.training.optimiser import Optimiser

_BATCH = 64
_DROPOUT = 0.15
_SUN_LOSS_SHARE = 0.5


class Model(nn.Module):  # type: ignore[misc, unused-ignore]
    """`sunahead.sun.network.Network`, with batch normalisation that `export` folds away."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        torch.manual_seed(seed)
        # The kernels are kept as matrices, which is how both Muon and the daemon want them.
        self.kernels = nn.ModuleList(
            nn.Linear(9 * each.inputs, each.outputs, bias=False) for each in CONVOLUTIONS
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(each.outputs) for each in CONVOLUTIONS)
        self.radial = nn.Linear(3 * 2 * CONVOLUTIONS[-1].outputs, RADIAL_CHANNELS)
        self.hidden = nn.Linear(RINGS // 4 * RADIAL_CHANNELS, HIDDEN)
        self.output = nn.Linear(HIDDEN, 2)

    def forward(self, values: Any) -> Any:
        for layer, kernel, norm in zip(CONVOLUTIONS, self.kernels, self.norms, strict=True):
            values = _with_end_rings(values)
            values = torch.cat([values[:, :, -1:], values, values[:, :, :1]], dim=2)
            matrix = kernel.get_parameter("weight")
            weight = matrix.view(layer.outputs, 3, 3, layer.inputs).permute(0, 3, 2, 1)
            strides = layer.ring_stride, layer.ray_stride
            values = functional.conv2d(values.permute(0, 3, 1, 2), weight, stride=strides)
            values = norm(values).relu().permute(0, 2, 3, 1)
        values = torch.cat([values.mean(dim=2), values.amax(dim=2)], dim=-1)
        triples = _with_end_rings(values).unfold(1, 3, 2).transpose(2, 3).flatten(2)
        values = functional.dropout(self.radial(triples).relu().flatten(1), _DROPOUT, self.training)
        return self.output(self.hidden(values).relu())

    def export(self) -> Network:
        weights: Mapping[str, Array] = {k: v.numpy() for k, v in self.state_dict().items()}
        layers = {
            name: np.vstack([weights[f"{name}.weight"].T, weights[f"{name}.bias"]])
            for name in ("radial", "hidden", "output")
        }
        for n in range(len(CONVOLUTIONS)):
            gain, bias, mean, variance = (
                weights[f"norms.{n}.{part}"]
                for part in ("weight", "bias", "running_mean", "running_var")
            )
            scale = gain / np.sqrt(variance + 1e-5)
            kernel = weights[f"kernels.{n}.weight"].T * scale
            layers[f"convolution{n}"] = np.vstack([kernel, bias - mean * scale])
        return Network(layers)


class Trainer:
    """Each source of examples comes with its share of every batch."""

    def __init__(
        self,
        model: Model,
        sources: Sequence[tuple[Examples, float]],
        steps: int,
        peak_rate: float,
        seed: int,
    ) -> None:
        torch.set_num_threads(1)  # Sums in another order would give other weights.
        torch.manual_seed(seed)
        self._model, self._sources, self._rng = model, sources, np.random.default_rng(seed)
        self._odds = [np.cumsum(_balancing_weights(examples)) for examples, _ in sources]
        inner = [each.weight for each in (*model.kernels, model.radial, model.hidden)]
        self._optimiser = Optimiser(model, inner, steps, peak_rate)

    def step(self) -> None:
        inputs, labels = [], []
        for (examples, share), odds in zip(self._sources, self._odds, strict=True):
            rows = odds.searchsorted(odds[-1] * self._rng.random(round(share * _BATCH)))
            inputs.append(augmented(examples, rows, self._rng))
            labels.append(np.column_stack([examples.csi[rows], examples.is_sun[rows]]))
        log_odds = self._model(torch.from_numpy(np.concatenate(inputs)))
        self._optimiser.descend(_loss(log_odds, np.concatenate(labels)))


def _with_end_rings(values: Any) -> Any:
    return torch.cat([values[:, :1], values, values[:, -1:]], dim=1)


def _balancing_weights(examples: Examples) -> Array:
    """Clear sun is most of any recording, and teaches least. Rare kinds are drawn more often."""
    kind = np.digitize(examples.csi, [0.1, 0.9])
    kind[np.isnan(examples.csi)] = 3
    weights = 1 / np.sqrt(np.bincount(kind)[kind])
    return np.asarray(np.where(kind == 3, weights / 2, weights))


def _loss(log_odds: Any, labels: Array) -> Any:
    """Cross-entropy, which for a share such as CSI is least at its mean."""
    weights = np.isfinite(labels) * [1, _SUN_LOSS_SHARE]
    target, weight = (torch.from_numpy(np.nan_to_num(a).astype("f4")) for a in (labels, weights))
    return functional.binary_cross_entropy_with_logits(log_odds, target, weight)
