"""A blocking Modbus TCP client that reads a daemon as an EMS would."""

import logging
import socket
from typing import Self

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from sunahead.config.connection_settings import DEFAULT_MODBUS_PORT
from sunahead.errors import UserError
from sunahead.outputs.registers import MAP_VERSION, OVERVIEW, Values, decode
from sunahead.outputs.registers.layout import Block
from sunahead.outputs.registers.register_map import (
    AC_BLOCKS,
    CSI_BLOCKS,
    GHI_BLOCKS,
    MONITORING,
    SEQUENCE,
    SWITCHING,
)
from sunahead.report import LEAD_STEP_S

# pymodbus logs each failure with a dump of recent traffic. We raise it in plain words instead.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_ATTEMPTS = 5


class PollError(UserError):
    """The daemon could not be read. The next poll connects afresh."""


class Poller:
    """Connects when first needed. For one thread."""

    def __init__(self, host: str, port: int = DEFAULT_MODBUS_PORT, timeout_s: float = 3) -> None:
        self.place = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._address = (host, port)
        self._timeout_s = timeout_s
        self._client = ModbusTcpClient(host, port=port, timeout=timeout_s, retries=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def poll(self, *, bands: bool = True) -> Values:
        """Registers 0 to 100 and, with `bands`, every other block that has values.

        All of it comes from one frame. If frames keep overtaking us, the bands are left out.
        """
        for _ in range(_ATTEMPTS):
            words = self._read_block(OVERVIEW)
            overview = self._decode_overview(words)
            if not bands:
                break
            words |= self._read_if_served(SWITCHING) | self._read_if_served(MONITORING)
            overview = decode(words)
            for block in _blocks_with_values(overview):
                words |= self._read_block(block)
                if words[block.addresses.start] != words[SEQUENCE.address]:
                    break
            else:
                return decode(words)
        return overview

    def read(self, address: int, count: int) -> list[int]:
        """One request's worth of raw registers."""
        words = self._ask(address, count)
        if len(words) != count:
            raise self._not_sunahead()
        return words

    def _ask(self, address: int, count: int) -> list[int]:
        """Empty if the daemon refuses."""
        if not self._client.connected:
            self._connect()
        try:
            reply = self._client.read_holding_registers(address, count=count)
        except (ConnectionException, OSError):
            raise self._fail(
                f"{self.place} hung up. Check that this is the daemon's modbus.port, and that "
                "its modbus.allow includes this machine."
            ) from None
        except ModbusException:
            raise self._fail(
                f"{self.place} takes the connection but does not answer in Modbus. "
                "Check that this is the daemon's modbus.port, and not its web.port."
            ) from None
        return [] if reply.isError() else list(reply.registers)

    def _connect(self) -> None:
        """pymodbus's own connect() would not tell us why it failed."""
        try:
            self._client.socket = socket.create_connection(self._address, self._timeout_s)
        except (socket.gaierror, UnicodeError):
            raise self._fail(
                f"The name {self._address[0]} is not known. Check it, or give the IP address."
            ) from None
        except ConnectionRefusedError:
            raise self._fail(
                f"Nothing listens on {self.place}. Start the daemon, or give the modbus.host and "
                "modbus.port of its config. By default, only its own machine can connect."
            ) from None
        except OSError as error:
            raise self._fail(
                f"Cannot reach {self.place}: {error.strerror or error}. "
                "Check the address, the cable and any firewall."
            ) from None

    def _read_block(self, block: Block) -> dict[int, int]:
        addresses = block.addresses
        return dict(zip(addresses, self.read(addresses.start, len(addresses)), strict=True))

    def _read_if_served(self, block: Block) -> dict[int, int]:
        """An earlier release has no such block. Its values do not belong to any one frame."""
        addresses = block.addresses
        return dict(zip(addresses, self._ask(addresses.start, len(addresses)), strict=False))

    def _decode_overview(self, words: dict[int, int]) -> Values:
        try:
            values = decode(words)
        except ValueError:
            raise self._not_sunahead() from None
        if values.map_version != MAP_VERSION or values.lead_step_s != LEAD_STEP_S:
            raise self._not_sunahead()
        return values

    def _not_sunahead(self) -> PollError:
        return self._fail(
            f"{self.place} speaks Modbus, but does not hold version {MAP_VERSION} of sunahead's "
            "register map. Check that it is not some other device."
        )

    def _fail(self, message: str) -> PollError:
        self.close()
        return PollError(message)


def _blocks_with_values(overview: Values) -> list[Block]:
    return [
        *(CSI_BLOCKS if overview.status.usable else ()),
        *(GHI_BLOCKS if overview.clear_ghi_now_w_m2 is not None else ()),
        *(AC_BLOCKS if overview.clear_ac_now_w is not None else ()),
    ]
