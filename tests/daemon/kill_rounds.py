"""Start the real daemon 50 times and kill -9 it around a save. Forking spares 50 rounds of imports.

Prints the number of kills, and how many of them left a half-written draft behind.
"""

import asyncio
import os
import random
import signal
import sys
import time
import traceback
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunahead.config.loader import load_config
from sunahead.daemon import Daemon, engine
from sunahead.daemon.state_file import load_state
from sunahead.history.local_time import Span
from sunahead.history.reader import read_history
from sunahead.maths.threads import use_one_thread
from sunahead.recordings.recording import open_recording


def ballast(saves):
    return np.random.default_rng(saves).random(20_000)


class CountingPipeline(engine.Pipeline):
    """Numbers each save, across restarts, and pads it so that writing takes a moment."""

    saves = 0

    def process(self, frame, **options):
        """Each frame is a new batch of the history."""
        return super().process(replace(frame, unix_s=600.0 * self.saves), **options)

    def state(self):
        self.saves += 1
        return super().state() | {"saves": np.array(self.saves), "ballast": ballast(self.saves)}

    def restore(self, state):
        self.saves = int(state.pop("saves"))
        del state["ballast"]
        super().restore(state)


def saves_in(path):
    state = load_state(path)
    saves = int(state.get("saves", 0))
    assert not saves or np.array_equal(state["ballast"], ballast(saves))
    return saves


def minutes_in(path):
    with read_history(path) as reader:
        return len(list(reader.minutes(Span())))


def written_ns(path):
    return path.exists() and path.stat().st_mtime_ns


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s, "nothing was saved"
        time.sleep(0.002)


def main(folder):
    use_one_thread()
    engine.Pipeline = CountingPipeline
    config = load_config(folder / "sunahead.yaml")
    path, draft = folder / "state/learned.npz", folder / "state/.learned.npz.part"
    # The children inherit what this loads and caches.
    CountingPipeline(config).process(next(iter(open_recording(Path(config.camera.source)))).frame)
    chance = random.Random(0)
    saves = minutes = kills = while_writing = 0
    for _ in range(50):
        before = written_ns(path)
        if (child := os.fork()) == 0:
            try:
                asyncio.run(Daemon(config).run())
            except BaseException:
                traceback.print_exc()
            os._exit(1)
        try:
            wait_until(lambda before=before: written_ns(path) != before)
            seen = saves_in(path)
            assert seen > saves, "the daemon did not carry on from the saved state"
            wait_until(draft.exists)
            time.sleep(chance.choice([0, 0.02]) * chance.random())
        finally:
            os.kill(child, signal.SIGKILL)
            kills += os.waitpid(child, 0)[1] == signal.SIGKILL
        while_writing += draft.exists()
        saves = saves_in(path)
        assert saves >= seen, "saved state was lost"
        earlier, minutes = minutes, minutes_in(folder / "state/history.sqlite")
        assert minutes >= earlier, "saved history was lost"
    assert minutes
    print(kills, while_writing)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
