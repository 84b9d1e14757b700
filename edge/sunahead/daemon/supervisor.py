"""Starts, watches, reloads and stops the rest."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from sunahead import __version__
from sunahead.config import Config
from sunahead.daemon.engine import OPENING_S, Engine
from sunahead.daemon.logs import ALWAYS, set_level
from sunahead.daemon.reset import answer_request, requested_reset
from sunahead.daemon.services import Services
from sunahead.daemon.systemd import Notifier
from sunahead.daemon.worker import STALE_INTERVALS
from sunahead.errors import UserError
from sunahead.files.redact import redact, redact_value
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.snapshot import Reading, Snapshot, SnapshotStore
from sunahead.status import Status

TICK_S = 0.25
_STOP_TIMEOUT_S = 10.0

log = logging.getLogger(__name__)


class Daemon:
    def __init__(
        self,
        config: Config,
        reread: Callable[[], Config] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`reread` gives the config to reload, or raises UserError."""
        self.config = config
        self.store = SnapshotStore(Snapshot(stale_at_s=float("inf")), clock)
        self._reread = reread or (lambda: config)
        self._engine: Engine | None = None
        self._services = Services(self.store, self._history)
        self._systemd = Notifier()
        self._stop_asked = asyncio.Event()
        self._reload_asked = False
        self._takes_resets = True
        self._logged_status = Status.STARTING

    def ask_to_stop(self) -> None:
        """Call this, and `ask_to_reload`, on the event loop."""
        self._stop_asked.set()

    def ask_to_reload(self) -> None:
        self._reload_asked = True

    async def run(self) -> int:
        """Return the exit status. Raises UserError if the daemon cannot start."""
        set_level(self.config.daemon.log_level)
        try:
            # The services go first, so that pollers read `starting` while the rest loads.
            await self._services.apply(self.config)
            engine = self._engine = await asyncio.to_thread(self._start_engine)
            feeder = asyncio.create_task(self._feed_watchdog(engine))
            try:
                return await self._supervise(engine)
            finally:
                feeder.cancel()
                self._systemd.stopping()
                with suppress(TimeoutError):
                    await asyncio.wait_for(asyncio.to_thread(engine.stop), _STOP_TIMEOUT_S)
        finally:
            await self._services.stop()

    def _history(self) -> HistoryWriter | None:
        return self._engine.worker.parts.history if self._engine else None

    def _start_engine(self) -> Engine:
        config = self.config
        engine = Engine(config, self.store, self._services.latest_reference)
        parts = engine.worker.parts
        allowed_s = OPENING_S + STALE_INTERVALS * parts.capture.period_s
        self.store.snapshot = Snapshot(stale_at_s=self.store.clock() + allowed_s)
        engine.start()
        log.info("sunahead %s is watching %s", __version__, redact_value(config.camera.source))
        unkept = "not kept; see daemon.state_dir"
        log.info("Learned state: %s", parts.saver.path or unkept)
        if parts.history:
            log.info("History: %s", parts.history.path or unkept)
        return engine

    async def _supervise(self, engine: Engine) -> int:
        self._systemd.ready()
        while not self._stop_asked.is_set():
            if self._reload_asked:
                self._reload_asked = False
                await self._reload(engine)
            await self._reset_if_asked(engine)
            if fault := engine.fault:
                log.critical("%s. Exiting, so that a new process can start afresh", fault)
                return 1
            self._publish_status(engine)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stop_asked.wait(), TICK_S)
        log.info("Stopping")
        return 0

    async def _feed_watchdog(self, engine: Engine) -> None:
        """Only while both the worker and this event loop make progress."""
        while True:
            steps = engine.worker.steps
            await asyncio.sleep(TICK_S)
            if engine.worker.steps != steps:
                self._systemd.feed_watchdog()

    async def _reload(self, engine: Engine) -> None:
        self._systemd.reloading()
        try:
            config = await asyncio.to_thread(self._reread)
            await self._services.apply(config)
            await asyncio.to_thread(engine.reconfigure, config)
        except Exception as error:
            engine.worker.reload_fault = redact(str(error))
            expected = isinstance(error, UserError)
            message = "The reload was refused, and the old config stays: %s"
            log.error(message, error, exc_info=not expected, extra=ALWAYS)
            await self._services.apply(self.config)
        else:
            self.config, engine.worker.reload_fault = config, None
            set_level(config.daemon.log_level)
            log.info("Reloaded the config", extra=ALWAYS)
        self._publish_status(engine)
        self._systemd.ready()

    async def _reset_if_asked(self, engine: Engine) -> None:
        folder = engine.claim.folder
        if not (folder and self._takes_resets and (scope := requested_reset(folder))):
            return
        is_done = False
        try:
            await asyncio.to_thread(engine.reset, scope)
            is_done = True
            log.info("Forgot %s, as asked", scope.value, extra=ALWAYS)
        except Exception as error:
            expected = isinstance(error, UserError | OSError)
            log.error("The reset failed: %s", error, exc_info=not expected, extra=ALWAYS)
        try:
            await asyncio.to_thread(answer_request, folder, scope, is_done=is_done)
        except OSError as error:
            self._takes_resets = False  # A request that stays must not be served over and over.
            log.error("No more resets are taken until a restart: %s", error)

    def _publish_status(self, engine: Engine) -> None:
        self.store.peers = self._services.peers()
        reading, reload_fault = self.store.read(), engine.worker.reload_fault
        summary = _summarise(reading)
        refused = f"; reload refused: {reload_fault}" if reload_fault else ""
        self._systemd.status(redact(summary + refused))
        if reading.status is not self._logged_status:
            self._logged_status = reading.status
            level = logging.WARNING if reading.status is Status.STALE else logging.INFO
            log.log(level, "Status is %s", summary)


def _summarise(reading: Reading) -> str:
    words = [reading.status.label]
    if (report := reading.report) and (forecast := report.forecast):
        warning = "power warning" if report.warning_below_w else "shade warning"
        words.append(warning if forecast.warning else f"no {warning}")
    if relay := reading.relay:
        state = "on" if relay.on else "off"
        words.append(f"relay: {relay.fault.rstrip('.') if relay.fault else state}")
    if reading.health.camera_fault:
        words.append(reading.health.camera_fault.rstrip("."))
    if reading.flags:
        words.append("flags: " + ", ".join(str(flag.name).lower() for flag in reading.flags))
    return "; ".join(words)
