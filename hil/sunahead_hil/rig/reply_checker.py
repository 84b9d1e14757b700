"""Polls the daemon as an EMS would, and checks each reply against what the camera sent."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from sunahead.outputs.client import Poller, PollError
from sunahead.outputs.registers import COUNTER_MODULUS, NO_VALUE, Values, decode
from sunahead.status import Status

STALE_PERIODS = 3

# The contract's addresses are spelt out, so that the checker does not lean on the daemon's table.
_STATUS, _SEQUENCE, _AGE, _CSI_NOW, _CSI_AT_0 = 1, 3, 4, 9, 40
_FRAME_TIME = slice(5, 7)
_FORECAST = (*range(8, 16), *range(40, 101))
_OPTIONAL = (13, 14)
_USABLE = (Status.OK, Status.DEGRADED)

_TRANSIT_S = 0.5
"""Allowed between sending a picture and the daemon's stamping it as captured."""
_AGE_STEP_S = 0.1
_REMEMBERED = 4096

Key = TypeVar("Key")
Value = TypeVar("Value")

_REGISTERS = 101


@dataclass(frozen=True)
class Sent:
    at_s: float
    new_at_s: float
    """When this picture was first sent: earlier than `at_s` if the camera is frozen."""
    spoiled: bool


@dataclass(frozen=True)
class Poll:
    began_s: float
    ended_s: float
    words: list[int]
    """Registers 0 to 100."""

    @property
    def status(self) -> Status:
        return Status(self.words[_STATUS])

    @property
    def values(self) -> Values:
        return decode(dict(enumerate(self.words)))


class ReplyChecker:
    """Safe on any thread. All times are the rig's own monotonic clock."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.faults: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        self.statuses: Counter[str] = Counter()
        self.good_sent = self.processed = 0
        self.latencies_s: list[float] = []
        self.first: Poll | None = None
        self.latest: Poll | None = None
        self.last_began_s: dict[Status, float] = {}
        """When the latest poll to find each status began."""
        self._sent: dict[int, Sent] = {}
        self._frames: dict[int, list[int]] = {}
        self._forecasts: dict[int, list[int]] = {}
        self._lock = threading.Lock()
        self._sequence: int | None = None

    def note_sent(self, unix_s: float, sent: Sent) -> None:
        with self._lock:
            _remember(self._sent, int(unix_s), sent)
            self.good_sent += not sent.spoiled and sent.new_at_s == sent.at_s

    def fail(self, kind: str, example: str) -> None:
        with self._lock:
            self._fail(kind, example)

    def check(self, poll: Poll) -> bool:
        """True if this is the first reply to show a frame that the rig sent."""
        with self._lock:
            if poll.words[_STATUS] not in set(Status):
                self._fail("malformed replies", f"status {poll.words[_STATUS]}")
                return False
            high, low = poll.words[_FRAME_TIME]
            sent = self._sent.get(high << 16 | low)
            self._check_whole(poll)
            if poll.status in _USABLE:
                self._check_fresh(poll, sent)
            self.statuses[poll.status.label] += 1
            self.last_began_s[poll.status] = max(
                poll.began_s, self.last_began_s.get(poll.status, 0)
            )
            self.first = self.first or poll
            if self.latest is None or poll.began_s > self.latest.began_s:
                self.latest = poll
            if not self._advance(poll.words[_SEQUENCE]) or sent is None:
                return False
            self.latencies_s.append(poll.ended_s - sent.at_s)
            return True

    def _advance(self, sequence: int) -> bool:
        ahead = (sequence - self._sequence) % COUNTER_MODULUS if self._sequence is not None else 0
        if ahead > COUNTER_MODULUS // 2:  # a slow client's reply, overtaken by another's
            return False
        self._sequence = sequence
        self.processed += ahead
        return ahead > 0

    def _check_whole(self, poll: Poll) -> None:
        """A torn reply disagrees with itself, or with another reply about the same frame."""
        words, sequence = poll.words, poll.words[_SEQUENCE]
        frame, forecast = words[_FRAME_TIME], [words[address] for address in _FORECAST]
        torn = words[_CSI_NOW] != words[_CSI_AT_0]
        torn |= _remember(self._frames, sequence, frame) != frame
        if poll.status in _USABLE:
            torn |= _remember(self._forecasts, sequence, forecast) != forecast
            if any(words[at] == NO_VALUE for at in _FORECAST if at not in _OPTIONAL):
                self._fail("malformed replies", f"frame {sequence} is usable but lacks values")
        elif set(forecast) != {NO_VALUE}:
            self._fail(
                "malformed replies", f"frame {sequence} has values though {poll.status.label}"
            )
        if torn:
            self._fail("torn reads", f"frame {sequence}")

    def _check_fresh(self, poll: Poll, sent: Sent | None) -> None:
        frame, limit_s = f"frame {poll.words[_SEQUENCE]}", STALE_PERIODS * self.period_s
        age_s = poll.words[_AGE] * _AGE_STEP_S - _AGE_STEP_S
        if sent is None:
            self._fail("stale values marked usable", f"{frame} is none that was sent lately")
            return
        age_s = max(age_s, poll.began_s - sent.new_at_s - _TRANSIT_S)
        if age_s > limit_s:
            self._fail("stale values marked usable", f"{frame} was over {age_s:.2f} s old")
        if sent.spoiled:
            self._fail("forecasts from bad pictures", frame)

    def _fail(self, kind: str, example: str) -> None:
        self.faults[kind] += 1
        self.examples.setdefault(kind, example)


def _remember(memory: dict[Key, Value], key: Key, value: Value) -> Value:
    """What was stored first under `key`."""
    if key not in memory and len(memory) >= _REMEMBERED:
        del memory[next(iter(memory))]
    return memory.setdefault(key, value)


@contextmanager
def polling(
    connect: Callable[[], Poller],
    checker: ReplyChecker,
    *,
    clients: int,
    every_s: float,
    on_frame: Callable[[Poll], None] = lambda _: None,
) -> Iterator[None]:
    """The clients take turns, so between them they poll every `every_s / clients`."""
    done = threading.Event()

    def run(due_s: float) -> None:
        with connect() as poller:
            while not done.wait(due_s - time.monotonic()):
                began_s = time.monotonic()
                try:
                    words = poller.read(0, _REGISTERS)
                except PollError as error:
                    checker.fail("failed polls", str(error))
                else:
                    poll = Poll(began_s, time.monotonic(), words)
                    if checker.check(poll):
                        on_frame(poll)
                due_s += every_s * (1 + (time.monotonic() - due_s) // every_s)

    starts_s = (time.monotonic() + every_s * turn / clients for turn in range(clients))
    threads = [threading.Thread(target=run, args=(at_s,), daemon=True) for at_s in starts_s]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()
