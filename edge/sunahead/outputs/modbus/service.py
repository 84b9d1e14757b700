"""The TCP server and, if one is configured, the RTU server, over one bank of registers."""

from sunahead.config.connection_settings import ModbusSettings
from sunahead.outputs.modbus.responder import Responder
from sunahead.outputs.modbus.rtu import RtuServer
from sunahead.outputs.modbus.tcp import TcpServer
from sunahead.outputs.registers.bank import RegisterBank
from sunahead.outputs.snapshot import SnapshotStore


class ModbusService:
    def __init__(self, settings: ModbusSettings, store: SnapshotStore) -> None:
        self._settings = settings
        bank = RegisterBank(store, settings.rtu.unit if settings.rtu else 1)
        self._responder = Responder(bank, store.note_poll)
        self._running: list[TcpServer | RtuServer] = []

    @property
    def fault(self) -> str | None:
        """Why the serial port cannot be had."""
        return next((each.fault for each in self._running if isinstance(each, RtuServer)), None)

    async def start(self) -> None:
        """Raises UserError if the TCP port cannot be had. A missing serial port is waited for."""
        servers: list[TcpServer | RtuServer] = [TcpServer(self._settings, self._responder)]
        if self._settings.rtu:
            servers.append(RtuServer(self._settings.rtu, self._responder))
        for server in servers:
            await server.start()
            self._running.append(server)

    async def stop(self) -> None:
        while self._running:
            await self._running.pop().stop()
