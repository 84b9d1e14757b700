"""Modbus RTU on a serial port that may be unplugged and plugged in again at any time."""

import asyncio
import errno
import logging
import os
import termios
from contextlib import suppress

import serial
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from sunahead.config.connection_settings import RtuSettings
from sunahead.outputs.modbus.bus import BusListener
from sunahead.outputs.modbus.responder import Responder

log = logging.getLogger(__name__)

REOPEN_S = 1.0
PORT_ERRORS = (OSError, termios.error, ValueError)
_CURES = {
    errno.ENOENT: "Plug the adapter in, or correct modbus.rtu.device",
    errno.EACCES: "Add this user to the group dialout",
    errno.EAGAIN: "Stop the other program that has the port",
    errno.EINVAL: "The port does not take this baud rate or parity",
}


def frame_gap_s(baud: int) -> float:
    """The silence that ends a frame: 3.5 characters of 11 bits, and at least 1.75 ms."""
    return max(3.5 * 11 / baud, 0.00175)


def open_port(settings: RtuSettings) -> serial.Serial:
    return serial.Serial(
        str(settings.device),
        settings.baud,
        parity=settings.parity_letter,
        stopbits=settings.stop_bits,
        timeout=0,
        exclusive=True,
    )


def port_fault(settings: RtuSettings, error: Exception) -> str:
    code = error.args[0] if error.args else None
    reason = os.strerror(code) if isinstance(code, int) else str(error)
    cure = _CURES.get(code or 0, "Check the adapter")
    return f"Modbus RTU is waiting for {settings.device}: {reason}. {cure}."


class RtuServer:
    """Speaks only when asked by its own unit id, and only after the line has fallen silent."""

    def __init__(self, settings: RtuSettings, responder: Responder) -> None:
        self._settings = settings
        self._responder = responder
        self._framer = FramerRTU(DecodePDU(is_server=True))
        self.fault: str | None = None
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep_serving(), name="modbus-rtu")
        await asyncio.sleep(0)  # A port that is there is open by the time we return.

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _keep_serving(self) -> None:
        settings = self._settings
        while True:
            try:
                with open_port(settings) as port:
                    self.fault = None
                    log.info("Serving Modbus RTU on %s as unit %d", settings.device, settings.unit)
                    await self._serve(port)
            except PORT_ERRORS as error:
                if (fault := port_fault(settings, error)) != self.fault:
                    self.fault = fault
                    log.warning("%s", fault)
            await asyncio.sleep(REOPEN_S)

    async def _serve(self, port: serial.Serial) -> None:
        """Runs until the port fails."""
        bus = BusListener(self._settings.unit)
        gap_s = frame_gap_s(self._settings.baud)
        readable = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_reader(port.fileno(), readable.set)
        try:
            while True:
                await readable.wait()
                while data := port.read(4096):
                    bus.receive(data)
                    await asyncio.sleep(gap_s)
                readable.clear()
                if request := bus.request_before_silence():
                    bus.expect_echo(self._answer(port, request))
        finally:
            loop.remove_reader(port.fileno())

    def _answer(self, port: serial.Serial, request: bytes) -> bytes:
        client = f"{self._settings.device} (Modbus RTU)"
        reply = self._framer.buildFrame(
            self._responder.respond(request, client, self._settings.unit)
        )
        # pyserial's write would spin on a line that does not drain, and take TCP down with it.
        with suppress(BlockingIOError):
            os.write(port.fileno(), reply)
        return reply
