"""Polls the reference on the event loop, and keeps the newest sample for the worker."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from sunahead.config.connection_settings import ReferenceSettings
from sunahead.power.reference.inverter import Inverter
from sunahead.power.reference.irradiance_sensor import Sensor
from sunahead.power.reference.link import Link, NoSample
from sunahead.report import Reference

log = logging.getLogger(__name__)

_LONGEST_BACK_OFF_S = 30.0


class ReferencePoller:
    def __init__(
        self, settings: ReferenceSettings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._settings = settings
        self._clock = clock
        self._link = Link(settings)
        self._device = (
            Inverter(self._link, clock)
            if settings.address is None
            else Sensor(self._link, settings, settings.address)
        )
        self._newest: tuple[Reference, float] | None = None
        """With the time at which it expires."""
        self._fault: str | None = None
        self._stopping = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    def latest(self) -> Reference | None:
        """None if the device is lost or the sample is old. Safe on any thread."""
        if (newest := self._newest) is None:
            return None
        sample, expires_s = newest
        return sample if self._clock() <= expires_s else None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep_polling(), name="reference")

    async def stop(self) -> None:
        # Python 3.11's wait_for, which pymodbus uses, can swallow a cancellation.
        self._stopping.set()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._link.close()
        self._newest = None

    async def _keep_polling(self) -> None:
        pause_s = self._settings.interval_s
        while not self._stopping.is_set():
            if await self.poll():
                pause_s = self._settings.interval_s
            else:
                pause_s = min(1.5 * pause_s, _LONGEST_BACK_OFF_S)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), pause_s)

    async def poll(self) -> bool:
        """Take one sample; False if the device is lost."""
        settings, began_s = self._settings, self._clock()
        try:
            sample = await self._device.sample()
        except Exception as error:  # No answer of a foreign device may end the polling.
            self._link.close()
            if not settings.keep_connection and self.latest():
                return True  # Most likely it was the other client's turn.
            self._newest = None
            self._note(str(error) if isinstance(error, NoSample) else f"it failed with {error!r}")
            return False
        if not settings.keep_connection:
            self._link.close()
        # A sample lasts until the next is overdue, which is later on a device that answers slowly.
        ended_s = self._clock()
        next_due_s = ended_s + settings.interval_s + (ended_s - began_s)
        self._newest = sample, next_due_s + settings.timeout_s
        self._note(None)
        return True

    def _note(self, fault: str | None) -> None:
        if fault != self._fault:
            self._fault = fault
            place = self._settings.serial.device if self._settings.serial else self._settings.host
            if fault:
                log.warning("The reference at %s is lost: %s", place, fault)
            else:
                log.info("The reference at %s is back", place)
