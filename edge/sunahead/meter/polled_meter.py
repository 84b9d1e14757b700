"""One meter of the reference: its power, and what the inverter says of its own state."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from sunahead.config.reference_settings import LimitedSettings, MeterSettings
from sunahead.meter.channels import Channels, ReadValue
from sunahead.meter.inverter import Inverter
from sunahead.meter.sample import (
    DeviceFailure,
    NoSample,
    NotYet,
    NoValue,
    PolledSample,
    RegisterRefused,
)
from sunahead.meter.topic_value import number_or_word

log = logging.getLogger(__name__)

SETTLE_S = 30.0
"""An inverter takes time to find full power after a limit or a fault, and that is not shade."""
STANDBY_W = 100.0
"""An inverter that gives less than this may be about to sleep, and draws less while it does."""

_SWITCH = dict.fromkeys(("true", "on", "yes"), 1.0) | dict.fromkeys(("false", "off", "no"), 0.0)


class ScaledSum:
    """Power or irradiance from registers or topics: their numbers, added up and scaled."""

    def __init__(self, parts: Sequence[ReadValue], scale: float) -> None:
        self._parts = parts
        self._scale = scale

    async def sample(self) -> PolledSample:
        """A part with no value, such as an unused input, counts as 0. One part must have one."""
        counts, missing = [], []
        for read in self._parts:
            try:
                count = await read()
            except NoValue as fault:
                missing.append(fault)
                continue
            if isinstance(count, str):
                raise NoSample("it holds text. Publish a number with a decimal point and no unit")
            counts.append(count)
        if not counts:
            raise missing[0]
        return PolledSample(sum(counts) * self._scale)


class PolledMeter:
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
            Inverter(channels.unit(settings), clock)
            if settings.is_sunspec
            else ScaledSum(
                [channels.reader(settings, part) for part in settings.parts], settings.scale
            )
        )
        battery, state = settings.battery, settings.state
        self._battery = battery and ScaledSum([channels.reader(settings, battery)], battery.scale)
        self._read_state = state and channels.reader(settings, state)
        devices = [settings]
        self._read_limit = None
        if rule := settings.limited:
            devices.append(_device_of(rule, settings))
            self._read_limit = channels.reader(devices[-1], rule, is_state=True)
        self._units = [channels.unit(each) for each in devices if each.host or each.serial]
        self._limited_until_s = self._faulted_until_s = -math.inf
        self._was_near_zero = False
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

    def disconnect(self) -> None:
        """The next sample connects again."""
        for unit in self._units:
            unit.connection.close()

    async def _state(self) -> PolledSample:
        """A sample with only the flags of the state register, which not every model has."""
        if not (self._read_state and (codes := self.settings.state)):
            return PolledSample(0)
        try:
            code = await self._read_state()
        except NoValue:
            return PolledSample(0)
        except (RegisterRefused, DeviceFailure):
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
        # On a topic, "no value" more likely means that the publisher has lost the inverter.
        self._was_near_zero = abs(sample.value) < STANDBY_W and not self.settings.topic
        if self._battery:
            with suppress(NoValue):  # It is absent, or idle.
                charging = await self._battery.sample()
                return replace(sample, value=sample.value + charging.value)
        return sample

    def _may_be_asleep(self) -> bool | None:
        return self._can_sleep and (self._was_near_zero or self._is_dark())

    async def _with_limit(self, sample: PolledSample) -> PolledSample:
        if not (self._read_limit and (rule := self.settings.limited)):
            return sample
        try:
            value = await self._read_limit()
        except NoValue:
            if sample.asleep:
                return sample
            raise
        if _is_percentage(rule) and not isinstance(value, str):
            return replace(sample, limit_share=min(sample.limit_share, max(value, 0) / 100))
        return replace(sample, limited=sample.limited or _means_limited(value, rule))


def _device_of(rule: LimitedSettings, meter: MeterSettings) -> MeterSettings:
    """The device that holds the rule's register. By default it is the meter's own."""
    other = rule.model_dump(include={"host", "port", "unit", "address"}, exclude_none=True)
    return meter.model_copy(update=other | ({"serial": None} if rule.host else {}))


def _means_limited(value: float | str, rule: LimitedSettings) -> bool:
    """With no rule, any value except 0, false or off means that the power is limited."""
    value = _as_number(value)
    if listed := rule.when or rule.unless:
        is_listed = value in [_as_number(number_or_word(text)) for text in listed]
        return is_listed == bool(rule.when)
    if isinstance(value, str):
        raise NoSample("its limit is told in words. List them in reference.limited.when or unless")
    if rule.below is not None:
        return value < rule.below
    return bool(value if rule.bit is None else int(value) >> rule.bit & 1)


def _is_percentage(rule: LimitedSettings) -> bool:
    """Whether the value is a limit that is set, as OpenDTU's is, which the power may not reach."""
    return rule.below == 100


def _as_number(value: float | str) -> float | str:
    return _SWITCH.get(value, value) if isinstance(value, str) else value
