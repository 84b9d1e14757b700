"""Modbus, MQTT and the web page."""

import ipaddress
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from sunahead.config.section import Section

DEFAULT_MODBUS_PORT = 5020


def _bare_host(text: str) -> str:
    host = text.strip().removeprefix("[").removesuffix("]")
    if not host or "/" in host or "@" in host or host.count(":") == 1 or len(host.split()) > 1:
        raise ValueError("must be a bare name or address, such as 192.168.1.20, with no port")
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError("is not a valid name or address") from None
    return host


def _network(text: str) -> str:
    try:
        return str(ipaddress.ip_network(text.strip(), strict=False))
    except ValueError:
        raise ValueError("must be an address or a network, such as 192.168.1.0/24") from None


def _topic(text: str) -> str:
    topic = text.strip().rstrip("/")
    if not topic or topic.startswith("$") or set(topic) & set("+#") or not topic.isprintable():
        raise ValueError("must be a topic without wildcards, such as sunahead/roof")
    return topic


def _as_list(value: object) -> object:
    """Takes `a, b` as well as `[a, b]`."""
    items = value if isinstance(value, list | tuple) else [value]
    return [word for item in items for word in str(item).replace(",", " ").split() or [""]]


def lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _parity(value: object) -> object:
    word = lower_case(value)
    return {"n": "none", "e": "even", "o": "odd"}.get(str(word), word)


Host = Annotated[str, AfterValidator(_bare_host)]
Topic = Annotated[str, AfterValidator(_topic)]
Networks = Annotated[
    tuple[Annotated[str, AfterValidator(_network)], ...], BeforeValidator(_as_list)
]


class SerialSettings(Section):
    device: Path = Field(description="The RS-485 adapter, best by its /dev/serial/by-id/ name")
    baud: int = Field(default=19200, ge=1200, le=921600, description="Bits a second")
    parity: Annotated[Literal["none", "even", "odd"], BeforeValidator(_parity)] = Field(
        default="even", description="The bus's parity"
    )
    stop_bits: int = Field(default=1, ge=1, le=2, description="The bus's stop bits")

    @property
    def parity_letter(self) -> str:
        return self.parity[0].upper()


class RtuSettings(SerialSettings):
    # No default: 1 is usually the inverter, and two units with one address jam the bus.
    unit: int = Field(ge=1, le=247, description="An address that no other unit on the bus has")


class ModbusSettings(Section):
    host: Host = Field(default="127.0.0.1", description="The address to listen on")
    port: int = Field(default=DEFAULT_MODBUS_PORT, ge=1, le=65535, description="The TCP port")
    max_clients: int = Field(
        default=64,
        ge=1,
        le=512,
        description="The most connections. A further client replaces the one that was idle longest",
    )
    allow: Networks = Field(
        default=(), description="The addresses and networks that may connect. If empty, all may"
    )
    rtu: RtuSettings | None = Field(default=None, description="Also serve on an RS-485 bus")


class BrokerSettings(Section):
    key: ClassVar[str] = "reference.broker"
    """Where in the file these settings stand."""

    host: Host = Field(description="The broker's name or address")
    port: int | None = Field(
        default=None, ge=1, le=65535, description="If empty, it is 1883, or 8883 with TLS"
    )
    username: str | None = Field(default=None, description="The login, if the broker needs one")
    password: SecretStr | None = Field(default=None, description="The login's password")
    tls: bool = Field(default=False, description="Encrypt, and verify the broker's certificate")
    ca_file: Path | None = Field(
        default=None,
        description="The PEM file of the authority to trust. If empty, the system's are trusted",
    )
    verify_tls: bool = Field(
        default=True,
        description="Set this to false for a self-signed certificate, as on a Victron GX. Anybody "
        "on the network can then pose as the broker",
    )

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _check_login_and_tls(self) -> Self:
        if self.password is not None and not self.username:
            raise ValueError(f"{self.key}.password needs a login. Add {self.key}.username")
        if self.ca_file and not self.tls:
            raise ValueError(f"{self.key}.ca_file is only used when encrypting. Add tls: true")
        return self


class MqttSettings(BrokerSettings):
    key: ClassVar[str] = "mqtt"

    topic: Topic = Field(
        default="sunahead", description="How every topic begins. Give each camera its own"
    )
    discovery: bool = Field(default=True, description="Announce the sensors to Home Assistant")
    discovery_prefix: Topic = Field(
        default="homeassistant", description="Where Home Assistant looks for announcements"
    )


class WebSettings(Section):
    enabled: bool = Field(default=True, description="Serve the page, the JSON and the metrics")
    host: str = Field(default="127.0.0.1", description="The address to listen on")
    port: int = Field(default=8080, ge=1, le=65535, description="The TCP port")
