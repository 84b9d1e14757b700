"""Listens to an MQTT broker, and hands each message to the feeds of its topic."""

import re

from paho.mqtt.client import Client, MQTTMessage

from sunahead.broker import BrokerConnection
from sunahead.config.connection_settings import BrokerSettings
from sunahead.meter.faults import NoSample
from sunahead.meter.feed import Feed

_VICTRON_TOPIC = re.compile(r"N(/[^/]+/[a-z]+/\d+/.+)")
"""A GX device falls silent unless it is asked, under the same topic with an R for the N."""


class Subscriber(BrokerConnection):
    def __init__(self, settings: BrokerSettings) -> None:
        super().__init__(settings)
        self._feeds: list[Feed] = []
        self._is_open = False
        self._client.on_message = self._on_message

    def add(self, feed: Feed) -> None:
        """Before the first `read`."""
        self._feeds.append(feed)

    async def read(self, feed: Feed) -> float | str:
        """Connects when first asked."""
        if not self._is_open:
            self._is_open = True
            self.open()
        if fault := self.fault:
            raise NoSample(f"the broker at {self.place} {fault}")
        if path := _VICTRON_TOPIC.fullmatch(feed.topic):
            self._client.publish(f"R{path[1]}")
        return feed.value()

    def _begin_session(self) -> None:
        for feed in self._feeds:
            feed.forget()
        self._client.subscribe([(topic, 0) for topic in {feed.topic for feed in self._feeds}])

    def _on_message(self, client: Client, _: object, message: MQTTMessage) -> None:
        for feed in self._feeds:
            if feed.topic == message.topic:
                # A broker marks as retained only what it had stored before we subscribed.
                feed.hear(bytes(message.payload), is_retained=message.retain)
