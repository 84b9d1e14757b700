"""A Modbus connection to somebody else's device, which offers reading and nothing more."""

import logging
from collections.abc import Sequence

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException

from sunahead.config.connections import ReferenceSettings

# pymodbus logs each failure with a dump of recent traffic. The poller says it once, in words.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

TIMEOUT_S = 2.0
_SILENT = "it does not answer. Check reference.unit, and that Modbus is enabled on the device"


class NoSample(Exception):
    """The device gave nothing that we can use. The message names the cause and the cure."""


class Refused(NoSample):
    """The device answers, but has no such register."""


class Link:
    """Connects when first read, and again after `close`."""

    def __init__(self, settings: ReferenceSettings) -> None:
        self._settings = settings
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient | None = None

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def read(self, address: int, count: int, table: str = "holding") -> Sequence[int]:
        client = await self._connected_client()
        read = client.read_input_registers if table == "input" else client.read_holding_registers
        try:
            reply = await read(address, count=count, device_id=self._settings.unit)
        except ModbusException:
            raise NoSample(_SILENT) from None
        if reply.exception_code in (ExcCodes.GATEWAY_NO_RESPONSE, ExcCodes.GATEWAY_PATH_UNAVIABLE):
            raise NoSample(_SILENT)
        if reply.exception_code in (ExcCodes.DEVICE_FAILURE, ExcCodes.DEVICE_BUSY):
            raise NoSample("it says that it is busy or faulty")
        if reply.isError() or len(reply.registers) != count:
            raise Refused(f"it refuses to read {table} register {address}. Check its manual")
        return reply.registers

    async def _connected_client(self) -> AsyncModbusTcpClient | AsyncModbusSerialClient:
        if self._client and self._client.connected:
            return self._client
        self.close()
        if line := self._settings.serial:
            cure = f"Check that {line.device} is plugged in, free, and open to this user"
            self._client = AsyncModbusSerialClient(
                str(line.device),
                baudrate=line.baud,
                parity=line.parity_letter,
                stopbits=line.stop_bits,
                timeout=TIMEOUT_S,
                retries=1,
                reconnect_delay=0,
            )
        else:
            cure = "Check reference.host and reference.port"
            self._client = AsyncModbusTcpClient(
                str(self._settings.host),
                port=self._settings.port,
                timeout=TIMEOUT_S,
                retries=0,
                reconnect_delay=0,
            )
        if not await self._client.connect():
            raise NoSample(f"it cannot be reached. {cure}")
        return self._client
