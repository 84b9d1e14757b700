"""The hand-over from the worker to the outputs: one immutable snapshot, swapped whole."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from sunahead.config.forecast_settings import ForecastSettings
from sunahead.report import LEADS_S, Power, Report
from sunahead.status import NO_FLAGS, Flag, Status, served_status

DEFAULT_WINDOW_S = ForecastSettings().warning_window_s
_MOST_CLIENTS = 100


@dataclass(frozen=True)
class Health:
    """How the daemon itself is doing. Counts run from its start."""

    flags: Flag = NO_FLAGS
    cycle_s: float | None = None
    budget_s: float | None = None
    missed_deadlines: int = 0
    dropped_frames: int = 0
    bad_frames: int = 0
    reconnects: int = 0
    camera_fault: str | None = None
    """Why no frames are arriving, in words fit for the page; never holds a password."""
    storage_fault: str | None = None
    """Why the learned state or the history cannot be saved."""
    reload_fault: str | None = None
    """Why the latest reload was refused; never holds a password."""
    filter_stops: float | None = None
    """How much darker the picture should be, once the shutter can go no shorter."""


@dataclass(frozen=True)
class RelayState:
    on: bool
    """The load's state. During a fault it is the safe state, which cannot be confirmed."""
    reason: Literal["forecast", "least_time", "no_forecast", "reload", "fault"]
    held_s: float = 0.0
    """What is left of the least time, while that keeps the load from switching."""
    fault: str | None = None
    """Why the line cannot be driven, in words fit for the page."""


@dataclass(frozen=True)
class Peers:
    """What is wrong with the daemon's connections, in words fit for the page."""

    meter_fault: str | None = None
    meter_advice: str | None = None
    mqtt_fault: str | None = None
    rtu_fault: str | None = None
    web_fault: str | None = None


@dataclass(frozen=True)
class Reading:
    """A snapshot as it stands at the moment when somebody asks."""

    status: Status
    flags: Flag
    sequence: int
    age_s: float | None
    report: Report | None
    """The newest report. Once stale it has no forecast, power, wind or cover."""
    health: Health
    warning_window_s: int = DEFAULT_WINDOW_S
    relay: RelayState | None = None
    peers: Peers = Peers()
    is_reloading: bool = False
    """A reload has restarted the pipeline, whose first forecast is not yet overdue."""
    actual: "Reading | None" = None
    """During a rehearsal, what would be served without it."""


@dataclass(frozen=True)
class Snapshot:
    stale_at_s: float
    """On the store's clock, as is `captured_s`."""
    report: Report | None = None
    sequence: int = 0
    captured_s: float | None = None
    health: Health = field(default_factory=Health)
    warning_window_s: int = DEFAULT_WINDOW_S
    """The setting with which the report was made."""

    def read_at(self, now_s: float) -> Reading:
        report = self.report
        status = report.status if report else Status.STARTING
        flags = self.health.flags | (report.flags if report else NO_FLAGS)
        if now_s >= self.stale_at_s:
            status = Status.STALE
            report = report and replace(
                report, status=status, forecast=None, power=None, wind=None, cloud_cover=None
            )
        age_s = None if self.captured_s is None else max(0.0, now_s - self.captured_s)
        status = served_status(status, flags)
        return Reading(
            status, flags, self.sequence, age_s, report, self.health, self.warning_window_s
        )


@dataclass(frozen=True)
class Rehearsal:
    """A made-up report that is served as if with each frame. It ends by the clock alone."""

    report: Report
    is_stale: bool
    began_s: float
    ends_s: float
    first_sequence: int
    period_s: float
    warning_window_s: int

    def snapshot_at(self, now_s: float, health: Health) -> Snapshot:
        frames = 0 if self.is_stale else int((now_s - self.began_s) / self.period_s)
        since_s, first = frames * self.period_s, self.report.frame
        return Snapshot(
            stale_at_s=-math.inf if self.is_stale else math.inf,
            report=replace(self.report, frame=replace(first, unix_s=first.unix_s + since_s)),
            sequence=self.first_sequence + frames,
            captured_s=self.began_s + since_s,
            health=health,
            warning_window_s=self.warning_window_s,
        )


class SnapshotStore:
    """Staleness is judged on reading, so a stuck worker cannot leave a forecast looking fresh."""

    def __init__(self, snapshot: Snapshot, clock: Callable[[], float] = time.monotonic) -> None:
        self.snapshot = snapshot
        self.clock = clock
        self.relay: RelayState | None = None
        self.peers = Peers()
        self.reloading_until_s = -math.inf
        self.rehearsal: Rehearsal | None = None
        self.polls: Counter[str] = Counter()
        """By client, during a rehearsal."""

    def read(self) -> Reading:
        now_s, snapshot = self.clock(), self.snapshot
        reading = self._read(snapshot, now_s)
        if rehearsal := self.running_rehearsal():
            return self._read(rehearsal.snapshot_at(now_s, snapshot.health), now_s, actual=reading)
        return reading

    def running_rehearsal(self) -> Rehearsal | None:
        rehearsal = self.rehearsal
        return rehearsal if rehearsal and self.clock() < rehearsal.ends_s else None

    def note_poll(self, client: str) -> None:
        if self.running_rehearsal() and (client in self.polls or len(self.polls) < _MOST_CLIENTS):
            self.polls[client] += 1

    def _read(self, snapshot: Snapshot, now_s: float, actual: Reading | None = None) -> Reading:
        reading, relay, peers = snapshot.read_at(now_s), self.relay, self.peers
        flags = reading.flags
        if peers.mqtt_fault:
            flags |= Flag.MQTT_LOST
        if relay and relay.fault:
            flags |= Flag.RELAY_FAULT
        is_reloading = now_s < self.reloading_until_s and not actual
        return replace(
            reading, flags=flags, relay=relay, peers=peers, is_reloading=is_reloading, actual=actual
        )


class LowestPower(NamedTuple):
    """In W, or None without a plant or a forecast."""

    window_min_ac_w: float | None = None
    window_min_ac_p10_w: float | None = None


def lowest_power(power: Power | None, window_s: float) -> LowestPower:
    """From now to `window_s`: the minimum of the expected power, and the p10 of the minimum."""
    if power is None or power.ac_w is None:
        return LowestPower()
    within = window_s >= LEADS_S
    cautious_w = power.window_min_ac_p10_w
    if cautious_w is None:
        cautious_w = float(power.ac_w.p10[within].min())
    return LowestPower(float(power.ac_w.expected[within].min()), cautious_w)
