"""A connection to an MQTT broker: login, TLS, reconnection, and its faults in words."""

import asyncio
import errno
import ssl
import sys
import threading

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from sunahead.config.connection_settings import BrokerSettings, MqttSettings
from sunahead.errors import UserError

MAX_PACKET_BYTES = 1_000_000
_KEEPALIVE_S = 30
_LONGEST_BACK_OFF_S = 30
_GOODBYE_S = 1.0


class _BoundedClient(Client):
    """Hangs up on a huge packet, once its header has told its size.

    paho has no such limit, and MQTT 5's would shut out the brokers that speak only 3.1.1.
    """

    has_refused_packet = False

    def _sock_recv(self, bufsize: int) -> bytes:
        self.has_refused_packet = bufsize > MAX_PACKET_BYTES
        if self.has_refused_packet:
            raise OSError(errno.EMSGSIZE, "The packet is too large")
        return super()._sock_recv(bufsize)


class BrokerConnection:
    """paho's thread does all the waiting, so a dead broker never holds up the event loop."""

    def __init__(self, settings: BrokerSettings, client_id: str = "") -> None:
        self.place = f"{settings.host} port {settings.tcp_port}"
        self.is_connected = False
        self.fault: str | None = None
        """The cause and the cure, as the rest of a sentence about the broker."""
        self._settings = settings
        self._key = "mqtt." if isinstance(settings, MqttSettings) else "its "
        """A reference may have a broker of its own, or share the one under mqtt."""
        self._is_closing = False
        self._client = _BoundedClient(CallbackAPIVersion.VERSION2, client_id)
        self._client.reconnect_delay_set(1, _LONGEST_BACK_OFF_S)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            self._client.username_pw_set(settings.username, password)
        if settings.tls:
            self._client.tls_set_context(_tls_context(settings))

    def open(self) -> None:
        self._client.connect_async(self._settings.host, self._settings.tcp_port, _KEEPALIVE_S)
        self._client.loop_start()

    async def close(self) -> None:
        self._is_closing = True
        self._client.disconnect()
        # paho's thread may be stuck in a name look-up, which must not delay our exit.
        joiner = threading.Thread(target=self._client.loop_stop, name="mqtt-stop", daemon=True)
        joiner.start()
        await asyncio.to_thread(joiner.join, _GOODBYE_S)

    def _begin_session(self) -> None:
        """For subclasses. It runs on paho's thread, each time that the broker accepts us."""

    def _note_fault(self) -> None:
        """For subclasses. It runs on paho's thread, for each new `fault`."""

    def _on_connect(
        self, client: Client, _: object, flags: ConnectFlags, reason: ReasonCode, __: object
    ) -> None:
        key = self._key
        if self._is_closing:
            client.disconnect()
        elif reason.is_failure:
            self._fail(f"refuses us ({reason}). Check {key}username and {key}password")
        else:
            self._begin_session()
            self.fault, self.is_connected = None, True

    def _on_connect_fail(self, *_: object) -> None:
        key = self._key
        error = sys.exception()  # paho calls this while handling the error, but does not pass it.
        if isinstance(error, ssl.SSLCertVerificationError):
            cure = f"Check {key}ca_file, {key}host and this machine's clock"
            self._fail(f"has a certificate that we cannot trust ({error.verify_message}). {cure}")
        else:
            self._fail(f"cannot be reached ({error}). Check {key}host, {key}port and {key}tls")

    def _on_disconnect(self, *_: object) -> None:
        key = self._key
        was_connected, self.is_connected = self.is_connected, False
        if self._client.has_refused_packet:
            self._fail(f"sent a message of over {MAX_PACKET_BYTES // 10**6} MB. Check the topic")
        elif was_connected:
            self._fail("is gone. Check that it is running")
        elif self.fault is None:
            self._fail(f"hung up without a word. Check {key}port and {key}tls")

    def _fail(self, fault: str) -> None:
        if fault != self.fault and not self._is_closing:
            self.fault = fault
            self._note_fault()


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        reason = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise UserError(
            f"{settings.key}.ca_file {settings.ca_file} cannot be used: {reason}. "
            "Give the PEM file of the authority that signed the broker's certificate."
        ) from None
    if settings.ca_file:
        # Python 3.13 refuses an authority that lists no key usage, and Mosquitto's own recipe
        # makes one. The signatures, the dates and the broker's name are still checked.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not settings.verify_tls:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context
