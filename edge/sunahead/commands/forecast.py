"""`sunahead forecast`: a recording through the daemon's own pipeline, into a CSV."""

import math
import signal
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from sunahead.atomic import replacing
from sunahead.commands.check import mask_faults
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.forecast_csv import COLUMNS, frame_rows, header
from sunahead.report import Method
from sunahead.snapshot import Health, Reading, Snapshot
from sunahead.status import NO_FLAGS, Flag, Status
from sunahead.threads import use_one_thread

if TYPE_CHECKING:
    from sunahead.camera.recording import Entry, Recording
    from sunahead.pipeline import Pipeline


def forecast(
    source: Annotated[Path, typer.Argument(help="A video, or a folder of pictures.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV to write.")],
    config: Annotated[
        Path | None, typer.Option("--config", "-c", help="Settings for the sky and the forecast.")
    ] = None,
    interval: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds between frames; overrules the recording's times."),
    ] = None,
    method: Annotated[
        Method | None, typer.Option(case_sensitive=False, help="The forecaster; blend by default.")
    ] = None,
    full: Annotated[
        bool,
        typer.Option(
            "--full", help="Add flags, cloud cover, times, irradiance and watts to the CSV."
        ),
    ] = False,
) -> None:
    """Forecast every frame of a recording, as fast as possible. Needs no config."""
    settings = load_config(config, mask_faults) if config else Config()
    if method:
        chosen = settings.forecast.model_copy(update={"method": method})
        settings = settings.model_copy(update={"forecast": chosen})
    # Imported here so that the other commands start without OpenCV.
    from sunahead.camera.recording import open_recording
    from sunahead.pipeline import Pipeline

    use_one_thread()
    recording = open_recording(source, interval)
    _protect_inputs(out, [source, recording.path, config, settings.sky.mask])
    warned = len(recording.warnings)
    _say(f"{len(recording)} frames; times come from {recording.time_source}.")
    _warn(recording.warnings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the draft is removed.
    try:
        with _open(out) as file:
            statuses = _write(file, _with_progress(recording), Pipeline(settings), full=full)
    except OSError as error:
        raise UserError(f"Cannot write {out}: {error.strerror}.") from error
    _warn(recording.warnings[warned:])
    _warn(f"Skipped {count} where the picture {why}." for why, count in recording.skipped.items())
    tally = ", ".join(f"{count} {status.label}" for status, count in sorted(statuses.items()))
    _say(f"Wrote {out}: {tally}.")


def _write(
    file: BinaryIO, entries: Iterable["Entry"], pipeline: "Pipeline", *, full: bool
) -> Counter[Status]:
    from sunahead.camera.recording import iso_time

    statuses: Counter[Status] = Counter()
    file.write(header(full=full))
    for entry in entries:
        reading = _process(entry, pipeline)
        file.write(frame_rows(entry.index, iso_time(entry), reading, full=full))
        statuses[reading.status] += 1
    if statuses.keys() <= {Status.STALE}:
        raise UserError("Not one picture of the recording is usable: all are damaged or blank.")
    return statuses


def _process(entry: "Entry", pipeline: "Pipeline") -> Reading:
    """What the daemon would serve for this picture."""
    if entry.frame is None:
        flags = Flag.BAD_FRAMES if entry.fault else NO_FLAGS
        return Reading(Status.STALE, flags, entry.index, None, None, Health())
    report = pipeline.process(entry.frame, reference=entry.reference)
    return Snapshot(math.inf, report, entry.index).read_at(entry.time_s)


def _with_progress(recording: "Recording") -> Iterable["Entry"]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    hidden = not console.is_terminal
    return track(recording, "Forecasting", console=console, refresh_per_second=4, disable=hidden)


def _protect_inputs(out: Path, inputs: Iterable[Path | None]) -> None:
    if not out.is_file():
        return
    for path in filter(None, inputs):
        inside = path.resolve() in out.resolve().parents
        if out.samefile(path) or (inside and not _is_ours(out)):
            raise UserError(f"{out} is part of the input. Give another name with --out.")


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(COLUMNS)) == COLUMNS.encode()


def _open(out: Path) -> AbstractContextManager[BinaryIO]:
    """A pipe or a device, such as /dev/stdout, is written to rather than replaced."""
    is_stream = out.exists() and not out.is_file()
    return out.open("ab") if is_stream or out == Path("/dev/stdout") else replacing(out)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _say(f"Warning: {warning}")


def _say(text: str) -> None:
    print(text, file=sys.stderr)
