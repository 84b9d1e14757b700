"""`sunahead forecast`: a recording through the daemon's own pipeline, into a CSV or a page."""

import math
import signal
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from sunahead.commands.offline import (
    FromOption,
    IntervalOption,
    MethodOption,
    SettingsOption,
    SourceArgument,
    StartOption,
    ToOption,
    ZoneOption,
    load_settings,
    protect_inputs,
    say,
    warn,
    with_progress,
)
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.files.atomic import writing
from sunahead.maths.threads import use_one_thread
from sunahead.outputs.forecast_csv import COLUMNS, frame_rows, header
from sunahead.outputs.snapshot import Health, Reading, Snapshot
from sunahead.status import NO_FLAGS, Flag, Status

if TYPE_CHECKING:
    from sunahead.outputs.run_page import Summary
    from sunahead.pipeline import Pipeline
    from sunahead.recordings.recording import Entry, Recording
    from sunahead.recordings.stretch import Stretch


def forecast(
    source: SourceArgument,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="The CSV to write.")] = None,
    html: Annotated[
        Path | None, typer.Option(help="A page to write, with the run's chart and some frames.")
    ] = None,
    config: SettingsOption = None,
    interval: IntervalOption = None,
    begin: FromOption = None,
    end: ToOption = None,
    start: StartOption = None,
    zone: ZoneOption = None,
    method: MethodOption = None,
    full: Annotated[
        bool,
        typer.Option(
            "--full", help="Add flags, cloud cover, times, irradiance and watts to the CSV."
        ),
    ] = False,
) -> None:
    """Forecast every frame of a recording, as fast as possible. Needs no config."""
    if not (out or html):
        raise UserError("Say what to write: a CSV with --out, a page with --html, or both.")
    if out and html and out.resolve() == html.resolve():
        raise UserError(f"--out and --html both name {out}. Give each its own name.")
    settings = load_settings(config, method)
    # Imported here so that the other commands start without OpenCV.
    from sunahead.outputs.pages import SIGNATURE
    from sunahead.outputs.run_page import Summary, render_page
    from sunahead.pipeline import Pipeline
    from sunahead.recordings.recording import open_recording
    from sunahead.recordings.stretch import Stretch

    use_one_thread()
    recording = open_recording(source, interval)
    inputs = [source if source.exists() else None, recording.path, config]
    inputs += [settings.sky.mask, settings.sky.weights]
    protect_inputs(inputs, out, "--out", COLUMNS)
    protect_inputs(inputs, html, "--html", SIGNATURE)
    stretch = Stretch.of(recording, settings.site, zone=zone, start=start, begin=begin, end=end)
    say(f"{len(recording)} frames; times come from {stretch.time_source}.")
    lacks = _lacks(settings, stretch) if full or settings.plant else []
    warn(said := [*recording.warnings, *lacks])
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the drafts are removed.
    summary = Summary(len(stretch), settings.forecast.warning_window_s) if html else None
    with writing(html) if html else nullcontext() as page:
        with writing(out) if out else nullcontext() as table:
            statuses, withheld = _run(stretch, Pipeline(settings), table, summary, full=full)
        warnings = [*_warnings(recording), *lacks, *_clock_doubt(withheld)]
        if page and summary:
            notes = [f"Times come from {stretch.time_source}.", *warnings]
            page.write(render_page(summary, source.resolve().name, notes))
    warn(warning for warning in warnings if warning not in said)
    tally = ", ".join(f"{count} {status.label}" for status, count in sorted(statuses.items()))
    say(f"Wrote {' and '.join(str(path) for path in (out, html) if path)}: {tally}.")


def _run(
    stretch: "Stretch",
    pipeline: "Pipeline",
    table: BinaryIO | None,
    summary: "Summary | None",
    *,
    full: bool,
) -> tuple[Counter[Status], int]:
    """How many frames had each status, and how many had their watts withheld."""
    from sunahead.recordings.recording import iso_time

    statuses: Counter[Status] = Counter()
    withheld = 0
    if table:
        table.write(header(full=full))
    for entry in with_progress(*stretch.entries()):
        reading = _process(entry, pipeline)
        if entry not in stretch:
            continue
        statuses[reading.status] += 1
        withheld += Flag.CLOCK_SUSPECT in reading.flags
        if table:
            table.write(frame_rows(entry.index, iso_time(entry), reading, full=full))
        if summary:
            summary.add(entry.unix_s, entry.utc_offset_s, reading)
    if not statuses:
        raise UserError("No frame lies between --from and --to. The recording has a gap there.")
    if statuses.keys() <= {Status.STALE}:
        raise UserError("Not one picture of the recording is usable: all are damaged or blank.")
    return statuses, withheld


def _process(entry: "Entry", pipeline: "Pipeline") -> Reading:
    """What the daemon would serve for this picture."""
    if entry.frame is None:
        flags = Flag.BAD_FRAMES if entry.fault else NO_FLAGS
        return Reading(Status.STALE, flags, entry.index, None, None, Health())
    report = pipeline.process(entry.frame, reference=entry.reference)
    return Snapshot(math.inf, report, entry.index).read_at(entry.time_s)


def _warnings(recording: "Recording") -> list[str]:
    skipped = (f"Skipped {n} where the picture {why}." for why, n in recording.skipped.items())
    return [*recording.warnings, *skipped]


def _lacks(settings: Config, stretch: "Stretch") -> list[str]:
    """Why there will be no watts."""
    lacks = []
    if not settings.site:
        lacks.append("There is no irradiance and no power without a `site` in --config.")
    elif not settings.plant:
        lacks.append("There is no power without a `plant` in the config.")
    if settings.site and stretch.lack:
        lacks.append(f"There is no irradiance and no power, because {stretch.lack}")
    return lacks


def _clock_doubt(withheld: int) -> list[str]:
    doubt = (
        f"{withheld} frames have no irradiance and no power, because their times do not fit the "
        "sun in the pictures. Check --zone, --start and the site's latitude and longitude."
    )
    return [doubt] if withheld else []
