"""Everything that talks to the outside world from the event loop."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol

from sunahead.config import Config
from sunahead.daemon.control import ControlService
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.modbus import ModbusService
from sunahead.outputs.problems import is_dusk_or_night
from sunahead.outputs.snapshot import Peers, SnapshotStore
from sunahead.report import Reference

_STOP_TIMEOUT_S = 3.0

log = logging.getLogger(__name__)


class Service(Protocol):
    async def start(self) -> None: ...

    async def stop(self) -> None: ...


class Services:
    """A service whose settings did not change is left alone, and so are its clients."""

    def __init__(self, store: SnapshotStore, history: Callable[[], HistoryWriter | None]) -> None:
        self._store = store
        self._history = history
        self._running: dict[str, tuple[object, Service]] = {}

    async def apply(self, config: Config) -> None:
        """Raises UserError if a service cannot start; applying the old config then undoes it."""
        wanted = {name: (settings, build) for name, settings, build in self._wanted(config)}
        for name, (settings, _) in list(self._running.items()):
            if name not in wanted or wanted[name][0] != settings:
                await self._stop(name)
        for name, (settings, build) in wanted.items():
            if name not in self._running:
                service = build()
                await service.start()
                self._running[name] = (settings, service)

    async def stop(self) -> None:
        await asyncio.gather(*map(self._stop, list(self._running)))

    def latest_reference(self) -> Reference | None:
        """Safe on any thread."""
        latest: Callable[[], Reference | None] | None = self._part_of("reference", "latest")
        return latest() if latest else None

    def peers(self) -> Peers:
        return Peers(
            meter_fault=self._part_of("reference", "fault"),
            meter_advice=self._part_of("reference", "advice"),
            mqtt_fault=self._part_of("mqtt", "fault"),
            rtu_fault=self._part_of("modbus", "fault"),
            web_fault=self._part_of("web", "fault"),
        )

    def _part_of(self, name: str, attribute: str) -> Any:
        """None while that service is off."""
        running = self._running.get(name)
        return getattr(running[1], attribute) if running else None

    def _wanted(self, config: Config) -> Iterator[tuple[str, object, Callable[[], Service]]]:
        # Each import costs megabytes, so a service that is off is never loaded.
        yield "modbus", config.modbus, lambda: ModbusService(config.modbus, self._store)
        yield "control", config, lambda: ControlService(config, self._store, self.latest_reference)
        if config.web.enabled:
            from sunahead.outputs.web import WebService

            yield "web", config, lambda: WebService(config, self._store, self._history)
        if mqtt := config.mqtt:
            from sunahead.outputs.mqtt import MqttService

            yield "mqtt", mqtt, lambda: MqttService(mqtt, self._store)
        if relay := config.relay:
            from sunahead.outputs.relay.service import RelayService

            yield "relay", relay, lambda: RelayService(relay, self._store)
        if reference := config.reference:
            from sunahead.meter import ReferencePoller

            limit_w = config.plant.limit_w if config.plant else None
            poller = partial(ReferencePoller, plant_limit_w=limit_w, is_dark=self._is_dark)
            yield "reference", (reference, limit_w), lambda: poller(reference)

    def _is_dark(self) -> bool | None:
        report = self._store.snapshot.report
        return is_dusk_or_night(report) if report else None

    async def _stop(self, name: str) -> None:
        _, service = self._running.pop(name)
        try:
            await asyncio.wait_for(service.stop(), _STOP_TIMEOUT_S)
        except Exception as error:
            log.warning("The %s service did not stop cleanly: %r", name, error)
