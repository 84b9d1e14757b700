"""Play a clip to the daemon, and show each forecast as it is polled."""

import math
import time
from collections.abc import Iterator

import numpy as np
from rich.console import Console
from rich.live import Live

from sunahead.outputs.client import PollError
from sunahead.pictures.decode import read_picture
from sunahead.status import Status
from sunahead_hil.clip import Clip
from sunahead_hil.daemon_process import HOST, RunningDaemon, running_daemon
from sunahead_hil.demo.display import LOG_HEADINGS, log_line, screen
from sunahead_hil.demo.poll_log import PollLog

_LOG_LINES = 40
_PATIENCE_S = 10.0
"""How long the demo goes on after the last new frame."""


def play(clip: Clip, period_s: float, log: PollLog) -> None:
    console = Console(markup=False, highlight=False, soft_wrap=True)
    with running_daemon(clip, period_s) as daemon:
        console.print(
            f"The daemon is running at {clip.interval_s / period_s:.0f} times real time.\n"
            f"Its page:      {daemon.page_url}\n"
            f"Its registers: sunahead read {HOST}:{daemon.modbus_port}\n"
        )
        frames = _new_frames(daemon, log, clip.times_s[-1], period_s)
        if console.is_terminal and not console.is_dumb_terminal:
            _show_live(frames, clip, log, f"Polled over Modbus. Page: {daemon.page_url}")
        else:
            _show_log(frames, clip, log)


def _show_live(frames: Iterator[float], clip: Clip, log: PollLog, footer: str) -> None:
    with Live(auto_refresh=False) as live:
        for time_s in frames:
            path = clip.paths[np.abs(np.array(clip.times_s) - time_s).argmin()]
            live.update(screen(log, read_picture(path), footer), refresh=True)


def _show_log(frames: Iterator[float], clip: Clip, log: PollLog) -> None:
    print(LOG_HEADINGS)
    every_s, shown = 30 * math.ceil(clip.times_s[-1] / _LOG_LINES / 30), -1.0
    for time_s in frames:
        if time_s // every_s > shown:
            shown = time_s // every_s
            print(log_line(log), flush=True)


def _new_frames(
    daemon: RunningDaemon, log: PollLog, end_s: float, period_s: float
) -> Iterator[float]:
    """Poll into `log`, and yield the time of each new frame until the clip ends."""
    heard_s = time.monotonic()
    with daemon.poller() as poller:
        while time.monotonic() - heard_s < _PATIENCE_S * (1 if log.polls else 6):
            try:
                values = poller.poll()
            except PollError:
                if daemon.process.wait(_PATIENCE_S) == 0 and log.polls:
                    return
                daemon.check_alive()
                raise
            if values.status is not Status.STALE and log.add(values):
                heard_s = time.monotonic()
                yield log.times_s[-1]
                if log.times_s[-1] > end_s - 1:
                    return
            time.sleep(period_s / 4)
