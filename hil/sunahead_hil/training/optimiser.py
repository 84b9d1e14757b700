"""Gradient descent for both networks."""

from collections.abc import Sequence
from typing import Any

import torch

_WARM_UP_SHARE = 0.03
_WEIGHT_DECAY = 0.05


class Optimiser:
    """Muon learns more than AdamW in the same steps, but is only for the `inner` matrices."""

    def __init__(self, model: Any, inner: Sequence[Any], steps: int, peak_rate: float) -> None:
        self._model = model
        rest = [each for each in model.parameters() if not any(each is one for one in inner)]
        self._optimisers = (
            torch.optim.Muon(inner, peak_rate, _WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, peak_rate, weight_decay=_WEIGHT_DECAY),
        )
        self._schedules = [
            torch.optim.lr_scheduler.LambdaLR(each, lambda step: _share_of_peak((step + 1) / steps))
            for each in self._optimisers
        ]

    def descend(self, loss: Any) -> None:
        self._model.zero_grad()
        loss.backward()
        for optimiser, schedule in zip(self._optimisers, self._schedules, strict=True):
            optimiser.step()
            schedule.step()


def _share_of_peak(progress: float) -> float:
    return min(progress / _WARM_UP_SHARE, (1 - progress) / (1 - _WARM_UP_SHARE))
