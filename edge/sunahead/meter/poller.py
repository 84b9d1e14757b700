"""Polls the reference on the event loop, and keeps the newest sample for the worker."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from sunahead.config.reference_settings import ReferenceSettings
from sunahead.meter.channels import Channels
from sunahead.meter.polled_meter import STANDBY_W, PolledMeter
from sunahead.meter.sample import NoSample, NotYet, PolledSample, describe_fault
from sunahead.report import Reference

log = logging.getLogger(__name__)

_LONGEST_BACK_OFF_S = 30.0
_SLOW_S = 20.0
"""A cloud's edge passes in less time than this."""
# A thermopile reads a little below zero at night, and cloud edges can lift GHI above 1500.
_LOWEST_W_M2, _HIGHEST_W_M2 = -50, 2000
_MOST_W = 4e9
_MOST_NIGHT_DRAW = 0.05
"""As a share of the plant's limit."""
_poll_numbers = itertools.count()


class ReferencePoller:
    def __init__(
        self,
        settings: ReferenceSettings,
        clock: Callable[[], float] = time.monotonic,
        *,
        plant_limit_w: float | None = None,
        is_dark: Callable[[], bool | None] = lambda: False,
    ) -> None:
        """While it `is_dark`, an inverter that has no value is asleep. None is "not known yet"."""
        self.fault: str | None = None
        """The cause and the cure, while the reference is lost. Safe on any thread."""
        self._settings = settings
        self._clock = clock
        self._plant_limit_w = plant_limit_w
        self._channels = Channels(settings, clock)
        self.meters = [
            PolledMeter(
                meter, self._channels, clock, is_dark, can_sleep=settings.kind == "ac_power"
            )
            for meter in settings.all_meters
        ]
        self._newest: tuple[Reference, float] | None = None
        """With the time at which it expires."""
        self._poll_number = self._messages = -1
        self._lowest_w = -max(STANDBY_W, _MOST_NIGHT_DRAW * (plant_limit_w or 0))
        self._has_warned_of_slowness = False
        self._stopping = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    def latest(self) -> Reference | None:
        """The whole plant's. None if it is old or any meter is lost. Safe on any thread."""
        if (newest := self._newest) is None:
            return None
        sample, expires_s = newest
        return sample if self._clock() <= expires_s else None

    @property
    def advice(self) -> str | None:
        """A warning if a topic is too slow to follow a cloud. Safe on any thread."""
        slowest = max(self._channels.power_topics, key=lambda each: each.usual_gap_s, default=None)
        if slowest is None or slowest.usual_gap_s < _SLOW_S:
            return None
        gap_s = round(slowest.usual_gap_s, -1)
        return (
            f"{slowest.topic} has a new value only about every {gap_s:.0f} s. "
            "Let it publish every few seconds, or read the inverter itself with reference.device."
        )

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
        answers = await asyncio.gather(*map(_answer_of, self.meters))
        failures = {
            meter: answer
            for meter, answer in zip(self.meters, answers, strict=True)
            if isinstance(answer, Exception)
        }
        for meter in self.meters:
            is_broken = meter in failures and not isinstance(failures[meter], NotYet)
            if is_broken or not meter.settings.keep_connection:
                meter.disconnect()
        if failures:
            return self._handle_failures(failures)
        try:
            reading = self.whole_plant([each for each in answers if isinstance(each, PolledSample)])
        except NoSample as fault:
            return self._mark_lost(f"The reference is lost: {fault}.")
        # A sample lasts until the next is overdue, which is later on a device that answers slowly.
        ended_s = self._clock()
        next_due_s = ended_s + self._settings.interval_s + (ended_s - began_s)
        timeout_s = max(meter.settings.timeout_s for meter in self.meters)
        self._newest = reading, next_due_s + timeout_s
        self._log_changes()
        return True

    def whole_plant(self, samples: Sequence[PolledSample]) -> Reference:
        """From a sample of every meter. Raises NoSample if no plant or sky gives that."""
        value = sum(sample.value for sample in samples) / self._settings.share
        self._check_range(value)
        messages = sum(topic.messages for topic in self._channels.power_topics)
        if messages != self._messages or not all(m.settings.topic for m in self.meters):
            self._poll_number, self._messages = next(_poll_numbers), messages
        return Reference(
            self._settings.kind,
            max(0.0, value),
            limited=any(sample.limited for sample in samples),
            faulted=any(sample.faulted for sample in samples),
            limit_w=self._limit_w(samples),
            poll=self._poll_number,
        )

    def _limit_w(self, samples: Sequence[PolledSample]) -> float | None:
        """All inverters run at the same share of their rating, so the lowest limit is hit first."""
        share = min(sample.limit_share for sample in samples)
        rating_w = self._plant_limit_w
        if all(sample.rating_w for sample in samples):
            rating_w = sum(sample.rating_w or 0 for sample in samples) / self._settings.share
        return share * rating_w if share < 1 and rating_w else None

    def _check_range(self, value: float) -> None:
        keys = "reference.scale"
        if any(meter.settings.address is not None for meter in self.meters):
            keys += ", reference.type and reference.low_word_first"
        if self._settings.kind != "ac_power":
            if not _LOWEST_W_M2 <= value <= _HIGHEST_W_M2:
                limits = f"{_LOWEST_W_M2} to {_HIGHEST_W_M2} W/m²"
                raise NoSample(f"it reads outside {limits}. Check {keys}")
            return
        if abs(value) > _MOST_W:
            raise NoSample(f"it reads more than any plant gives. Check {keys}")
        if value < self._lowest_w:
            raise NoSample(
                "it reads far below zero. If it counts generation as negative, change the sign of "
                f"the scale. Otherwise check {keys}"
            )
        # A plant draws a little at night, but never more than it gives by day.
        self._lowest_w = min(self._lowest_w, -value)

    def _handle_failures(self, failures: dict[PolledMeter, Exception]) -> bool:
        """Keep the last sample if the answer was blank, or another client may hold the device."""
        may_pass = all(
            isinstance(error, NotYet) or not meter.settings.keep_connection
            for meter, error in failures.items()
        )
        if may_pass and self.latest():
            return True
        is_starting = self._poll_number < 0 and self.fault is None
        if is_starting and all(isinstance(error, NotYet) for error in failures.values()):
            return True
        return self._mark_lost(
            " ".join(
                f"The reference at {meter.place} is lost: {describe_fault(error)}."
                for meter, error in failures.items()
            )
        )

    def _mark_lost(self, fault: str) -> bool:
        if fault != self.fault:
            log.warning("%s", fault)
        self._newest, self.fault = None, fault
        return False

    def _log_changes(self) -> None:
        if self.fault:
            self.fault = None
            log.info("The reference is back")
        if not self._has_warned_of_slowness and (advice := self.advice):
            self._has_warned_of_slowness = True
            log.warning("The reference is slow: %s", advice)


async def _answer_of(meter: PolledMeter) -> PolledSample | Exception:
    try:
        return await meter.sample()
    except Exception as error:  # No answer of a foreign device may end the polling.
        return error
