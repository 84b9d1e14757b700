"""`sunahead-hil score`: measure every method on a recording."""

from contextlib import ExitStack
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from sunahead.commands import offline
from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead.report import Report
from sunahead_hil.commands import options
from sunahead_hil.scoring import follow, judge
from sunahead_hil.scoring.alterations import CHOICES, alter
from sunahead_hil.scoring.annotate import annotate
from sunahead_hil.scoring.tables import score_tables, summary
from sunahead_hil.scoring.verdict import verdict
from sunahead_hil.terminal import check_outputs, say, show, write_json, write_text
from sunahead_hil.trial import Logger, Timing, open_trial
from sunahead_hil.video import writing_video

_VIDEO_RATE_HZ = 12


def score(
    source: offline.SourceArgument,
    reference: options.ReferenceFile = None,
    config: options.ConfigFile = None,
    json: options.JsonFile = None,
    html: Annotated[Path | None, typer.Option(help="Write a report with plots.")] = None,
    video: Annotated[Path | None, typer.Option(help="Write an annotated .mp4 or .avi.")] = None,
    alterations: Annotated[
        list[str] | None, typer.Option("--alter", help=f"Change the pictures first: {CHOICES}.")
    ] = None,
    begin: offline.FromOption = None,
    end: offline.ToOption = None,
    interval: offline.IntervalOption = None,
    start: offline.StartOption = None,
    zone: offline.ZoneOption = None,
    reference_zone: options.ReferenceZone = None,
    column: options.ColumnName = None,
    dates: options.Dates = None,
) -> None:
    """Score every method on a recording. Frames before --from only warm the pipeline up."""
    if html and not find_spec("matplotlib"):
        raise UserError("--html needs matplotlib. Install it with: pip install matplotlib")
    use_one_thread()
    timing = Timing(interval, start, zone, begin, end)
    logger = Logger(reference, column, dates, reference_zone)
    trial = open_trial(source, config, timing, logger, accept_power=True)
    check_outputs([json, html, video], [trial.recording.path, reference, config])
    frames = alter(trial.frames(), alterations or [])
    with ExitStack() as stack:
        add = stack.enter_context(writing_video(video, _VIDEO_RATE_HZ)) if video else None

        def film(report: Report) -> None:
            if add:
                add(annotate(report, trial.timeline.describe(report.frame.unix_s), trial.truth))

        trace = follow(frames, trial.config, trial.period, watch=film, feed=trial.feed())
    if not len(trace.unix_s):
        raise UserError("No usable picture lies in the period. Check --from and --to.")
    truth, power, reference_name = trial.truth, trial.power, trial.reference_name
    doubts = trial.doubts(trace)
    if truth is None and (truth := trace.measured_truth(power.unix_s if power else None)):
        reference_name = reference_name or "the recorded reference"
    scores = judge(trace, truth, power)
    about = {
        "recording": str(source),
        "reference": reference_name,
        "site": trial.config.site is not None,
        "doubts": doubts,
        "from": trial.timeline.describe(trace.unix_s[0]),
        "to": trial.timeline.describe(trace.unix_s[-1]),
        "alterations": alterations or [],
        "skipped_pictures": sum(trial.recording.skipped.values()),
    }
    opening = [f"Warning: {doubt}" for doubt in doubts]
    opening += verdict(scores, trace, truth, power, has_site=trial.config.site is not None)
    lines = summary(scores, about)
    tables = score_tables(scores, trial.timeline.describe)
    print(*opening, "", *lines, sep="\n")
    for figures in tables:
        show(figures)
    if video:
        say(f"Wrote {video}.")
    if json:
        write_json(json, {"verdict": " ".join(opening)} | about | asdict(scores))
    if html:
        from sunahead_hil.scoring.page import report_page

        write_text(html, report_page(opening, lines, tables, scores, trace, truth, trial.timeline))
