"""Saves learned state seldom, to spare the SD card, and on a thread, to spare the worker."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sunahead.arrays import State
from sunahead.daemon.state_file import load_state, save_state

log = logging.getLogger(__name__)


class StateSaver:
    """With no path, state is only remembered, for a pipeline that has to be rebuilt."""

    def __init__(self, path: Path | None, every_s: float, clock: Callable[[], float]) -> None:
        self.path = path
        self.every_s = every_s
        self.failing = False
        self.latest: State = load_state(path) if path else {}
        self._clock = clock
        self._taken_s = clock()
        self._writer: threading.Thread | None = None

    def save_if_due(self, learned: Callable[[], State]) -> None:
        if self._clock() - self._taken_s >= self.every_s:
            self.save(learned())

    def save(self, state: State) -> None:
        """Return at once. Does nothing while an earlier write is still under way."""
        if self._writer and self._writer.is_alive():
            return
        self._taken_s = self._clock()
        if not state or (_same(state, self.latest) and not self.failing):
            return
        self.latest = {name: np.array(array) for name, array in state.items()}
        if self.path:
            self._writer = threading.Thread(
                target=self._write, args=(self.path, self.latest), name="saver", daemon=True
            )
            self._writer.start()

    def wait(self, timeout_s: float) -> None:
        if self._writer:
            self._writer.join(timeout_s)

    def _write(self, path: Path, state: State) -> None:
        try:
            save_state(path, state)
            self.failing = False
        except OSError as error:
            self.failing = True
            log.warning("Cannot save %s: %s. Forecasts go on", path, error.strerror)


def _same(one: State, other: State) -> bool:
    return one.keys() == other.keys() and all(
        np.asarray(one[name]).tobytes() == other[name].tobytes() for name in one
    )
