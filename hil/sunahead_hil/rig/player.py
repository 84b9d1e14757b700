"""Plays footage to the daemon in time, step by step, with each step's fault."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from sunahead_hil.rig.footage import Footage, spoil
from sunahead_hil.rig.mjpeg_server import Stream
from sunahead_hil.rig.reply_checker import ReplyChecker, Sent
from sunahead_hil.rig.scenario import Fault, Step

_REPLY_S = 10.0
_LOOP_PICTURES = 20
_OLD_SKY = ("freeze", "freeze-with-clock", "loop")


@dataclass(frozen=True)
class Outcome:
    step: str
    frames: int
    expected: str
    status: str
    passed: bool


class Player:
    """`tick` is called after every frame."""

    def __init__(
        self,
        footage: Footage,
        speed: float,
        stream: Stream,
        checker: ReplyChecker,
        tick: Callable[[], None],
    ) -> None:
        self._footage, self._speed = footage, speed
        self._stream, self._checker, self._tick = stream, checker, tick
        self._pictures = footage.looped()
        self._next = next(self._pictures)
        self._due_s = time.monotonic()
        self._good = deque([self._next.jpeg], maxlen=_LOOP_PICTURES)
        self._first_sent_s: dict[tuple[bytes, bool], float] = {}
        """Of each old picture, with or without a clock. The daemon may have missed it before."""

    def play(self, step: Step) -> Outcome:
        began_s = time.monotonic()
        for frames in count(1):
            self._play_frame(step.fault if (frames - 1) % step.every == 0 else None)
            if frames >= max(step.frames, step.within):
                self.await_poll()
                break
            if frames >= step.frames and self._met(step, began_s):
                return self._outcome(step, frames, began_s, met=True)
        return self._outcome(step, frames, began_s, met=self._met(step, began_s))

    def _play_frame(self, fault: Fault | None) -> None:
        picture, now_s = self._next, time.monotonic()
        if fault == "disconnect":
            self._stream.unplug()
        else:
            self._stream.plugged_in = True
        if fault not in ("disconnect", "stall"):
            jpeg, new_at_s = self._sky_for(fault, now_s)
            jpeg = spoil(jpeg, fault, picture.unix_s)
            spoiled = fault not in (None, *_OLD_SKY) or not jpeg
            self._checker.note_sent(picture.unix_s, Sent(now_s, new_at_s, spoiled))
            self._stream.send(jpeg, picture.unix_s, dated=self._footage.dated)
        self._next = next(self._pictures)
        self._tick()
        # A night's gap in a recording is cut to one that is plainly long enough to go stale.
        step_s = min(
            (self._next.unix_s - picture.unix_s) / self._speed, 20 * self._checker.period_s
        )
        self._due_s = max(self._due_s, now_s - step_s / 4) + step_s
        time.sleep(max(0.0, self._due_s - time.monotonic()))

    def _sky_for(self, fault: Fault | None, now_s: float) -> tuple[bytes, float]:
        """The picture before it is spoiled, and when it was first sent."""
        if fault is None:
            self._good.append(self._next.jpeg)
            self._first_sent_s = {(self._next.jpeg, False): now_s}
        if fault not in _OLD_SKY:
            return self._next.jpeg, now_s
        if fault == "loop":
            self._good.rotate(-1)
        jpeg = self._good[-1]
        return jpeg, self._first_sent_s.setdefault((jpeg, fault == "freeze-with-clock"), now_s)

    def await_poll(self) -> None:
        """Until a poll that begins after this call has been answered."""
        after_s = time.monotonic()
        while time.monotonic() < after_s + _REPLY_S:
            if self._checker.latest and self._checker.latest.began_s >= after_s:
                return
            time.sleep(0.001)

    def _met(self, step: Step, began_s: float) -> bool:
        poll = self._checker.latest
        if poll is None or poll.began_s < began_s:
            return False
        flagged = not step.flags or all(flag in poll.values.flags for flag in step.flags)
        return flagged and (not step.expect or poll.status in step.expect)

    def _outcome(self, step: Step, frames: int, began_s: float, *, met: bool) -> Outcome:
        checker = self._checker
        forbidden = [each for each in step.never if checker.last_began_s.get(each, 0) > began_s]
        expectations = [" or ".join(status.label for status in step.expect)]
        expectations += [str(flag.name).lower() for flag in step.flags]
        expectations += [f"never {status.label}" for status in step.never]
        seen = [status.label for status in forbidden] or [
            checker.latest.status.label if checker.latest else "no reply"
        ]
        expected = ", ".join(filter(None, expectations))
        return Outcome(str(step), frames, expected, seen[0], met and not forbidden)
