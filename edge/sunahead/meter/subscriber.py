"""Listens to an MQTT broker, and hands each message to the values of its topic."""

import re

from paho.mqtt.client import Client, MQTTMessage

from sunahead.broker import BrokerConnection
from sunahead.config.connection_settings import BrokerSettings
from sunahead.meter.sample import NoSample
from sunahead.meter.topic_value import TopicValue

_VICTRON_TOPIC = re.compile(r"N(/[^/]+/[a-z]+/\d+/.+)")
"""A GX device falls silent unless it is asked, under the same topic with an R for the N."""


class Subscriber(BrokerConnection):
    def __init__(self, settings: BrokerSettings) -> None:
        super().__init__(settings)
        self._values: list[TopicValue] = []
        self._is_open = False
        self._client.on_message = self._on_message

    def add(self, value: TopicValue) -> None:
        """Before the first `read`."""
        self._values.append(value)

    async def read(self, value: TopicValue) -> float | str:
        """Connects when first asked."""
        if not self._is_open:
            self._is_open = True
            self.open()
        if fault := self.fault:
            raise NoSample(f"the broker at {self.place} {fault}")
        if path := _VICTRON_TOPIC.fullmatch(value.topic):
            self._client.publish(f"R{path[1]}")
        return value.current()

    def _begin_session(self) -> None:
        for value in self._values:
            value.clear()
        self._client.subscribe([(topic, 0) for topic in {value.topic for value in self._values}])

    def _on_message(self, client: Client, _: object, message: MQTTMessage) -> None:
        for value in self._values:
            if value.topic == message.topic:
                # A broker marks as retained only what it had stored before we subscribed.
                value.on_message(bytes(message.payload), is_retained=message.retain)
