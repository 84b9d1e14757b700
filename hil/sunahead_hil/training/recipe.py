"""How the weights are made: long on simulated cameras, then briefly with the real ones as well."""

import copy
from collections.abc import Callable, Iterable
from itertools import chain
from typing import TypeAlias

from sunahead.sun.network import Network
from sunahead_hil.training.examples import Examples
from sunahead_hil.training.fit import Model, Trainer
from sunahead_hil.training.simulated import (
    bright_examples,
    deep_examples,
    edge_examples,
    enhanced_examples,
    low_sun_examples,
    simulated_examples,
    smeared_examples,
)

Progress: TypeAlias = Callable[[range, str], Iterable[int]]
"""Wraps a long loop, given what it is doing."""

_CAMERAS = {
    simulated_examples: 1494,
    low_sun_examples: 306,
    bright_examples: 300,
    edge_examples: 150,
    deep_examples: 1000,
    enhanced_examples: 450,
}
_FIRST_STEPS, _FIRST_RATE = 16_000, 6e-3
# Few and gentle, and never without the simulator: one real camera is soon learned by heart.
_LAST_STEPS, _LAST_RATE = 1000, 2e-3
_REAL_SHARE = 0.4
_SMEARED_CAMERAS, _SMEARED_SHARE = 150, 0.05


class Recipe:
    """Making one does the long part. `effort` scales the cameras and the steps."""

    def __init__(self, seed: int, effort: float, progress: Progress) -> None:
        self._seed, self._effort, self._progress = seed, effort, progress
        kinds = [kind for kind, count in _CAMERAS.items() for _ in self._scaled(count)]
        numbers = progress(range(len(kinds)), "Simulating cameras")
        batches = (kinds[number](number) for number in numbers)
        self._simulated = Examples.of(list(chain.from_iterable(batches)))
        smeared = (smeared_examples(len(kinds) + n) for n in self._scaled(_SMEARED_CAMERAS))
        self._smeared = Examples.of(list(chain.from_iterable(smeared)))
        self._model = Model(seed)
        self._train(self._model, [(self._simulated, 1.0)], _FIRST_STEPS, _FIRST_RATE)

    def network(self, real: Examples) -> Network:
        """Each call starts from the simulated cameras alone."""
        model = copy.deepcopy(self._model)
        sources = [
            (self._simulated, 1 - _REAL_SHARE - _SMEARED_SHARE),
            (self._smeared, _SMEARED_SHARE),
            (real, _REAL_SHARE),
        ]
        self._train(model, sources, _LAST_STEPS, _LAST_RATE)
        return model.export()

    def _train(
        self, model: Model, sources: list[tuple[Examples, float]], steps: int, rate: float
    ) -> None:
        scaled = self._scaled(steps)
        trainer = Trainer(model, sources, len(scaled), rate, self._seed)
        for _ in self._progress(scaled, "Training"):
            trainer.step()

    def _scaled(self, count: int) -> range:
        return range(max(round(count * self._effort), 10))
