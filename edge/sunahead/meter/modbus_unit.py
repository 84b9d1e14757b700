"""Reading numbers from another device over Modbus. Nothing here can write to it."""

import asyncio
import logging
import math
from collections.abc import Sequence

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from sunahead.config.devices import known_devices
from sunahead.config.reference_settings import MeterSettings, WordType
from sunahead.meter.sample import DeviceFailure, NoSample, RegisterRefused

# pymodbus logs each failure with a dump of recent traffic. The poller says it once, in words.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

TRIAL_PAUSE_S = 1.5
"""Tried on a device that ignores its first request. Huawei's dongle needs this long."""

_Client = AsyncModbusTcpClient | AsyncModbusSerialClient

_USUAL_NO_VALUE: dict[WordType, Sequence[int]] = {
    "uint16": [0xFFFF],
    "int16": [0x8000],
    "uint32": [0xFFFF_FFFF],
    "int32": [0x8000_0000, 0x7FFF_FFFF],
    "float32": [0xFF7F_FFFF, 0x7F7F_FFFF],
}


class Connection:
    """To one host or bus. Its units take turns, since many gateways serve only one client."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._client: _Client | None = None
        self._learned_pause_s = 0.0

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def ask(
        self, meter: MeterSettings, table: str, address: int, count: int
    ) -> ModbusPDU | None:
        """None if no answer comes. It connects when first asked, and again after `close`."""

        async def request() -> ModbusPDU | None:
            client = self._client
            assert client
            is_input = table == "input"
            read = client.read_input_registers if is_input else client.read_holding_registers
            try:
                return await read(address, count=count, device_id=meter.unit)
            except ModbusException:
                self.close()  # A late answer must not be taken for the next request's.
                return None

        async with self._turn:
            if self._client and self._client.connected:
                return await request()
            pause_s = meter.connect_pause_s or self._learned_pause_s
            await self._connect(meter, pause_s)
            if (reply := await request()) or pause_s or meter.serial:
                return reply
            await self._connect(meter, TRIAL_PAUSE_S)
            if reply := await request():
                self._learned_pause_s = TRIAL_PAUSE_S
            return reply

    async def _connect(self, meter: MeterSettings, pause_s: float) -> None:
        self.close()
        if line := meter.serial:
            cure = f"Check that {line.device} is plugged in, free, and open to this user"
            self._client = AsyncModbusSerialClient(
                str(line.device),
                baudrate=line.baud,
                parity=line.parity_letter,
                stopbits=line.stop_bits,
                timeout=meter.timeout_s,
                retries=1,
                reconnect_delay=0,
            )
        else:
            cure = f"Check reference.host and reference.port{device_hint(meter)}"
            self._client = AsyncModbusTcpClient(
                str(meter.host),
                port=meter.port,
                timeout=meter.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        if not await self._client.connect():
            raise NoSample(f"it cannot be reached. {cure}")
        await asyncio.sleep(pause_s)


class ModbusUnit:
    """One unit on a connection."""

    def __init__(self, connection: Connection, settings: MeterSettings) -> None:
        self.connection = connection
        self.settings = settings

    async def read(self, address: int, count: int, table: str = "holding") -> Sequence[int]:
        reply = await self.connection.ask(self.settings, table, address, count)
        silences = ExcCodes.GATEWAY_NO_RESPONSE, ExcCodes.GATEWAY_PATH_UNAVIABLE
        if reply is None or reply.exception_code in silences:
            raise self._no_answer()
        if reply.exception_code == ExcCodes.DEVICE_BUSY:
            raise NoSample("it says that it is busy. Poll it less often, with reference.interval_s")
        if reply.exception_code == ExcCodes.DEVICE_FAILURE:
            raise DeviceFailure(
                f"it reports a failure. Check reference.unit{device_hint(self.settings)}"
            )
        if reply.isError() or len(reply.registers) != count:
            keys = "reference.device and reference.unit" if self.settings.device else "its manual"
            raise RegisterRefused(f"it refuses to read {table} register {address}. Check {keys}")
        return reply.registers

    def _no_answer(self) -> NoSample:
        meter = self.settings
        line = "the wiring, the baud rate, the parity, " if meter.serial else ""
        return NoSample(
            f"it does not answer within {meter.timeout_s:g} s. Check that Modbus is enabled on "
            f"it, and check {line}reference.unit and reference.timeout_s{device_hint(meter)}"
        )


def device_hint(meter: MeterSettings) -> str:
    """A sentence to add when the device is not found, or nothing."""
    if meter.device:
        hint = known_devices()[meter.device].hint
        return hint and f". {hint}"
    if not (meter.host and meter.is_sunspec):
        return ""
    return ". reference.device sets the usual port and unit, as for sma or solaredge"


def register_count(kind: WordType) -> int:
    return int(ModbusClientMixin.DATATYPE[kind.upper()].value[1])


def decode_number(
    words: Sequence[int],
    kind: WordType,
    *,
    low_word_first: bool = False,
    no_value: Sequence[int] = (),
) -> float | None:
    """The number that `words` begins with, or None if the device has none."""

    def read_as(name: str) -> float:
        value = ModbusClientMixin.convert_from_registers(
            list(words[: register_count(kind)]),
            ModbusClientMixin.DATATYPE[name.upper()],
            "little" if low_word_first else "big",
        )
        assert isinstance(value, int | float)
        return float(value)

    value, code = read_as(kind), read_as(f"uint{16 * register_count(kind)}")
    is_missing = code in (no_value or _USUAL_NO_VALUE[kind]) or value in no_value
    return None if is_missing or not math.isfinite(value) else value
