"""`sunahead-hil bench`: what a frame costs on this machine."""

import platform
import signal
import sys
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import cv2
import numpy as np
import typer

from sunahead.commands import offline
from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead_hil.benchmark.frames import WARM_UP_FRAMES, Metering, time_frames
from sunahead_hil.benchmark.long_log import LongLog, measure_long_log
from sunahead_hil.benchmark.peers import time_dmd, time_pysteps
from sunahead_hil.benchmark.plants import CAMERAS, metered_clip
from sunahead_hil.benchmark.results import Results, tables, target_table, targets, verdict
from sunahead_hil.benchmark.scaling import measure_scaling
from sunahead_hil.benchmark.under_load import (
    PERIOD_S,
    measure_load,
    measure_start_up,
    measure_throttled,
)
from sunahead_hil.clip import Clip
from sunahead_hil.commands import options
from sunahead_hil.excerpt import open_excerpt
from sunahead_hil.terminal import check_outputs, say, show, write_json

_LOAD_S = 30
_THROTTLED_S = 60 * PERIOD_S
_FRAMES_FOR_DAEMON = 120


def bench(
    source: Annotated[
        Path | None, typer.Argument(help="A video or a folder of pictures; else a simulated sky.")
    ] = None,
    frames: Annotated[int, typer.Option(min=WARM_UP_FRAMES + 10, max=10_000)] = 300,
    peers: Annotated[bool, typer.Option(help="Time pysteps and PyDMD, if installed.")] = True,
    metered: Annotated[
        bool, typer.Option(help="Time a simulated plain lens and fisheye with a site and a meter.")
    ] = True,
    scaling: Annotated[
        bool, typer.Option("--scaling", help="Ten times the pixels, clouds and length.")
    ] = False,
    daemon: Annotated[
        bool,
        typer.Option("--daemon", help="The daemon's start, memory and Modbus replies."),
    ] = False,
    throttle: Annotated[
        bool, typer.Option("--throttle", help="The daemon on a tenth of one core.")
    ] = False,
    long_log: Annotated[
        bool, typer.Option("--long-log", help="`ramps` on a year of rows 10 s apart.")
    ] = False,
    json: options.JsonFile = None,
    begin: offline.FromOption = None,
    interval: offline.IntervalOption = None,
) -> None:
    """Time each stage on one thread. Exits 1 if this machine cannot keep up with 2 s frames."""
    if (daemon or throttle or long_log) and sys.platform != "linux":
        raise UserError("--daemon, --throttle and --long-log need Linux.")
    use_one_thread()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the daemon is stopped.
    check_outputs([json], [source])
    machine = (
        f"{platform.machine()}, Python {platform.python_version()}, "
        f"numpy {np.__version__}, OpenCV {cv2.__version__}"
    )
    say(machine)
    with TemporaryDirectory(prefix="sunahead-") as scratch:
        # First, since a child process starts with the peak memory of its parent.
        year = measure_long_log(Path(scratch)) if long_log else None
        simulated = cache(partial(_simulated, frames, Path(scratch)))
        if source:
            clip = open_excerpt(source, interval, begin, frames, Path(scratch, "frames"))
        else:
            clip, _ = simulated("plain lens")
        if (daemon or throttle) and len(clip.paths) < _FRAMES_FOR_DAEMON:
            raise UserError(f"--daemon and --throttle need at least {_FRAMES_FOR_DAEMON} frames.")
        results = Results(time_frames(clip))
        for lens in CAMERAS if metered else ():
            sky, metering = simulated(lens)
            results.metered[lens] = time_frames(sky, metering=metering)
        if peers:
            say("Timing the peers.")
            results = replace(results, pysteps_ms=time_pysteps(clip), dmd_ms=time_dmd())
        if scaling:
            say("Scaling the pixels, the clouds and the length.")
            results = replace(results, scaling=measure_scaling(clip, Path(scratch)))
        if daemon:
            say(f"Loading the daemon for {2 * _LOAD_S} s.")
            results = replace(results, start_up=measure_start_up(clip))
            results = replace(results, load=measure_load(clip, _LOAD_S))
        if throttle:
            say(f"Throttling the daemon for {_THROTTLED_S:.0f} s.")
            results = replace(results, throttled=measure_throttled(clip, _THROTTLED_S))
    _report(results, year, machine, json)
    if not results.holds_budget:
        raise typer.Exit(1)


def _simulated(frames: int, scratch: Path, lens: str) -> tuple[Clip, Metering]:
    say(f"Rendering {frames} frames of a simulated {lens}.")
    return metered_clip(CAMERAS[lens], frames, scratch / lens)


def _report(results: Results, year: LongLog | None, machine: str, json: Path | None) -> None:
    for figures in tables(results):
        show(figures)
    of_log = year.targets() if year else []
    if of_log:
        show(target_table("A year of an inverter's log", of_log))
    print(f"\n{verdict(results)}")
    if json:
        judged = [asdict(target) | {"met": target.met} for target in (*targets(results), *of_log)]
        about = {"machine": machine, "holds_budget": results.holds_budget, "targets": judged}
        write_json(json, about | asdict(results))
