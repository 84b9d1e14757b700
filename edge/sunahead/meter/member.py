"""One meter of the reference, and whether its power is limited."""

import math
from collections.abc import Callable
from dataclasses import replace

from sunahead.config.reference_settings import LimitedSettings, MeterSettings, ReferenceSettings
from sunahead.meter.channels import Channels
from sunahead.meter.gauge import Gauge
from sunahead.meter.inverter import Inverter
from sunahead.meter.limit_signal import says_limited
from sunahead.report import Reference

SETTLE_S = 30.0
"""An inverter takes time to find full power once it is let go, and that is not shade."""


class Member:
    def __init__(
        self,
        settings: MeterSettings,
        reference: ReferenceSettings,
        channels: Channels,
        clock: Callable[[], float],
    ) -> None:
        self.settings = settings
        self._clock = clock
        self._source = (
            Inverter(channels.link(settings), clock)
            if settings.is_sunspec
            else Gauge(channels.reader(settings, settings), settings, reference.kind)
        )
        devices = [settings]
        self._read_limit = None
        if rule := settings.limited:
            devices.append(_device_of(rule, settings))
            self._read_limit = channels.reader(devices[-1], rule, is_state=True)
        self._links = [channels.link(each) for each in devices if each.host or each.serial]
        self._limited_until_s = -math.inf

    @property
    def place(self) -> str:
        meter = self.settings
        if meter.topic:
            return f"{meter.topic} ({meter.field})" if meter.field else meter.topic
        device = meter.serial.device if meter.serial else f"{meter.host} port {meter.port}"
        register = "" if meter.is_sunspec else f" register {meter.address}"
        return f"{device} unit {meter.unit}{register}"

    async def sample(self) -> Reference:
        sample = await self._source.sample()
        is_limited = sample.limited
        if self._read_limit and self.settings.limited:
            is_limited |= says_limited(await self._read_limit(), self.settings.limited)
        now_s = self._clock()
        if is_limited:
            self._limited_until_s = now_s + SETTLE_S
        return replace(sample, limited=now_s < self._limited_until_s)

    def hang_up(self) -> None:
        """The next sample connects again."""
        for link in self._links:
            link.connection.close()


def _device_of(rule: LimitedSettings, meter: MeterSettings) -> MeterSettings:
    """The meter's own device, as far as the rule names no other."""
    other = rule.model_dump(include={"host", "port", "unit", "address"}, exclude_none=True)
    return meter.model_copy(update=other | ({"serial": None} if rule.host else {}))
