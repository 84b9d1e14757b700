"""Takes the worker's reports, and saves their rows in batches, on a thread, to spare both the SD
card and the worker."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Self

from sunahead.errors import UserError
from sunahead.history.database import FILE_NAME, append, repair, waiting_file
from sunahead.history.events import Event, EventTracker
from sunahead.history.evidence import Evidence
from sunahead.history.intervals import Interval, IntervalRecorder
from sunahead.history.local_time import frame_unix_s
from sunahead.history.minutes import Minute, MinuteAverager, join_halves
from sunahead.history.moments import Moment
from sunahead.history.reader import HistoryReader, read_history, waiting_rows
from sunahead.history.schema import Row
from sunahead.report import Report
from sunahead.status import Flag, Status
from sunahead.units import MINUTE_S

BATCH_MINUTES = 15
_NIGHT_BATCH_MINUTES = 120
MOST_UNSAVED = 2 * 1440
"""Minutes that wait in memory for a disk to recover: two days, in about 3 MB."""
_MOST_UNSAVED_ROWS: dict[type[Row], int] = {
    Minute: MOST_UNSAVED,
    Evidence: MOST_UNSAVED,
    Interval: 2 * MOST_UNSAVED,
    Event: 400,  # More than two days can bring. Each may hold a picture.
}
_READ_TIMEOUT_S = 5.0

log = logging.getLogger(__name__)


class HistoryWriter:
    """One thread adds to it, and any may read. With no folder, rows stay in memory."""

    def __init__(
        self, folder: Path | None, quota_mb: float, window_s: float, zone: tzinfo | None
    ) -> None:
        self.path = folder / FILE_NAME if folder else None
        self.fault: str | None = None
        """Why the latest batch could not be saved."""
        self._quota_mb = quota_mb
        self._zone = zone
        self._averager = MinuteAverager()
        self._intervals = IntervalRecorder()
        self._tracker = EventTracker(window_s, self._add_moment)
        self._unfinished: list[Row] = []
        self._needs_repair = False
        self._saved_unix_s: int | None = None
        self._has_daylight = False
        """Among the minutes since that save."""
        self._thread: threading.Thread | None = None
        self._incoming: deque[Row] = deque(maxlen=sum(_MOST_UNSAVED_ROWS.values()))
        """The worker's end. It takes no lock, so a disk that hangs cannot hold the worker up."""
        self._lock = threading.Lock()
        """Held for the file and the unsaved rows, so that a reader finds each row in just one."""
        self._unsaved = {kind: deque[Row](maxlen=most) for kind, most in _MOST_UNSAVED_ROWS.items()}

    def add(self, report: Report) -> None:
        unix_s = frame_unix_s(report.frame, self._zone)
        if unix_s is None:
            return
        report = replace(report, frame=replace(report.frame, unix_s=unix_s))
        self._add_minutes(self._averager.add(report))
        self._add_rows(self._tracker.add(report))

    def add_outage(self, unix_s: float, flags: Flag) -> None:
        """Note a moment at which the status was stale."""
        self._add_minutes(self._averager.add_status(unix_s, Status.STALE, flags))
        self._add_rows(self._intervals.add(unix_s, "no_pictures"))

    def close(self, timeout_s: float, successor: Self | None = None) -> None:
        """Save everything, the unfinished minute too. `successor` takes what cannot be saved."""
        self._add_rows(self._tracker.finish())
        self._add_minutes(self._averager.finish(), may_save=False)
        self._add_rows(self._intervals.cut())
        self._unfinished = []
        self.wait(timeout_s)
        self._start_saving(is_last=successor is None)
        self.wait(timeout_s)
        if not self._lock.acquire(timeout=timeout_s):
            log.warning("Cannot save %s: the disk hangs. Its newest rows may be lost", self.path)
            return
        if successor:
            successor._incoming.extend(self._unsaved_rows())
            successor.fault = self.fault
        self._lock.release()

    def wait(self, timeout_s: float) -> None:
        if self._thread:
            self._thread.join(timeout_s)

    @contextmanager
    def reading(self) -> Iterator[HistoryReader]:
        """Saved and unsaved rows alike. It blocks, and raises UserError."""
        if not self._lock.acquire(timeout=_READ_TIMEOUT_S):
            raise UserError("The disk is too slow to read the history now. Try again.")
        try:
            with read_history(self.path, [*self._unsaved_rows(), *self._unfinished]) as reader:
                yield reader
                self._needs_repair |= reader.damaged
        finally:
            self._lock.release()

    def _add_moment(self, moment: Moment) -> None:
        self._incoming.extend(self._intervals.add(moment.unix_s, moment.state))

    def _add_rows(self, settled: Iterable[Row]) -> None:
        # In this order, a reader never finds an event both unfinished and settled.
        self._unfinished = [*self._tracker.unfinished(), *self._intervals.unfinished()]
        self._incoming.extend(settled)

    def _add_minutes(self, minutes: Sequence[Minute], *, may_save: bool = True) -> None:
        for minute in minutes:
            self._incoming.append(minute)
            if evidence := self._tracker.take_evidence(minute.unix_s):
                self._incoming.append(evidence)
            # The first minute is saved at once, so that an installer can see that it works.
            saved_s = self._saved_unix_s
            self._has_daylight |= minute.status != Status.NIGHT.label
            batch = BATCH_MINUTES if self._has_daylight else _NIGHT_BATCH_MINUTES
            due = saved_s is None or abs(minute.unix_s - saved_s) >= batch * MINUTE_S
            if may_save and (due or self._needs_repair):
                self._add_rows(self._intervals.cut())
                if self._start_saving():
                    self._saved_unix_s, self._has_daylight = minute.unix_s, False

    def _start_saving(self, *, is_last: bool = False) -> bool:
        if self.path is None or (self._thread and self._thread.is_alive()):
            return False
        arguments = self.path, self._tracker.unfinished(), is_last
        self._thread = threading.Thread(
            target=self._save, args=arguments, name="history", daemon=True
        )
        self._thread.start()
        return True

    def _unsaved_rows(self) -> list[Row]:
        """Only with the lock."""
        while self._incoming:
            row = self._incoming.popleft()
            self._unsaved[type(row)].append(row)
        minutes, others = _split(row for rows in self._unsaved.values() for row in rows)
        return [*join_halves(minutes), *others]

    def _save(self, path: Path, unfinished: list[Event], is_last: bool) -> None:
        """A shading that is not over is saved too, or a power cut would erase it."""
        with self._lock:
            rows = self._unsaved_rows()
            settled = {row[:2] for row in rows if isinstance(row, Event)}
            rows += [event for event in unfinished if event[:2] not in settled]
            if not rows:
                return
            self.fault = _fault_of(lambda: self._append(path, rows), path)
            if self.fault and not is_last:
                log.warning("%s Forecasts go on", self.fault)
            elif self.fault:
                self._save_to_waiting_file(waiting_file(path), rows)
            else:
                for kept in self._unsaved.values():
                    kept.clear()

    def _append(self, path: Path, rows: list[Row]) -> None:
        if self._needs_repair:
            self._needs_repair = False  # A disk with no room for a copy must still save.
            repair(path)
        waiting = waiting_rows(path)
        append(path, *_split([*waiting, *rows]), self._quota_mb)
        if waiting:
            for suffix in "", "-journal":
                Path(f"{waiting_file(path)}{suffix}").unlink(missing_ok=True)

    def _save_to_waiting_file(self, path: Path, rows: list[Row]) -> None:
        minutes, others = _split(rows)
        is_lost = _fault_of(lambda: append(path, minutes, others, self._quota_mb), path)
        fate = "are lost" if is_lost else f"wait in {path.name}"
        log.warning("%s Its last %d minutes %s", self.fault, len(minutes), fate)


def _split(rows: Iterable[Row]) -> tuple[list[Minute], list[Row]]:
    """The minutes, and the other rows."""
    rows = list(rows)
    minutes = [row for row in rows if isinstance(row, Minute)]
    return minutes, [row for row in rows if not isinstance(row, Minute)]


def _fault_of(save: Callable[[], None], path: Path) -> str | None:
    try:
        save()
    except Exception as error:  # A damaged file can raise any error, and each must set the flag.
        return f"Cannot save {path}: {getattr(error, 'strerror', None) or error}."
    return None
