"""A Modbus connection to somebody else's device, which offers reading and nothing more."""

import logging
from collections.abc import Sequence

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException

from sunahead.config.connection_settings import ReferenceSettings
from sunahead.power.reference.brands import port_hint, unit_hint

# pymodbus logs each failure with a dump of recent traffic. The poller says it once, in words.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class NoSample(Exception):
    """The device gave nothing that we can use. The message names the cause and the cure."""


class Refused(NoSample):
    """The device answers, but has no such register."""


class Faulty(NoSample):
    """The device answers that it failed to carry out the read."""


class Link:
    """Connects when first read, and again after `close`."""

    def __init__(self, settings: ReferenceSettings) -> None:
        self.settings = settings
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient | None = None

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def read(self, address: int, count: int, table: str = "holding") -> Sequence[int]:
        client = await self._connected_client()
        read = client.read_input_registers if table == "input" else client.read_holding_registers
        try:
            reply = await read(address, count=count, device_id=self.settings.unit)
        except ModbusException:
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

    async def _connected_client(self) -> AsyncModbusTcpClient | AsyncModbusSerialClient:
        if self._client and self._client.connected:
            return self._client
        self.close()
        if line := self.settings.serial:
            cure = f"Check that {line.device} is plugged in, free, and open to this user"
            self._client = AsyncModbusSerialClient(
                str(line.device),
                baudrate=line.baud,
                parity=line.parity_letter,
                stopbits=line.stop_bits,
                timeout=self.settings.timeout_s,
                retries=1,
                reconnect_delay=0,
            )
        else:
            cure = f"Check reference.host and reference.port{port_hint(self.settings)}"
            self._client = AsyncModbusTcpClient(
                str(self.settings.host),
                port=self.settings.port,
                timeout=self.settings.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        if not await self._client.connect():
            raise NoSample(f"it cannot be reached. {cure}")
        return self._client
