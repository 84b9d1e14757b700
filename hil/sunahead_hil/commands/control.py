"""`sunahead-hil control`: run the example controller against a daemon."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated

import typer

from sunahead.commands.read import split_address
from sunahead.config.connection_settings import DEFAULT_MODBUS_PORT
from sunahead.outputs.client import Poller
from sunahead_hil import controller
from sunahead_hil.commands.options import refuse_non_finite

_PERIOD_S = 0.5


RampPercent = Annotated[
    float,
    typer.Option(
        "--ramp",
        min=0.1,
        max=100,
        metavar="PERCENT",
        callback=refuse_non_finite,
        help="The ramp limit, in percent of clear-sky power a minute.",
    ),
]


def control(
    daemon: Annotated[
        str, typer.Argument(metavar="[HOST[:PORT]]", help="Where the daemon serves Modbus.")
    ] = f"127.0.0.1:{DEFAULT_MODBUS_PORT}",
    cautious: Annotated[
        bool, typer.Option("--cautious", help="Plan for p10 instead of the expected CSI.")
    ] = False,
    ramp_percent: RampPercent = 100 * controller.RAMP_LIMIT_PER_MIN,
) -> None:
    """Poll a daemon, and ramp a simulated plant down ahead of shade, until Ctrl-C."""
    with Poller(*split_address(daemon)) as poller, suppress(KeyboardInterrupt):
        poller.poll()  # A wrong address is an error now; later faults are ridden out.
        shown = ""
        for step in controller.control(poller, cautious, _PERIOD_S, ramp_percent / 100):
            line = "No forecast." if step is None else _describe(step)
            if line != shown:
                print(shown := line, flush=True)


def _describe(step: controller.PlantState) -> str:
    held = "  held back" if step.output < step.available - 0.005 else ""
    clock = f"{datetime.fromtimestamp(step.unix_s):%H:%M:%S}"
    return f"{clock}  available {step.available:4.0%}  output {step.output:4.0%}{held}"
