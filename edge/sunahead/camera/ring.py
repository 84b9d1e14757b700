"""The fixed buffer between the capture thread and the worker."""

import threading
import time
from collections import deque
from dataclasses import dataclass

from sunahead.frame import Frame
from sunahead.report import Reference

RING_FRAMES = 8


@dataclass(frozen=True)
class Captured:
    frame: Frame
    captured_s: float
    """On the capture's clock."""
    reference: Reference | None = None
    """As a recording kept it."""


class Ring:
    """Putting never waits: when the ring is full, the oldest frame is dropped."""

    def __init__(self) -> None:
        self.dropped = 0
        self._frames: deque[Captured] = deque(maxlen=RING_FRAMES)
        self._changed = threading.Condition()
        self._closed = False
        self._held_until_s = 0.0

    def put(self, captured: Captured, hold_s: float = 0.0) -> None:
        """For `hold_s` the frame cannot be taken, and a newer one replaces it."""
        with self._changed:
            now_s = time.monotonic()
            if self._frames and now_s < self._held_until_s:
                self._frames.pop()
            self._held_until_s = now_s + hold_s
            self.dropped += len(self._frames) == RING_FRAMES
            self._frames.append(captured)
            self._changed.notify()

    def take(self, timeout_s: float) -> list[Captured]:
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._closed, timeout_s)
            while not self._closed and (held_s := self._held_until_s - time.monotonic()) > 0:
                self._changed.wait(held_s)
            frames = list(self._frames)
            self._frames.clear()
        return frames

    def close(self) -> None:
        """Wake whoever is waiting."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
