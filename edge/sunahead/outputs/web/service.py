"""Listen for HTTP without ever getting in the way of Modbus."""

import asyncio
import logging
from collections.abc import Callable

from aiohttp import web
from aiohttp.http import HttpProcessingError

from sunahead.config import Config
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.listening import listen_fault
from sunahead.outputs.snapshot import SnapshotStore
from sunahead.outputs.web.history_routes import HistoryRoutes
from sunahead.outputs.web.pictures import Renderer
from sunahead.outputs.web.recent import RecentForecasts
from sunahead.outputs.web.routes import Routes

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 32
RETRY_S = 10


def _is_our_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


# A client that speaks bad HTTP is told so; a traceback each time would only wear the SD card.
log.addFilter(_is_our_fault)


def _drop_oldest(server: web.Server) -> None:
    """Forgotten connections must not use up the descriptors."""
    for connection in server.connections[:-MOST_CONNECTIONS]:
        if connection.transport:
            connection.transport.abort()


class WebService:
    def __init__(
        self, config: Config, store: SnapshotStore, history: Callable[[], HistoryWriter | None]
    ) -> None:
        self.fault: str | None = None
        self._settings = config.web
        self._store = store
        self._look_every_s = min(1.0, max(0.02, 2 / config.camera.speed))
        self._recent = RecentForecasts()
        self._renderer = Renderer()
        self._history_routes = HistoryRoutes(history, config.zone)
        app = Routes(config, store, self._recent, self._renderer).application()
        self._history_routes.add_to(app)
        self._runner = web.AppRunner(
            app,
            access_log=None,
            logger=log,
            keepalive_timeout=30,
            shutdown_timeout=0.5,
        )
        self._listener: asyncio.Server | None = None
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """If the port cannot be had, warn and keep trying."""
        if not self._settings.enabled:
            return
        await self._runner.setup()
        self._tasks.append(asyncio.create_task(self._collect_recent()))
        await self._listen()
        if self.fault:
            log.warning("%s Forecasts go on without it.", self.fault)
            self._tasks.append(asyncio.create_task(self._retry()))

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._tasks.clear()
        if self._listener:
            self._listener.close()
            self._listener = None
        if self._runner.server:
            await self._runner.cleanup()
        self._renderer.close()
        self._history_routes.close()

    async def _listen(self) -> None:
        host, port = self._settings.host, self._settings.port
        try:
            loop = asyncio.get_running_loop()
            self._listener = await loop.create_server(self._accept, host, port)
        except (OSError, ValueError) as error:
            self.fault = listen_fault("web", host, port, error)
            return
        self.fault = None
        log.info("The page is at http://%s:%d/", f"[{host}]" if ":" in host else host, port)

    async def _retry(self) -> None:
        while self._listener is None:
            await asyncio.sleep(RETRY_S)
            await self._listen()

    def _accept(self) -> asyncio.Protocol:
        server = self._runner.server
        assert server is not None
        # A connection is listed only a moment after it is accepted, and many may come at once.
        asyncio.get_running_loop().call_later(0.05, _drop_oldest, server)
        return server()

    async def _collect_recent(self) -> None:
        while True:
            self._recent.add(self._store.read())
            await asyncio.sleep(self._look_every_s)
