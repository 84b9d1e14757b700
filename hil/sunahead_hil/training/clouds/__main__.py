"""Train the shipped cloud network: python -m sunahead_hil.training.clouds SKIES"""

import sys
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.maths.threads import use_one_thread
from sunahead.stages.analysis import CLOUD_MODEL
from sunahead_hil.terminal import with_progress
from sunahead_hil.training.clouds.augment import augmented
from sunahead_hil.training.clouds.fit import export, train
from sunahead_hil.training.clouds.obstacles import random_obstacles
from sunahead_hil.training.clouds.pictures import masked_skies, simulated_skies, uniform_skies

_CAMERAS = 1200
_OBSTACLES = 1500
_STEPS = 7000
_BATCH = 8
_SHARES = (0.47, 0.44, 0.05, 0.04)  # simulated, masked, cloudless and overcast


def main(skies: Path) -> None:
    use_one_thread()
    rng = np.random.default_rng(0)
    cameras = with_progress(range(_CAMERAS), "Simulating cameras")
    simulated = [sky for number in cameras for sky in simulated_skies(number)]
    sources = simulated, masked_skies(skies), *uniform_skies(skies)
    obstacles = [random_obstacles(rng) for _ in range(_OBSTACLES)]

    def next_batch() -> list[tuple[Array, Array]]:
        picked = (sources[index] for index in rng.choice(len(sources), _BATCH, p=_SHARES))
        return [augmented(each[rng.integers(len(each))], obstacles, rng) for each in picked]

    export(train(next_batch, with_progress(range(_STEPS), "Training"), _STEPS), CLOUD_MODEL)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
