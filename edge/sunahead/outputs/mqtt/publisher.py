"""The connection on which the forecast is published, and its availability topic."""

import logging
import zlib

from sunahead.broker import BrokerConnection
from sunahead.config.connection_settings import MqttSettings
from sunahead.outputs.identity import serial_number

log = logging.getLogger(__name__)


class Publisher(BrokerConnection):
    """Everything is sent at QoS 0: an old forecast is worse than none, so nothing is queued."""

    def __init__(self, settings: MqttSettings, availability_topic: str) -> None:
        # With a stable id, the broker ends our previous session before it starts this one, and
        # that session's will cannot arrive later and mark us offline.
        instance = zlib.crc32(f"{serial_number()}/{settings.topic}".encode())
        super().__init__(settings, client_id=f"sunahead{instance:08x}")
        self.session = 0
        """Rises with each connection. A restarted broker may have forgotten everything."""
        self._availability_topic = availability_topic
        self._client.will_set(availability_topic, "offline", retain=True)

    async def close(self) -> None:
        self.publish(self._availability_topic, "offline", retain=True)
        await super().close()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.is_connected:
            self._client.publish(topic, payload, retain=retain)

    def _begin_session(self) -> None:
        log.info("Publishing to the MQTT broker at %s", self.place)
        self._client.publish(self._availability_topic, "online", retain=True)
        self.session += 1

    def _note_fault(self) -> None:
        log.warning("The MQTT broker at %s %s", self.place, self.fault)
