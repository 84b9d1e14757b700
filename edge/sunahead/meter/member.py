"""One meter of the reference: its power, and what the inverter says of its own state."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from sunahead.config.reference_settings import LimitedSettings, MeterSettings
from sunahead.meter.channels import Channels
from sunahead.meter.faults import Faulty, NotYet, NoValue, Refused
from sunahead.meter.gauge import Gauge
from sunahead.meter.inverter import Inverter
from sunahead.meter.limit_signal import is_percentage, says_limited
from sunahead.meter.sample import PolledSample

log = logging.getLogger(__name__)

SETTLE_S = 30.0
"""An inverter takes time to find full power after a limit or a fault, and that is not shade."""
STANDBY_W = 100.0
"""An inverter that gives less than this may be about to sleep, and draws less while it does."""


class Member:
    def __init__(
        self,
        settings: MeterSettings,
        channels: Channels,
        clock: Callable[[], float],
        is_dark: Callable[[], bool | None],
        *,
        can_sleep: bool,
    ) -> None:
        self.settings = settings
        self._clock = clock
        self._is_dark = is_dark
        self._can_sleep = can_sleep
        self._source = (
            Inverter(channels.link(settings), clock)
            if settings.is_sunspec
            else Gauge([channels.reader(settings, part) for part in settings.parts], settings.scale)
        )
        battery, state = settings.battery, settings.state
        self._battery = battery and Gauge([channels.reader(settings, battery)], battery.scale)
        self._read_state = state and channels.reader(settings, state)
        devices = [settings]
        self._read_limit = None
        if rule := settings.limited:
            devices.append(_device_of(rule, settings))
            self._read_limit = channels.reader(devices[-1], rule, is_state=True)
        self._links = [channels.link(each) for each in devices if each.host or each.serial]
        self._limited_until_s = self._faulted_until_s = -math.inf
        self._was_fading = False
        self._has_warned_of_state = False

    @property
    def place(self) -> str:
        meter = self.settings
        if meter.topic:
            return f"{meter.topic} ({meter.field})" if meter.field else meter.topic
        device = meter.serial.device if meter.serial else f"{meter.host} port {meter.port}"
        register = "" if meter.is_sunspec else f" register {meter.address}"
        return f"{device} unit {meter.unit}{f' ({meter.device})' if meter.device else register}"

    @property
    def waits_for_messages(self) -> bool:
        return bool(self.settings.topic or (self.settings.limited and self.settings.limited.topic))

    async def sample(self) -> PolledSample:
        state = await self._state()
        sample = await self._with_limit(await self._power(state))
        now_s = self._clock()
        if sample.limited or state.limited:
            self._limited_until_s = now_s + SETTLE_S
        if sample.faulted or state.faulted:
            self._faulted_until_s = now_s + SETTLE_S
        is_faulted = now_s < self._faulted_until_s
        return replace(
            sample,
            limited=now_s < self._limited_until_s and not is_faulted,
            faulted=is_faulted,
            asleep=sample.asleep or state.asleep,
        )

    def hang_up(self) -> None:
        """The next sample connects again."""
        for link in self._links:
            link.connection.close()

    async def _state(self) -> PolledSample:
        """With no power in it. Not every model has the register, so it may tell nothing."""
        if not (self._read_state and (codes := self.settings.state)):
            return PolledSample(0)
        try:
            code = await self._read_state()
        except NoValue:
            return PolledSample(0)
        except (Refused, Faulty):
            if not self._has_warned_of_state:
                self._has_warned_of_state = True
                log.warning("The inverter at %s does not tell its state", self.place)
            return PolledSample(0)
        return PolledSample(0, code in codes.limited, code in codes.fault, code in codes.asleep)

    async def _power(self, state: PolledSample) -> PolledSample:
        try:
            sample = await self._source.sample()
        except NoValue as fault:
            may_be_asleep = state.asleep or state.faulted or self._may_be_asleep()
            if may_be_asleep is None:
                raise NotYet(str(fault)) from None
            if not may_be_asleep:
                raise
            return PolledSample(0, asleep=not state.faulted)
        # On a topic, no value rather means that its publisher has lost the inverter.
        self._was_fading = abs(sample.value) < STANDBY_W and not self.settings.topic
        if self._battery:
            with suppress(NoValue):  # It is absent, or idle.
                charging = await self._battery.sample()
                return replace(sample, value=sample.value + charging.value)
        return sample

    def _may_be_asleep(self) -> bool | None:
        return self._can_sleep and (self._was_fading or self._is_dark())

    async def _with_limit(self, sample: PolledSample) -> PolledSample:
        if not (self._read_limit and (rule := self.settings.limited)):
            return sample
        try:
            value = await self._read_limit()
        except NoValue:
            if sample.asleep:
                return sample
            raise
        if is_percentage(rule) and not isinstance(value, str):
            return replace(sample, limit_share=min(sample.limit_share, max(value, 0) / 100))
        return replace(sample, limited=sample.limited or says_limited(value, rule))


def _device_of(rule: LimitedSettings, meter: MeterSettings) -> MeterSettings:
    """The meter's own device, as far as the rule names no other."""
    other = rule.model_dump(include={"host", "port", "unit", "address"}, exclude_none=True)
    return meter.model_copy(update=other | ({"serial": None} if rule.host else {}))
