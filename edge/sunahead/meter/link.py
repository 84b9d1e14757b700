"""A Modbus connection to somebody else's device, which offers reading and nothing more."""

import asyncio
import logging
from collections.abc import Sequence

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException

from sunahead.config.reference_settings import MeterSettings
from sunahead.meter.brands import port_hint, unit_hint
from sunahead.meter.faults import Faulty, NoSample, Refused

# pymodbus logs each failure with a dump of recent traffic. The poller says it once, in words.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_Client = AsyncModbusTcpClient | AsyncModbusSerialClient


class Connection:
    """To one host or bus. Its units take turns, since many gateways serve only one client."""

    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        self._client: _Client | None = None

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def client(self, settings: MeterSettings) -> _Client:
        """Connects when first asked, and again after `close`."""
        if self._client and self._client.connected:
            return self._client
        self.close()
        if line := settings.serial:
            cure = f"Check that {line.device} is plugged in, free, and open to this user"
            self._client = AsyncModbusSerialClient(
                str(line.device),
                baudrate=line.baud,
                parity=line.parity_letter,
                stopbits=line.stop_bits,
                timeout=settings.timeout_s,
                retries=1,
                reconnect_delay=0,
            )
        else:
            cure = f"Check reference.host and reference.port{port_hint(settings)}"
            self._client = AsyncModbusTcpClient(
                str(settings.host),
                port=settings.port,
                timeout=settings.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        if not await self._client.connect():
            raise NoSample(f"it cannot be reached. {cure}")
        return self._client


class Link:
    """One unit on a connection."""

    def __init__(self, connection: Connection, settings: MeterSettings) -> None:
        self.connection = connection
        self.settings = settings

    async def read(self, address: int, count: int, table: str = "holding") -> Sequence[int]:
        async with self.connection.turn:
            client = await self.connection.client(self.settings)
            read = (
                client.read_input_registers if table == "input" else client.read_holding_registers
            )
            try:
                reply = await read(address, count=count, device_id=self.settings.unit)
            except ModbusException:
                self.connection.close()  # A late answer must not reach the next in turn.
                raise self._no_answer() from None
        if reply.exception_code in (ExcCodes.GATEWAY_NO_RESPONSE, ExcCodes.GATEWAY_PATH_UNAVIABLE):
            raise self._no_answer()
        if reply.exception_code == ExcCodes.DEVICE_BUSY:
            raise NoSample("it says that it is busy")
        if reply.exception_code == ExcCodes.DEVICE_FAILURE:
            raise Faulty(f"it reports a failure. Check reference.unit{unit_hint(self.settings)}")
        if reply.isError() or len(reply.registers) != count:
            raise Refused(f"it refuses to read {table} register {address}. Check its manual")
        return reply.registers

    def _no_answer(self) -> NoSample:
        return NoSample(
            f"it does not answer within {self.settings.timeout_s:g} s. Check that Modbus is "
            "enabled on it, and check reference.unit and reference.timeout_s"
            + unit_hint(self.settings)
        )
