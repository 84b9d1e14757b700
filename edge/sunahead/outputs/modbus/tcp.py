"""pymodbus's TCP server, with keep-alive, a list of allowed clients and a limit on their number."""

import asyncio
import ipaddress
import logging
import socket
import struct
from typing import Any

from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler

from sunahead.config.connection_settings import ModbusSettings
from sunahead.errors import UserError
from sunahead.outputs.listening import listen_fault
from sunahead.outputs.modbus.responder import Responder

log = logging.getLogger(__name__)

_HEADER = struct.Struct(">HHH")  # transaction, protocol, number of bytes to follow
_LENGTHS = range(2, 255)
_SOCKET_OPTIONS = (
    # A peer that has lost power is noticed after about two minutes.
    (socket.SOL_SOCKET, "SO_KEEPALIVE", 1),
    (socket.IPPROTO_TCP, "TCP_KEEPIDLE", 60),
    (socket.IPPROTO_TCP, "TCP_KEEPINTVL", 15),
    (socket.IPPROTO_TCP, "TCP_KEEPCNT", 4),
)
_TURN_BYTES = 1024
"""How much of one client's requests is read before the others get their turn."""


class TcpServer(ModbusTcpServer):
    """Answers every unit id, since over TCP the address already names the device."""

    def __init__(self, settings: ModbusSettings, responder: Responder) -> None:
        super().__init__([], address=(settings.host, settings.port))
        self.responder = responder
        self._settings = settings
        self._allowed = [ipaddress.ip_network(network) for network in settings.allow]
        self._last_warning = ""
        self.clients: dict[_Connection, None] = {}
        """In order of their last request, longest idle first."""

    async def start(self) -> None:
        host, port = self._settings.host, self._settings.port
        self.is_listener = True
        try:
            # pymodbus's listen() does the same, but hides the reason for a failure.
            self.transport = await self.call_create()
        except OSError as error:
            raise UserError(listen_fault("modbus", host, port, error)) from None
        log.info("Serving Modbus TCP on %s port %d", host, port)

    async def stop(self) -> None:
        for client in list(self.clients):
            client.hang_up()
        await self.shutdown()  # type: ignore[no-untyped-call]
        await asyncio.sleep(0)  # The sockets close on the loop's next turn.

    def callback_new_connection(self) -> "_Connection":
        return _Connection(self)

    def admit(self, client: "_Connection", address: str) -> bool:
        if self._allowed and not any(ipaddress.ip_address(address) in n for n in self._allowed):
            self._warn_once(f"Refused a Modbus client at {address}, which modbus.allow leaves out")
            return False
        if len(self.clients) >= self._settings.max_clients:
            self._warn_once("modbus.max_clients is reached: new clients now evict the longest idle")
            next(iter(self.clients)).hang_up()
        self.clients[client] = None
        return True

    def _warn_once(self, text: str) -> None:
        if text != self._last_warning:
            self._last_warning = text
            log.warning("%s", text)


class _Connection(ServerRequestHandler, asyncio.BufferedProtocol):
    """One client. It is answered at once, where pymodbus would take three turns of the loop
    and wait for the worker to let go of the interpreter on each."""

    server: TcpServer
    transport: asyncio.Transport

    def __init__(self, server: TcpServer) -> None:
        super().__init__(server, None, None, None)  # type: ignore[no-untyped-call]
        self._inbox = bytearray(_TURN_BYTES)
        self._name = ""

    def callback_connected(self) -> None:
        peer = self.transport.get_extra_info("peername")
        if peer is None or not self.server.admit(self, peer[0]):
            self.hang_up()
            return
        self._name = f"{peer[0]} (Modbus TCP)"
        connection = self.transport.get_extra_info("socket")
        for level, name, value in _SOCKET_OPTIONS:
            if hasattr(socket, name):
                connection.setsockopt(level, getattr(socket, name), value)

    def callback_disconnected(self, exc: Exception | None) -> None:
        self.server.clients.pop(self, None)

    def hang_up(self) -> None:
        self.server.clients.pop(self, None)
        self.transport.abort()

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._inbox

    def buffer_updated(self, nbytes: int) -> None:
        data = bytes(self._inbox[:nbytes])
        if _frame_size(data) == len(data):
            self.recv_buffer = b""  # A whole request: the client gave up on any half before it.
        self.data_received(data)

    def callback_data(self, data: bytes, addr: tuple[Any, ...] | None = None) -> int:
        """Answer each whole request, and return the number of bytes that are done with."""
        used = 0
        while len(data) - used >= _HEADER.size and not self.transport.is_closing():
            size = _frame_size(data[used:])
            if size is None:
                return len(data)
            if used + size > len(data):
                break
            _, unit, transaction, pdu = self.framer.decode(data[used : used + size])
            self.pdu_send(self.server.responder.respond(pdu, self._name, unit, transaction))
            self.server.clients[self] = self.server.clients.pop(self, None)
            used += size
        return used

    # A client that asks without reading the answers must not make them pile up in our memory.
    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()


def _frame_size(data: bytes) -> int | None:
    """The size of the frame that `data` begins with; None if it does not begin like one."""
    if len(data) < _HEADER.size:
        return None
    _, protocol, length = _HEADER.unpack_from(data)
    return _HEADER.size + int(length) if protocol == 0 and length in _LENGTHS else None
