"""The connections that a reference's meters share, and a reader for any register or topic."""

import os
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from sunahead.config.reference_settings import MeterSettings, ReferenceSettings, ValueSettings
from sunahead.meter.modbus_unit import Connection, ModbusUnit, decode_number, register_count
from sunahead.meter.sample import NoValue
from sunahead.meter.topic_value import TopicValue

if TYPE_CHECKING:
    from sunahead.meter.subscriber import Subscriber

ReadValue: TypeAlias = Callable[[], Awaitable[float | str]]


class Channels:
    def __init__(self, settings: ReferenceSettings, clock: Callable[[], float]) -> None:
        self.power_topics: list[TopicValue] = []
        self._clock = clock
        self._connections: dict[object, Connection] = defaultdict(Connection)
        self._subscriber: Subscriber | None = None
        if settings.broker and settings.topics:
            from sunahead.meter import subscriber  # paho costs megabytes.

            self._subscriber = subscriber.Subscriber(settings.broker)

    @property
    def has_modbus(self) -> bool:
        return bool(self._connections)

    def unit(self, meter: MeterSettings) -> ModbusUnit:
        place = os.path.realpath(meter.serial.device) if meter.serial else (meter.host, meter.port)
        return ModbusUnit(self._connections[place], meter)

    def reader(
        self, meter: MeterSettings, value: ValueSettings, *, is_state: bool = False
    ) -> ReadValue:
        if value.address is not None:
            return partial(_read_register, self.unit(meter), value.address, value)
        assert self._subscriber, "a config with a topic has a broker"
        topic_value = TopicValue(value, meter, self._clock, is_state=is_state)
        if not is_state:
            self.power_topics.append(topic_value)
        self._subscriber.add(topic_value)
        return partial(self._subscriber.read, topic_value)

    async def close(self) -> None:
        for connection in self._connections.values():
            connection.close()
        if self._subscriber:
            await self._subscriber.close()


async def _read_register(unit: ModbusUnit, address: int, form: ValueSettings) -> float:
    words = await unit.read(address, register_count(form.type), form.table)
    count = decode_number(
        words, form.type, low_word_first=form.low_word_first, no_value=form.no_value
    )
    if count is None:
        cure = "check the inverter" + ("" if unit.settings.device else " and reference.address")
        raise NoValue(f"register {address} holds no value. If this lasts in daylight, {cure}")
    return count
