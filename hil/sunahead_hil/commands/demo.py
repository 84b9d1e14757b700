"""`sunahead-hil demo`: the whole product in a minute."""

import io
import math
import signal
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import typer

from sunahead.commands import offline
from sunahead.maths.threads import use_one_thread
from sunahead_hil.clip import Clip, clip_of_frames
from sunahead_hil.demo.playback import play
from sunahead_hil.demo.poll_log import PollLog
from sunahead_hil.excerpt import open_excerpt
from sunahead_hil.reference.truth import Truth
from sunahead_hil.simulator import cumulus_sky
from sunahead_hil.terminal import say, with_progress

_SEED = 10
"""It begins in sunshine, and shades the sun several times."""
_INTERVAL_S = 5.0
_FRAMES_A_SECOND = 6
_SLOWEST_PERIOD_S = 0.5


def demo(
    source: Annotated[
        Path | None, typer.Argument(help="A video or a folder of pictures; else a simulated sky.")
    ] = None,
    seconds: Annotated[int, typer.Option(min=3, max=3600, help="How long to run.")] = 45,
    begin: offline.FromOption = None,
    interval: offline.IntervalOption = None,
) -> None:
    """Run the real daemon on a sped-up sky, and poll it over Modbus as an EMS would."""
    use_one_thread()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the daemon is stopped.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    count = seconds * _FRAMES_A_SECOND
    with TemporaryDirectory(prefix="sunahead-") as scratch:
        folder = Path(scratch, "frames")
        if source:
            clip, truth = open_excerpt(source, interval, begin, count, folder), None
        else:
            clip, truth = _simulated(count, folder)
        log = PollLog(truth)
        play(clip, min(seconds / len(clip.paths), _SLOWEST_PERIOD_S), log)
    if not log.forecasts:
        statuses = Counter(values.status.label for values in log.polls)
        said = ", ".join(f"{status} {times} times" for status, times in statuses.items())
        say(f"No forecast came: the daemon said {said or 'nothing'}. It needs the sun in view.")
        raise typer.Exit(1)
    print("", *_verdict(log), sep="\n")


def _simulated(count: int, folder: Path) -> tuple[Clip, Truth]:
    sky = cumulus_sky(_SEED)
    rendered = list(with_progress(sky.frames(count * _INTERVAL_S, _INTERVAL_S), "Rendering", count))
    clip = clip_of_frames((frame for frame, _ in rendered), folder)
    say(f"Playing {clip.times_s[-1] / 60:.0f} minutes of a simulated sky.")
    return clip, Truth.of(clip.times_s, np.array([csi for _, csi in rendered]))


def _verdict(log: PollLog) -> list[str]:
    against = "the simulator's exact truth" if log.truth else "what the camera saw later"
    lines = [f"Read {log.forecasts} forecasts over Modbus. Against {against}:"]
    if not (score := log.score()):
        return lines
    for lead_s in (60, 120):
        if math.isfinite((lead := score.leads[lead_s]).rmse):
            lines.append(
                f"  {lead_s:3} s ahead, the RMS error in CSI was {lead.rmse:.2f}; "
                f"assuming no change gives {lead.persistence_rmse:.2f}."
            )
    warning = score.warning
    ahead = f", typically {warning.median_lead_s:.0f} s ahead" if warning.shadings_warned else ""
    lines.append(f"  It warned of {warning.shadings_warned} of {warning.shadings} shadings{ahead}.")
    if math.isfinite(warning.precision):
        lines.append(f"  Shade followed {warning.precision:.0%} of the warnings given in sunshine.")
    return lines
