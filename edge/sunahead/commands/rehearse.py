"""`sunahead rehearse`: a running daemon serves a made-up forecast, to try what follows it."""

import math
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Annotated

import typer

from sunahead.commands.options import SERVICE_CONFIG, ConfigOption
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.outputs.rehearsal import LONGEST_REHEARSAL_S, MOST_W, RehearsalOrder, RehearsedSky
from sunahead.outputs.snapshot import RelayState
from sunahead.outputs.wording import watts

if TYPE_CHECKING:
    from sunahead.daemon.control import ServedNow

DRILL = ("sun", "warning", "shade", "sun", "stale")
LOOK_PERIOD_S = 0.5
"""Longer than the relay takes to follow."""
_LEASE_S = 5.0
"""A drill is renewed at each poll, so it ends this long after its command has died."""
_LOOKS_FOR_A_RELOAD = 10


def rehearse(
    config: ConfigOption = SERVICE_CONFIG,
    warning: Annotated[bool, typer.Option("--warning", help="Serve the warning.")] = False,
    power_w: Annotated[
        float | None,
        typer.Option("--watts", min=0, max=MOST_W, help="Serve this power, at every lead."),
    ] = None,
    seconds: Annotated[
        float,
        typer.Option(min=1, max=LONGEST_REHEARSAL_S, help="How long it, or each step, lasts."),
    ] = 30,
    drill: Annotated[
        bool, typer.Option("--drill", help="Step through sun, warning, shade, sun and stale.")
    ] = False,
) -> None:
    """Make the running daemon serve a made-up forecast, on every output and the relay."""
    if drill and (warning or power_w is not None):
        raise UserError("--drill has its own steps, so leave out --warning and --watts.")
    if math.isnan(seconds) or math.isnan(power_w or 0):
        raise UserError("--seconds and --watts take a number.")
    client = _RehearsalClient(load_config(config), config)
    print("The relay and every client will act on this as on a real forecast. Ctrl-C ends it.")
    try:
        if drill:
            for step in DRILL:
                client.play_step(RehearsedSky(step), seconds)
        else:
            sky = RehearsedSky.WARNING if warning else RehearsedSky.SUN
            client.play(RehearsalOrder(sky=sky, power_w=power_w, seconds=seconds))
    finally:
        client.end()


class _RehearsalClient:
    """Gives the daemon its orders, and prints each change in what it serves."""

    def __init__(self, config: Config, path: Path) -> None:
        from sunahead.daemon.control import ask_daemon

        self._ask = partial(ask_daemon, config)
        if self._ask(None) is None:
            raise UserError(
                f"No daemon on this machine serves {config.modbus.host} port {config.modbus.port}. "
                f"Start it, or reload it if you have changed modbus in {path}."
            )
        self._began_s = monotonic()
        self._shown: object = None
        self._polls: dict[str, int] = {}

    def play(self, order: RehearsalOrder) -> None:
        self._served(order)
        while (served := self._poll(order.sky)).is_rehearsal:
            pass
        self._show_polls(served)

    def play_step(self, sky: RehearsedSky, seconds: float) -> None:
        """It goes on for as long as a least time keeps the relay from following."""
        order, ends_s = RehearsalOrder(sky=sky, seconds=_LEASE_S), monotonic() + seconds
        self._served(order)
        while _is_held((served := self._poll(sky, order)).relay) or monotonic() < ends_s:
            pass
        self._show_polls(served)

    def end(self) -> None:
        if self._ask(RehearsalOrder(sky=RehearsedSky.SUN, seconds=0)):
            self._poll("real")

    def _poll(self, step: str, order: RehearsalOrder | None = None) -> "ServedNow":
        sleep(LOOK_PERIOD_S)
        served = self._served(order)
        relay = served.relay
        summary = step, served.status, relay and (relay.on, relay.reason)
        if summary != self._shown and served.is_rehearsal == (step != "real"):
            self._shown = summary
            print(
                f"{monotonic() - self._began_s:4.0f} s  {step:8} {_described(served)}", flush=True
            )
        return served

    def _served(self, order: RehearsalOrder | None) -> "ServedNow":
        for _ in range(_LOOKS_FOR_A_RELOAD):
            if state := self._ask(order):
                return state.served
            sleep(LOOK_PERIOD_S)
        raise UserError("The daemon has stopped, and the rehearsal with it. See its log.")

    def _show_polls(self, served: "ServedNow") -> None:
        polls = {name: count - self._polls.get(name, 0) for name, count in served.polls.items()}
        self._polls = served.polls
        clients = [f"{name} {count}x" for name, count in polls.items() if count > 0]
        print(f"{'':17}polled by {', '.join(clients) or 'no client'}", flush=True)


def _is_held(relay: RelayState | None) -> bool:
    return relay is not None and relay.reason == "least_time"


def _described(served: "ServedNow") -> str:
    words = [f"status {served.status.label}"]
    if served.warning is not None:
        words.append(f"warning {'on' if served.warning else 'off'}")
    if served.power_w is not None:
        words.append(watts(served.power_w))
    if (relay := served.relay) and relay.fault:
        words.append(f"relay failed: {relay.fault}")
    elif relay:
        held = f" for another {relay.held_s:.0f} s, its least time" if _is_held(relay) else ""
        words.append(f"relay {'on' if relay.on else 'off'}{held}")
    return ", ".join(words)
