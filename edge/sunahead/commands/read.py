"""`sunahead read`: poll a daemon as an EMS would, and show the forecast."""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from enum import StrEnum
from time import sleep
from typing import Annotated
from urllib.parse import urlsplit

import typer

from sunahead.config.connection_settings import DEFAULT_MODBUS_PORT
from sunahead.errors import UserError
from sunahead.outputs.client import Poller, PollError
from sunahead.outputs.problems import problem_lines
from sunahead.outputs.registers import Values
from sunahead.outputs.registers.meanings import STATUS_MEANINGS
from sunahead.status import Status

_WATCH_PERIOD_S = 1
_MOST_AT_ONCE = 32
_LOCAL = f"127.0.0.1:{DEFAULT_MODBUS_PORT}"

Polls = dict[str, Values | PollError]
"""By the daemon's place."""


class Requirement(StrEnum):
    FORECAST = "forecast"
    CAMERA = "camera"
    HEALTHY = "healthy"

    def complaints(self, values: Values) -> list[str]:
        """Empty if it is met. A daemon of an earlier release tells only of its camera."""
        status = values.status
        if self is Requirement.HEALTHY and values.problems is not None:
            return problem_lines(values.problems)
        is_met = status.usable if self is Requirement.FORECAST else status is not Status.STALE
        return [] if is_met else [f"The status is {status.label}. {STATUS_MEANINGS[status]}"]


def read(
    daemons: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[HOST[:PORT]]...",
            help=f"Where the daemon serves Modbus, by default {_LOCAL}. Several get a row each.",
            show_default=False,
        ),
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Poll every second until Ctrl-C.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every register by name, as one line of JSON.")
    ] = False,
    require: Annotated[
        Requirement | None,
        typer.Option(
            case_sensitive=False,
            help="Exit with 1 unless there is a forecast (for a script), unless the camera gives "
            "fresh frames, or unless nothing needs a person (for a monitor).",
        ),
    ] = None,
) -> None:
    """Poll a daemon over Modbus as an EMS would, and show the forecast."""
    if watch and require:
        raise UserError("--require judges one poll, so leave out --watch.")
    with ExitStack() as stack:
        pollers = [stack.enter_context(Poller(*split_address(at))) for at in daemons or [_LOCAL]]
        first = _poll_all(pollers)
        if len(pollers) == 1 and isinstance(error := first[pollers[0].place], PollError):
            raise error
        rounds = _keep_polling(pollers, first) if watch else iter([first])
        with suppress(KeyboardInterrupt):
            if as_json:
                _print_json(rounds)
            else:
                _show(rounds, watch=watch)
    if not watch:
        raise typer.Exit(_exit_status(first, require))


def split_address(text: str) -> tuple[str, int]:
    """Takes `host`, `host:port`, `:port`, an IPv6 address, or `[IPv6]:port`."""
    address = text.strip()
    if address.count(":") > 1 and not set(address) & set("[/"):
        address = f"[{address}]"
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        is_bare = parts.netloc == address and "@" not in address and not address.isdigit()
        if address and is_bare and parts.port != 0:
            return parts.hostname or "127.0.0.1", parts.port or DEFAULT_MODBUS_PORT
    raise UserError(
        f"{text!r} is not an address. Give HOST or HOST:PORT, with a port from 1 to 65535, "
        f"such as 192.168.1.20:{DEFAULT_MODBUS_PORT}."
    )


def _poll_all(pollers: Sequence[Poller]) -> Polls:
    """At the same time, so that dead boards do not add up their timeouts."""

    def poll(poller: Poller) -> tuple[str, Values | PollError]:
        try:
            return poller.place, poller.poll()
        except PollError as error:
            return poller.place, error

    with ThreadPoolExecutor(min(len(pollers), _MOST_AT_ONCE)) as pool:
        return dict(pool.map(poll, pollers))


def _keep_polling(pollers: Sequence[Poller], first: Polls) -> Iterator[Polls]:
    yield first
    while True:
        sleep(_WATCH_PERIOD_S)
        yield _poll_all(pollers)


def _exit_status(polls: Polls, require: Requirement | None) -> int:
    statuses = {0}
    for place, poll in polls.items():
        if isinstance(poll, PollError):
            statuses.add(2)
        elif require and (complaints := require.complaints(poll)):
            statuses.add(1)
            for complaint in complaints:
                typer.echo(f"{place}: {complaint}" if len(polls) > 1 else complaint, err=True)
    return max(statuses)


def _print_json(rounds: Iterator[Polls]) -> None:
    for polls in rounds:
        for place, poll in polls.items():
            if len(polls) > 1:
                told = {"error": str(poll)} if isinstance(poll, PollError) else poll.as_json()
                typer.echo(json.dumps({"host": place} | told))
            elif isinstance(poll, PollError):
                typer.echo(str(poll), err=True)
            else:
                typer.echo(json.dumps(poll.as_json()))


def _show(rounds: Iterator[Polls], *, watch: bool) -> None:
    # Imported here, since rich would cost the daemon 2 MB.
    from rich.console import Console, RenderableType
    from rich.live import Live
    from rich.text import Text

    from sunahead.outputs.fleet_text import render_rows
    from sunahead.outputs.forecast_text import render

    console = Console(highlight=False)

    def view(polls: Polls) -> RenderableType:
        (place, poll), *others = polls.items()
        if others:
            return render_rows(polls)
        if isinstance(poll, PollError):
            return Text(str(poll), "red")
        return render(poll, place, width=console.width, unicode=not console.options.ascii_only)

    if watch and console.is_terminal:
        with Live(console=console, auto_refresh=False) as live:
            for polls in rounds:
                live.update(view(polls), refresh=True)
    else:
        for polls in rounds:
            console.print(view(polls), soft_wrap=len(polls) > 1)
