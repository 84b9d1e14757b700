"""`sunahead run`: the daemon."""

import asyncio
import logging
import os
import signal
from pathlib import Path
from typing import Annotated

import typer

from sunahead.commands.check import load_checked
from sunahead.maths.threads import use_one_thread


def run(
    config: Annotated[Path, typer.Option("--config", "-c", help="The YAML file.")],
) -> None:
    """Forecast from the camera and serve the registers. SIGHUP reloads the config."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Until the daemon is there to answer it.
    settings = load_checked(config)
    from sunahead.daemon import Daemon
    from sunahead.daemon.logs import start_logging
    from sunahead.daemon.memory import share_one_heap

    use_one_thread()
    share_one_heap()
    start_logging()
    daemon = Daemon(settings, reread=lambda: load_checked(config))
    loop = asyncio.new_event_loop()
    loop.add_signal_handler(signal.SIGHUP, daemon.ask_to_reload)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, daemon.ask_to_stop)
    exit_status = loop.run_until_complete(daemon.run())
    # Everything is saved and closed. An orderly exit would wait for ever on a hung camera driver.
    logging.shutdown()
    os._exit(exit_status)
