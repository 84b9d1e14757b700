"""Passes the rule's decisions to the keeper, and starts a new keeper when one has ended."""

import asyncio
import logging
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from sunahead.config.relay_settings import RelaySettings
from sunahead.outputs.relay.orders import ENERGISE, RELEASE, Wiring
from sunahead.outputs.relay.rule import RelayRule
from sunahead.outputs.snapshot import RelayState, SnapshotStore

ORDER_PERIOD_S = 0.25
SILENCE_S = 10.0
"""Longer than a reload holds up the event loop while it imports a service."""
RETRY_S = 30.0
ANSWER_S = 20.0
"""The keeper's first answer has to wait for Python to start."""

log = logging.getLogger(__name__)


def wiring_of(settings: RelaySettings) -> Wiring:
    chip = str(settings.chip) if settings.chip else None
    return Wiring(chip, settings.pin, settings.active_low, SILENCE_S)


class RelayService:
    """A line that cannot be driven is a fault to show, and never stops the forecasts."""

    def __init__(self, settings: RelaySettings, store: SnapshotStore) -> None:
        self._settings = settings
        self._store = store
        self._safe = settings.safe_state == "on"
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._store.relay = RelayState(self._safe, "no_forecast")
        self._task = asyncio.create_task(self._keep_driving(), name="relay")

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            with suppress(asyncio.CancelledError):
                await self._task
        self._store.relay = None

    async def _keep_driving(self) -> None:
        while True:
            try:
                fault, has_worked = await self._run_keeper()
            except OSError as error:
                fault, has_worked = f"Cannot start its process: {error.strerror}.", False
            self._store.relay = RelayState(self._safe, "fault", fault=fault)
            log.error("The relay is out of service. %s", fault)
            # A keeper that was killed may have left the coil energised, so the next comes at once.
            await asyncio.sleep(ORDER_PERIOD_S if has_worked else RETRY_S)

    async def _run_keeper(self) -> tuple[str, bool]:
        """Why it ended, and whether it had the line."""
        wiring = wiring_of(self._settings)
        command = sys.executable, "-P", "-m", "sunahead.outputs.relay.keeper", wiring.argument()
        keeper = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=PIPE
        )
        try:
            if has_worked := await _order(keeper, RELEASE):
                await self._give_orders(keeper)
        finally:
            assert keeper.stdin
            keeper.stdin.close()
            _, said = await keeper.communicate()
        last_line = said.decode(errors="replace").strip().rpartition("\n")[2]
        return last_line or "Its process was killed.", has_worked

    async def _give_orders(self, keeper: Process) -> None:
        store = self._store
        rule, was_on = RelayRule(self._settings, store.clock()), self._safe
        while True:
            state = rule.decide(store.read(), store.clock())
            if not await _order(keeper, RELEASE if state.on == self._safe else ENERGISE):
                return
            store.relay = state
            if state.on != was_on:
                was_on = state.on
                why = ", since there is no forecast" if state.reason == "no_forecast" else ""
                log.info("The relay has switched the load %s%s", "on" if was_on else "off", why)
            await asyncio.sleep(ORDER_PERIOD_S)


async def _order(keeper: Process, order: bytes) -> bool:
    """Whether the line has followed it."""
    assert keeper.stdin and keeper.stdout
    keeper.stdin.write(order)
    try:
        async with asyncio.timeout(ANSWER_S):
            return await keeper.stdout.read(1) == order
    except TimeoutError:
        with suppress(ProcessLookupError):
            keeper.kill()
        return False
