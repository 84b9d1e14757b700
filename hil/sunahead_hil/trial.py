"""A recording, its reference and a period to judge, all on one clock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sunahead.commands.check import sky_faults
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.recordings.clock import camera_zone
from sunahead.recordings.listing import Still
from sunahead.recordings.recording import Entry, Recording, open_recording
from sunahead.recordings.stamps import Stamp
from sunahead.recordings.zones import parse_zone
from sunahead.report import Reference
from sunahead_hil.reference.alignment import Timeline
from sunahead_hil.reference.logger import DateOrder, Log, read_log
from sunahead_hil.reference.power import MeasuredPower
from sunahead_hil.reference.truth import Truth, one_per_time
from sunahead_hil.scoring.feed import Feed, as_dni, as_meter, as_polled
from sunahead_hil.scoring.trace import Period, Trace
from sunahead_hil.terminal import say, with_progress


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
    log: Log | None = None
    power: MeasuredPower | None = None
    """The plant's, from the log or as recorded."""

    def frames(self) -> Iterator[Frame]:
        offset_s = self.recording.start_unix_s - self.timeline.start_s
        entries, count = self.recording.leading_up_to(*(at_s + offset_s for at_s in self.period))
        dated = self.timeline.is_absolute
        for entry in with_progress(entries, "Forecasting", count):
            if entry.frame:
                yield replace(entry.frame, unix_s=self.timeline.place(entry), dated=dated)

    def feed(self) -> Feed | None:
        """What the daemon's reference would have been: as recorded, or else the log."""
        log = self.log
        if self.power and log and log.quantity == "ac_power":
            return as_meter(self.power)
        if self.recorded:
            return lambda frame: self.recorded.get(frame.time_s)
        if log and (log.quantity == "dni" or log.quantity == "ghi"):
            return as_polled(log.quantity, *one_per_time(self.timeline.times_s(log), log.values))
        return as_dni(self.truth, self.config.site) if self.truth else None

    def doubts(self, trace: Trace) -> list[str]:
        """What the pictures show to be wrong with the log. Raises UserError if it is of no use."""
        if self.log is None:
            return []
        seen_csi = trace.forecasts["blend"].csi[:, 0]
        return self.timeline.doubts(self.log, self.truth, trace.unix_s, seen_csi)


def open_trial(
    source: Path,
    config_path: Path | None,
    timing: Timing,
    logger: Logger,
    *,
    accept_power: bool = False,
) -> Trial:
    """Find every fault that can be found before the long run. A power log gives no `truth`."""
    config = load_config(config_path, sky_faults) if config_path else Config()
    recording = open_recording(source, timing.interval_s)
    say(f"{len(recording)} frames; times come from {recording.time_source}.")
    for warning in recording.warnings:
        say(f"Warning: {warning}")
    first = next(iter(recording))
    zone = camera_zone(timing.zone, config.site, first)
    timeline = Timeline.of(first, zone, timing.start, None)
    stills = [] if recording.is_video else [still for still, _ in recording.unread()]
    recorded = {still.time_s: still.reference for still in stills if still.reference}
    if logger.path:
        log: Log | None = _read(logger, timeline.start_s, recording.duration_s)
    else:
        log = _recorded(stills) if config.site else None
    timeline = Timeline.of(first, zone, timing.start, log)
    period = Period(*timeline.period_s(timing.begin, timing.end, recording.duration_s))
    last_s = timeline.start_s + recording.duration_s
    begin_s, end_s = max(period.start_s, timeline.start_s), min(period.end_s, last_s)
    truth = None
    if accept_power and log and log.quantity == "ac_power":
        power: MeasuredPower | None = _logged_power(log, timeline, config)
    else:
        truth = timeline.truth(log, config.site) if log else None
        power = _recorded_power(stills, timeline) if config.plant else None
    if log and (samples := truth or power):
        logged_s = samples.unix_s[[0, -1]]
        if logged_s[0] > end_s or logged_s[1] < begin_s:
            span = timeline.describe_span(timeline.start_s, last_s)
            raise UserError(
                f"{log.name} runs from {timeline.describe_span(*logged_s)}, which "
                f"misses the frames to be judged; the recording runs from {span}. "
                "Check --from, --to, --start, --zone and --reference-zone."
            )
    name = log.name if log else None
    return Trial(recording, config, timeline, period, truth, name, recorded, log, power)


def _logged_power(log: Log, timeline: Timeline, config: Config) -> MeasuredPower:
    if config.plant is None:
        raise UserError(
            f"{log.name} holds a plant's power. To forecast that, give a --config with the "
            "sections site and plant."
        )
    if not timeline.is_absolute:
        raise UserError(
            "Watts need the true time of each picture. Set site.timezone or give --zone, "
            "and give --start if the recording has no date."
        )
    return timeline.watts(log, config.plant)


def _recorded_power(stills: list[Still], timeline: Timeline) -> MeasuredPower | None:
    """The power that our own recorder kept, except while the inverter said it was limited."""
    samples = [
        (timeline.place(Entry(0, still.unix_s, None, utc_offset_s=still.utc_offset_s)), kept.value)
        for still in stills
        if (kept := still.reference) and kept.kind == "ac_power" and not kept.limited
    ]
    return MeasuredPower(*one_per_time(*np.transpose(samples))) if len(samples) > 1 else None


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
