"""`sunahead explain`: every stage of the method at one moment of a recording."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from sunahead.errors import UserError
from sunahead.files.atomic import writing
from sunahead.maths.threads import use_one_thread

if TYPE_CHECKING:
    from sunahead.recordings.stretch import Stretch

_ROUNDING_S = 1e-3


def explain(
    source: SourceArgument,
    at: Annotated[
        float, typer.Option(metavar="SECONDS", help="The moment, counted from the first frame.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The folder for index.html and stages.npz.")
    ],
    config: SettingsOption = None,
    interval: IntervalOption = None,
    begin: FromOption = None,
    end: ToOption = None,
    start: StartOption = None,
    zone: ZoneOption = None,
    method: MethodOption = None,
) -> None:
    """Show every stage of the forecast at one moment of a recording. Needs no config."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file. Give a folder with --out.")
    settings = load_settings(config, method)
    # Imported here so that the other commands start without OpenCV.
    from sunahead.outputs.explain import Explanation, Replay
    from sunahead.outputs.pages import SIGNATURE
    from sunahead.pipeline import Pipeline
    from sunahead.recordings.recording import open_recording
    from sunahead.recordings.stretch import Stretch

    use_one_thread()
    recording = open_recording(source, interval)
    page_path, arrays_path = out / "index.html", out / "stages.npz"
    protect_inputs([recording.path, config], page_path, "--out", SIGNATURE)
    stretch = Stretch.of(recording, settings.site, zone=zone, start=start, begin=begin, end=end)
    _check_moment(at, stretch)
    warn(recording.warnings)

    replay = Replay(stretch.clock.first.time_s, at + _ROUNDING_S)
    pipeline = Pipeline(settings, compare=True)
    entries, count = stretch.entries()
    for entry in with_progress(entries, min(count, round(replay.end_s / recording.interval_s))):
        if replay.is_over(entry.time_s):
            break
        if entry.frame:
            replay.add(pipeline.process(entry.frame, reference=entry.reference))
    explanation = Explanation.of(replay, settings.forecast)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the drafts are removed.
    out.mkdir(parents=True, exist_ok=True)
    notes = [f"Times come from {stretch.time_source}.", *recording.warnings]
    with writing(page_path) as page, writing(arrays_path) as arrays:
        page.write(explanation.page(source.resolve().name, notes))
        explanation.stages.save(arrays)
    warn(f"{each['what']} {each['todo']}" for each in explanation.problems)
    say(f"Wrote {page_path} and {arrays_path}, for the frame at {explanation.stages.at_s:g} s.")


def _check_moment(at_s: float, stretch: "Stretch") -> None:
    duration_s = stretch.recording.duration_s
    if not 0 <= at_s <= duration_s + _ROUNDING_S:
        raise UserError(
            f"--at {at_s:g} is outside the recording, which runs from 0 to {duration_s:g} s. "
            "If that length is wrong, give the seconds between frames with --interval."
        )
    first_s = stretch.first_unix_s
    if not stretch.begin_s <= first_s + at_s <= stretch.end_s:
        span = max(stretch.begin_s - first_s, 0), min(stretch.end_s - first_s, duration_s)
        raise UserError(
            f"--at {at_s:g} is outside --from and --to, which are {span[0]:g} and {span[1]:g} s "
            "after the recording's first frame."
        )
