"""Polls the reference on the event loop, and keeps the newest sample for the worker."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from sunahead.config.reference_settings import ReferenceSettings
from sunahead.meter.channels import Channels
from sunahead.meter.faults import NotYet, in_words
from sunahead.meter.member import Member
from sunahead.report import Reference

log = logging.getLogger(__name__)

_LONGEST_BACK_OFF_S = 30.0


class ReferencePoller:
    def __init__(
        self, settings: ReferenceSettings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._settings = settings
        self._clock = clock
        self._channels = Channels(settings, clock)
        self.members = [
            Member(meter, settings, self._channels, clock) for meter in settings.all_meters
        ]
        self._newest: tuple[Reference, float] | None = None
        """With the time at which it expires."""
        self._faults: dict[Member, str | None] = {}
        self._stopping = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    def latest(self) -> Reference | None:
        """The whole plant's. None if it is old or any meter is lost. Safe on any thread."""
        if (newest := self._newest) is None:
            return None
        sample, expires_s = newest
        return sample if self._clock() <= expires_s else None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep_polling(), name="reference")

    async def stop(self) -> None:
        # Python 3.11's wait_for, which pymodbus uses, can swallow a cancellation.
        self._stopping.set()
        try:
            if self._task:
                self._task.cancel()
                await asyncio.wait([self._task])
        finally:
            self._newest = None
            await self._channels.close()

    async def _keep_polling(self) -> None:
        pause_s = self._settings.interval_s
        while not self._stopping.is_set():
            if await self.poll() or not self._channels.has_modbus:
                pause_s = self._settings.interval_s
            else:
                pause_s = min(1.5 * pause_s, _LONGEST_BACK_OFF_S)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), pause_s)

    async def poll(self) -> bool:
        """Take one sample; False if a meter is lost."""
        began_s = self._clock()
        answers = await asyncio.gather(*map(_answer_of, self.members))
        samples = [answer for answer in answers if isinstance(answer, Reference)]
        failed = []
        for member, answer in zip(self.members, answers, strict=True):
            if isinstance(answer, Exception):
                failed.append(member)
            if member in failed or not member.settings.keep_connection:
                member.hang_up()
        if failed and self.latest() and not any(m.settings.keep_connection for m in failed):
            return True  # Most likely it was the other client's turn.
        for member, answer in zip(self.members, answers, strict=True):
            self._note(member, answer)
        if failed:
            self._newest = None
            return False
        # A sample lasts until the next is overdue, which is later on a device that answers slowly.
        ended_s = self._clock()
        next_due_s = ended_s + self._settings.interval_s + (ended_s - began_s)
        timeout_s = max(member.settings.timeout_s for member in self.members)
        self._newest = self.whole_plant(samples), next_due_s + timeout_s
        return True

    def whole_plant(self, samples: Sequence[Reference]) -> Reference:
        """From a sample of every member."""
        value = sum(sample.value for sample in samples) / self._settings.share
        return Reference(self._settings.kind, value, any(sample.limited for sample in samples))

    def _note(self, member: Member, answer: Reference | Exception) -> None:
        fault = None if isinstance(answer, Reference) else in_words(answer)
        if fault != self._faults.get(member) and not isinstance(answer, NotYet):
            self._faults[member] = fault
            if fault:
                log.warning("The reference at %s is lost: %s", member.place, fault)
            else:
                log.info("The reference at %s is back", member.place)


async def _answer_of(member: Member) -> Reference | Exception:
    try:
        return await member.sample()
    except Exception as error:  # No answer of a foreign device may end the polling.
        return error
