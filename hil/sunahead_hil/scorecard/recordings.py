"""The rows of the real recordings. docs/architecture.md says where each comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.recordings.recording import open_recording
from sunahead.units import HOUR_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.row import Row, row_now, row_over_time, run, warnings
from sunahead_hil.scoring.alterations import alter
from sunahead_hil.scoring.averages import mean
from sunahead_hil.trial import Logger, Timing, open_trial


def wide_lens(
    skies: Path, config: Config, hours: tuple[float, float], alterations: Sequence[str] = ()
) -> Row:
    frames, truth, from_s = wide_lens_frames(skies, hours)
    return row_over_time(run(alter(frames, alterations), Pipeline(config), from_s), truth)


def wide_lens_frames(
    skies: Path, hours: tuple[float, float]
) -> tuple[Iterator[Frame], Truth, float]:
    """pi-wide-10s between two hours of its clock, after half an hour of warming up.

    Its reference and the Unix time at which the warming up ends come with the frames.
    """
    folder = skies / "pi-wide-10s"
    trial = open_trial(folder, None, Timing(), Logger(folder / "reference.csv"))
    assert trial.truth
    recording, timeline = trial.recording, trial.timeline
    midnight_s = recording.start_unix_s - recording.start_unix_s % (24 * HOUR_S)
    begin_s, end_s = (midnight_s + hour * HOUR_S for hour in hours)
    entries = recording.between(begin_s - HOUR_S / 2, end_s)
    frames = (replace(each.frame, unix_s=timeline.place(each)) for each in entries if each.frame)
    from_s = begin_s + timeline.start_s - recording.start_unix_s
    return frames, trial.truth, from_s


def unreferenced(folder: Path, config: Config, interval_s: float | None, *, sunny: bool) -> Row:
    """`sunny` says that the recording is known to have no deep shade."""
    _, forecasts = run(frames_in(folder, interval_s), Pipeline(config))
    row = row_now(forecasts, np.full(len(forecasts), np.nan))
    if not sunny:
        return row
    far_sighted = mean([bool(each and each.horizon_s >= 120) for each in forecasts])
    others = {"share of frames that see 120 s ahead": far_sighted}
    return replace(row, false_warnings=mean(warnings(forecasts)), others=others)


def frames_in(folder: Path, interval_s: float | None = None) -> Iterator[Frame]:
    return (entry.frame for entry in open_recording(folder, interval_s) if entry.frame)
