"""Modbus clients that poll as an EMS would, each on its own connection."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sunahead.outputs.client import Poller, PollError
from sunahead_hil.rig.reply_checker import Poll, ReplyChecker

_REGISTERS = 101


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
