"""A recording, its reference and a period to judge, all on one clock."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from sunahead.commands.check import sky_faults
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.recordings.listing import Still
from sunahead.recordings.recording import Recording, open_recording
from sunahead.recordings.stamps import Stamp
from sunahead.report import Reference
from sunahead_hil.reference.alignment import Timeline
from sunahead_hil.reference.logger import DateOrder, Log, read_log
from sunahead_hil.reference.truth import Truth
from sunahead_hil.reference.zones import parse_zone
from sunahead_hil.scoring.feed import Feed, as_dni
from sunahead_hil.scoring.trace import Period
from sunahead_hil.terminal import say, with_progress

_FULL_WARM_UP_S = 1800.0
_EARLY_INTERVAL_S = 60.0


@dataclass(frozen=True)
class Timing:
    """What the user said about times, as typed."""

    interval_s: float | None = None
    start: str | None = None
    zone: str | None = None
    begin: str | None = None
    end: str | None = None


@dataclass(frozen=True)
class Logger:
    """What the user said about the reference."""

    path: Path | None = None
    column: str | None = None
    dates: DateOrder | None = None
    zone: str | None = None


@dataclass(frozen=True)
class Trial:
    recording: Recording
    config: Config
    timeline: Timeline
    period: Period
    truth: Truth | None
    reference_name: str | None
    recorded: Mapping[float, Reference]
    """The samples of the plant's reference that our own recorder kept, by `Frame.time_s`."""

    def frames(self) -> Iterator[Frame]:
        """Long before the period they are thinned out, since they only show the camera's view."""
        recording, dated = self.recording, self.timeline.is_absolute
        offset_s = recording.start_unix_s - self.timeline.start_s
        first_s, last_s = recording.start_unix_s, recording.start_unix_s + recording.duration_s
        warm_s = max(self.period.start_s + offset_s - _FULL_WARM_UP_S, first_s)
        early = recording.between(-math.inf, warm_s - 1e-3, every_s=_EARLY_INTERVAL_S)
        entries = chain(early if warm_s > first_s else (), recording.between(warm_s, math.inf))
        early_count = (warm_s - first_s) / max(_EARLY_INTERVAL_S, recording.interval_s)
        later_count = (min(self.period.end_s + offset_s, last_s) - warm_s) / recording.interval_s
        total = min(math.ceil(early_count + later_count) + 1, len(recording))
        for entry in with_progress(entries, "Forecasting", total):
            if entry.frame:
                yield replace(entry.frame, unix_s=self.timeline.place(entry), dated=dated)

    def feed(self) -> Feed | None:
        """What the daemon's reference would have been: as recorded, or else the log."""
        if self.recorded:
            return lambda frame: self.recorded.get(frame.time_s)
        return as_dni(self.truth) if self.truth else None


def open_trial(source: Path, config_path: Path | None, timing: Timing, logger: Logger) -> Trial:
    """Find every fault that can be found before the long run."""
    config = load_config(config_path, sky_faults) if config_path else Config()
    zone = parse_zone(timing.zone) if timing.zone else None
    recording = open_recording(source, timing.interval_s)
    say(f"{len(recording)} frames; times come from {recording.time_source}.")
    for warning in recording.warnings:
        say(f"Warning: {warning}")
    first = next(iter(recording))
    timeline = Timeline.of(first, zone, timing.start, None)
    stills = [] if recording.is_video else [still for still, _ in recording.unread()]
    recorded = {still.time_s: still.reference for still in stills if still.reference}
    if logger.path:
        log: Log | None = _read(logger, timeline.start_s, recording.duration_s)
    else:
        log = _recorded(stills) if config.site else None
    timeline = Timeline.of(first, zone, timing.start, log)
    period = Period(
        timeline.parse(timing.begin, "--from") if timing.begin else -math.inf,
        timeline.parse(timing.end, "--to") if timing.end else math.inf,
    )
    last_s = timeline.start_s + recording.duration_s
    span = f"{timeline.describe(timeline.start_s)} to {timeline.describe(last_s)}"
    begin_s, end_s = max(period.start_s, timeline.start_s), min(period.end_s, last_s)
    if begin_s > end_s:
        raise UserError(f"No frame lies between --from and --to. The recording runs from {span}.")
    truth = timeline.truth(log, config.site) if log else None
    if log and truth and (truth.unix_s[0] > end_s or truth.unix_s[-1] < begin_s):
        logged = " to ".join(timeline.describe(unix_s) for unix_s in truth.unix_s[[0, -1]])
        raise UserError(
            f"{log.name} runs from {logged}, which misses the frames to be judged; the recording "
            f"runs from {span}. Check --from, --to, --start, --zone and --reference-zone."
        )
    return Trial(recording, config, timeline, period, truth, log.name if log else None, recorded)


def _read(logger: Logger, near_unix_s: float, duration_s: float) -> Log:
    assert logger.path
    log = read_log(logger.path, logger.column, logger.dates, near_unix_s, duration_s=duration_s)
    return replace(log, zone=parse_zone(logger.zone)) if logger.zone else log


def _recorded(stills: list[Still]) -> Log | None:
    """The DNI or GHI that our own recorder kept beside the frames."""
    samples = [(still.unix_s, still.reference) for still in stills]
    for quantity in ("dni", "ghi"):
        kept = [(at_s, each.value) for at_s, each in samples if each and each.kind == quantity]
        if len(kept) > 1:
            stamps = [Stamp(unix_s, utc_offset_s=0) for unix_s, _ in kept]
            name = f"the recorded {quantity.upper()}"
            return Log(name, quantity, stamps, np.array([value for _, value in kept]))
    return None
