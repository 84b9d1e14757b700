"""Listens to an MQTT broker, and keeps the newest message of each topic."""

import asyncio
import re
import ssl
import sys
import threading
from collections.abc import Callable, Collection
from typing import NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from sunahead.config.connection_settings import BrokerSettings
from sunahead.config.tls import tls_context
from sunahead.meter.faults import NoSample, NotYet

_KEEPALIVE_S = 30
_LONGEST_BACK_OFF_S = 30
_GOODBYE_S = 1.0
_VICTRON_TOPIC = re.compile(r"N(/[^/]+/[a-z]+/\d+/.+)")
"""A GX device falls silent unless it is asked, under the same topic with an R for the N."""


class Message(NamedTuple):
    payload: bytes
    received_s: float | None
    """None if the broker had retained it, so that it may be of any age."""


class Subscriber:
    """paho's thread does all the waiting, so a dead broker never holds up the event loop."""

    def __init__(
        self, settings: BrokerSettings, topics: Collection[str], clock: Callable[[], float]
    ) -> None:
        self._host = settings.host
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._topics = sorted(topics)
        self._clock = clock
        self._messages: dict[str, Message] = {}
        self._fault: str | None = None
        self._opened_s: float | None = None

        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(1, _LONGEST_BACK_OFF_S)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            self._client.username_pw_set(settings.username, password)
        if settings.tls:
            self._client.tls_set_context(tls_context(settings))

    def newest(self, topic: str, max_age_s: float, *, is_state: bool) -> bytes:
        """Connects when first asked. A state is sent only as it changes, so it may be old."""
        now_s = self._clock()
        if self._opened_s is None:
            self._opened_s = now_s
            self._client.connect_async(self._host, self._port, _KEEPALIVE_S)
            self._client.loop_start()
        if fault := self._fault:
            raise NoSample(f"the broker at {self._host} port {self._port} {fault}")
        if path := _VICTRON_TOPIC.fullmatch(topic):
            self._client.publish(f"R{path[1]}")

        message = self._messages.get(topic)
        if message and (is_state or _age_s(message, now_s) <= max_age_s):
            return message.payload
        kind = NotYet if now_s - self._opened_s <= max_age_s else NoSample
        if message is None:
            cure = ", and publish it as retained" if is_state else ""
            raise kind(f"nothing has come on {topic}. Check its spelling{cure}")
        if message.received_s is None:
            raise kind(f"{topic} has only a retained value. Check what publishes it")
        raise kind(
            f"{topic} has been silent for over {max_age_s:g} s. "
            "Check what publishes it, or raise reference.max_age_s"
        )

    async def close(self) -> None:
        self._client.disconnect()
        # paho's thread may be stuck in a name look-up, which must not delay our exit.
        joiner = threading.Thread(target=self._client.loop_stop, name="topics-stop", daemon=True)
        joiner.start()
        await asyncio.to_thread(joiner.join, _GOODBYE_S)

    def _on_connect(
        self, client: Client, _: object, flags: ConnectFlags, reason: ReasonCode, __: object
    ) -> None:
        if reason.is_failure:
            self._fault = f"refuses us ({reason}). Check its username and password"
        else:
            client.subscribe([(topic, 0) for topic in self._topics])
            self._fault = None

    def _on_connect_fail(self, *_: object) -> None:
        error = sys.exception()  # paho calls this while handling the error, but does not pass it.
        if isinstance(error, ssl.SSLCertVerificationError):
            self._fault = f"cannot be trusted ({error.verify_message}). Check its ca_file and host"
        else:
            self._fault = f"cannot be reached ({error}). Check its host, port and tls"

    def _on_disconnect(self, *_: object) -> None:
        self._messages = {}
        self._fault = self._fault or "hung up. If this lasts, check its port and tls"

    def _on_message(self, client: Client, _: object, message: MQTTMessage) -> None:
        # A broker marks as retained only what it had stored before we subscribed.
        received_s = None if message.retain else self._clock()
        self._messages[message.topic] = Message(bytes(message.payload), received_s)


def _age_s(message: Message, now_s: float) -> float:
    return float("inf") if message.received_s is None else now_s - message.received_s
