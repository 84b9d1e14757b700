"""The connections that a reference's meters share, and a reader for any register or topic."""

import os
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from sunahead.config.reference_settings import MeterSettings, ReferenceSettings, ValueSettings
from sunahead.meter.faults import NoSample
from sunahead.meter.link import Connection, Link
from sunahead.meter.payload import value_in
from sunahead.meter.words import number, size_of

if TYPE_CHECKING:
    from sunahead.meter.subscriber import Subscriber

ReadValue: TypeAlias = Callable[[], Awaitable[float | str]]


class Channels:
    def __init__(self, settings: ReferenceSettings, clock: Callable[[], float]) -> None:
        self._connections: dict[object, Connection] = defaultdict(Connection)
        self._subscriber: Subscriber | None = None
        if settings.broker and settings.topics:
            from sunahead.meter import subscriber  # paho costs megabytes.

            self._subscriber = subscriber.Subscriber(settings.broker, settings.topics, clock)

    @property
    def has_modbus(self) -> bool:
        return bool(self._connections)

    def link(self, meter: MeterSettings) -> Link:
        place = os.path.realpath(meter.serial.device) if meter.serial else (meter.host, meter.port)
        return Link(self._connections[place], meter)

    def reader(
        self, meter: MeterSettings, value: ValueSettings, *, is_state: bool = False
    ) -> ReadValue:
        if value.address is not None:
            return partial(_read_register, self.link(meter), value.address, value)
        return partial(self._read_topic, str(value.topic), value.field, meter.max_age_s, is_state)

    async def close(self) -> None:
        for connection in self._connections.values():
            connection.close()
        if self._subscriber:
            await self._subscriber.close()

    async def _read_topic(
        self, topic: str, field: str | None, max_age_s: float, is_state: bool
    ) -> float | str:
        if self._subscriber is None:
            raise NoSample("it has no broker. Add reference.broker.host")
        return value_in(self._subscriber.newest(topic, max_age_s, is_state=is_state), topic, field)


async def _read_register(link: Link, address: int, settings: ValueSettings) -> float:
    words = await link.read(address, size_of(settings.type), settings.table)
    count = number(words, settings.type, low_word_first=settings.low_word_first)
    if count is None:
        raise NoSample(f"register {address} holds no value. Check reference.address")
    return count
