"""Turns the newest frames into snapshots, within a budget and with no backlog."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from sunahead.arrays import State
from sunahead.camera.capture import Capture
from sunahead.camera.ring import Captured
from sunahead.daemon.memory import release_free_memory
from sunahead.daemon.state_saver import StateSaver
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.snapshot import Health, Snapshot, SnapshotStore
from sunahead.pipeline import Pipeline
from sunahead.recordings.recorder import Recorder
from sunahead.report import Reference, Report
from sunahead.status import NO_FLAGS, Flag, Status, served_status

STALE_INTERVALS = 3
_WAIT_S = 0.25
_FAILURES_BEFORE_REBUILD = 3
_STEPS_BETWEEN_TRIMS = 250

log = logging.getLogger(__name__)

_LEAST_SHED_FRAMES = 4
_MOST_SHED_FRAMES = 64


class LoadShedder:
    """When frames take too long, it skips DMD first, and then drops the oldest frames.

    DMD is skipped for twice as many frames after each new overrun (exponential back-off).
    """

    def __init__(self) -> None:
        self._frames_to_shed = 0
        self._next_shed_frames = _LEAST_SHED_FRAMES
        self._last_cost_s = 0.0

    @property
    def shedding(self) -> bool:
        return self._frames_to_shed > 0

    def admit(self, waiting: int, budget_s: float) -> int:
        """How many of the newest waiting frames to process. Together they get one budget."""
        affordable = int(budget_s / self._last_cost_s) if self._last_cost_s else waiting
        admitted = min(waiting, max(1, affordable))
        if waiting > 1:
            self._frames_to_shed = max(self._frames_to_shed, admitted, _LEAST_SHED_FRAMES)
        return admitted

    def record(self, cost_s: float, budget_s: float) -> None:
        self._last_cost_s = cost_s
        late = cost_s > budget_s
        if self.shedding:
            self._frames_to_shed = max(self._frames_to_shed - 1, _LEAST_SHED_FRAMES if late else 0)
        elif late:
            self._frames_to_shed = self._next_shed_frames
            self._next_shed_frames = min(2 * self._next_shed_frames, _MOST_SHED_FRAMES)
        else:
            self._next_shed_frames = _LEAST_SHED_FRAMES


@dataclass(frozen=True)
class Parts:
    """What the worker works with. A reload swaps them while the worker is stopped."""

    capture: Capture
    pipeline: Pipeline
    new_pipeline: Callable[[], Pipeline]
    saver: StateSaver
    history: HistoryWriter | None
    recorder: Recorder
    warning_window_s: int
    reference: Callable[[], Reference | None] | None = None
    budget_s: float | None = None
    is_replay: bool = False
    wall_clock: Callable[[], float] = time.time
    """Dates an outage in the history."""

    def restored(self, state: State) -> Self:
        """Load it into the pipeline, which must be new. A bad state must not stop the daemon."""
        try:
            if state:
                self.pipeline.restore({name: array.copy() for name, array in state.items()})
        except Exception:
            log.exception("The learned state does not fit, so learning starts afresh")
            return replace(self, pipeline=self.new_pipeline())
        return self


class Worker:
    """It has no thread of its own: somebody calls `step` again and again."""

    def __init__(self, store: SnapshotStore, parts: Parts) -> None:
        self.parts = parts
        self.steps = 0
        self.failures = 0
        """Frames in a row on which the pipeline has raised."""
        self.reload_fault: str | None = None
        self._store = store
        self._shedder = LoadShedder()
        self._own = Health()
        """The worker's own figures, and the counts of any camera that a reload has replaced."""

    def swap(self, parts: Parts) -> None:
        if parts.capture is not self.parts.capture:
            self._own = replace(self._health(), flags=NO_FLAGS, camera_fault=None)
        self.parts = parts

    def step(self) -> None:
        waiting = self.parts.capture.take(_WAIT_S)
        dropped = len(waiting) - self._shedder.admit(len(waiting), self._budget_s)
        if dropped:
            self._own = replace(self._own, dropped_frames=self._own.dropped_frames + dropped)
        for captured in waiting[dropped:]:
            self._try_to_process(captured)
        health = self._health()
        if health != self._store.snapshot.health:
            self._store.snapshot = replace(self._store.snapshot, health=health)
        self._record_outage()
        self.steps += 1
        if self.steps % _STEPS_BETWEEN_TRIMS == 0:
            release_free_memory()

    @property
    def _budget_s(self) -> float:
        return self.parts.budget_s or self.parts.capture.period_s / 2

    def _try_to_process(self, captured: Captured) -> None:
        try:
            self._process(captured)
            self.failures = 0
        except Exception:
            self._store.snapshot = replace(self._store.snapshot, stale_at_s=-float("inf"))
            self.failures += 1
            log.exception("A frame could not be processed, so the forecast is withdrawn")
            if self.failures % _FAILURES_BEFORE_REBUILD == 0:
                # First suspect the pipeline's recent history, and only then what it has learned.
                first_time = self.failures == _FAILURES_BEFORE_REBUILD
                fresh = replace(self.parts, pipeline=self.parts.new_pipeline())
                self.parts = fresh.restored(fresh.saver.latest if first_time else {})

    def _process(self, captured: Captured) -> None:
        parts, store = self.parts, self._store
        reference = parts.reference() if parts.reference else captured.reference
        parts.recorder.offer(captured.frame, reference)
        shed_dmd = self._shedder.shedding
        started_s = store.clock()
        report = parts.pipeline.process(captured.frame, shed_dmd=shed_dmd, reference=reference)
        self._record_cost(store.clock() - started_s, shed_dmd)
        store.snapshot = Snapshot(
            stale_at_s=captured.captured_s + STALE_INTERVALS * parts.capture.period_s,
            report=report,
            sequence=store.read().sequence + 1,  # A rehearsal has frames of its own.
            captured_s=captured.captured_s,
            health=self._health(),
            warning_window_s=parts.warning_window_s,
        )
        if report.forecast or report.status is Status.NIGHT:
            store.reloading_until_s = -math.inf
        self._record(report)
        parts.saver.save_if_due(parts.pipeline.state)

    def _record(self, report: Report) -> None:
        """With the status and flags that were served. A failure must not stop the forecasts."""
        served = self._store.read()
        flags = (served.actual or served).flags | (served.flags & Flag.REHEARSAL)
        try:
            if history := self.parts.history:
                history.add(
                    replace(report, status=served_status(report.status, flags), flags=flags)
                )
        except Exception:
            log.exception("A frame was left out of the history")

    def _record_outage(self) -> None:
        """A replay has none, since it runs on its own time."""
        served = self._store.read()
        is_stale = (served.actual or served).status is Status.STALE
        if is_stale and (history := self.parts.history) and not self.parts.is_replay:
            history.add_outage(self.parts.wall_clock(), served.flags)

    def _record_cost(self, cycle_s: float, shed_dmd: bool) -> None:
        budget_s = self._budget_s
        late = cycle_s > budget_s
        self._shedder.record(cycle_s, budget_s)
        self._own = replace(
            self._own,
            flags=Flag.OVER_BUDGET if late or shed_dmd else NO_FLAGS,
            cycle_s=cycle_s,
            missed_deadlines=self._own.missed_deadlines + late,
        )
        if late:
            log.warning("A frame took %.3f s of its %.3f s budget; shedding", cycle_s, budget_s)

    def _health(self) -> Health:
        parts, own = self.parts, self._own
        camera = parts.capture.health()
        flags = own.flags | camera.flags | (Flag.REPLAY if parts.is_replay else NO_FLAGS)
        storage_fault = parts.saver.fault or (parts.history.fault if parts.history else None)
        if storage_fault or parts.recorder.failing:
            flags |= Flag.WRITE_FAILED
        if parts.reference and parts.reference() is None:
            flags |= Flag.REFERENCE_LOST
        return replace(
            own,
            flags=flags,
            budget_s=self._budget_s,
            dropped_frames=own.dropped_frames + camera.dropped_frames,
            bad_frames=own.bad_frames + camera.bad_frames,
            reconnects=own.reconnects + camera.reconnects,
            camera_fault=camera.fault,
            storage_fault=storage_fault,
            reload_fault=self.reload_fault,
            filter_stops=camera.filter_stops,
        )
