"""The thread that keeps a camera open and fills the ring with frames that can be trusted."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo

from sunahead.camera.fault_log import FaultLog
from sunahead.camera.ring import Captured, Ring
from sunahead.camera.sources import make_source
from sunahead.camera.sources.base import (
    CameraFault,
    EndOfRecording,
    Idle,
    RestartNeeded,
    Shot,
    Source,
)
from sunahead.config.camera_settings import CameraSettings
from sunahead.frame import Frame
from sunahead.pictures.decode import BadPicture
from sunahead.pictures.validation import PictureValidator, Repeated
from sunahead.status import NO_FLAGS, Flag

log = logging.getLogger(__name__)

_SKIPS_TO_REPORT = 3
_SKIPS_TO_REOPEN = 30
_FLAGGED_PERIODS = 30
_LONGEST_PAUSE_S = 0.25
_BURST_GAP_S = 0.1
"""Pictures that were held up on the network come closer together than this."""
_LONGEST_BACK_OFF = 10
"""As a multiple of the first wait, which is a second, or one period if that is shorter."""
_STUCK_TIMEOUTS = 6
_SLOWEST_OPEN_S = 60.0
"""On the smallest board, importing and starting picamera2 takes a good part of this."""
_STOP_S = 1.0

_SMALLEST_STEP_S = 1e-3


class FrameClock:
    """Gives each shot a time that always rises, whatever the camera and the wall clock do."""

    def __init__(self, speed: float, wall_clock: Callable[[], float], now_s: float) -> None:
        self._speed = speed
        self._wall_clock = wall_clock
        self._time_s = 0.0
        self._captured_s = now_s
        self._sky_s: float | None = None

    def frame(self, shot: Shot, captured_s: float) -> Frame:
        step_s = (captured_s - self._captured_s) * self._speed
        if shot.sky_s is not None and self._sky_s is not None and shot.sky_s > self._sky_s:
            step_s = shot.sky_s - self._sky_s
        self._time_s += max(step_s, _SMALLEST_STEP_S)
        self._captured_s, self._sky_s = captured_s, shot.sky_s
        unix_s = self._wall_clock() - shot.age_s if shot.unix_s is None else shot.unix_s
        return Frame(shot.pixels, self._time_s, unix_s, shot.exposure, shot.dated)


@dataclass(frozen=True)
class CameraHealth:
    flags: Flag = NO_FLAGS
    bad_frames: int = 0
    dropped_frames: int = 0
    reconnects: int = 0
    fault: str | None = None
    stuck: bool = False
    """The camera cannot be freed, so the process should end and be started again."""
    finished: bool = False
    """A recording has been played to its end."""
    filter_stops: float | None = None
    """How much a filter should darken the picture, when the shutter can go no shorter."""


class Capture:
    """Sky time starts afresh with each capture, so each needs a pipeline of its own."""

    def __init__(
        self,
        settings: CameraSettings,
        clock: Callable[[], float] = time.monotonic,
        *,
        wall_clock: Callable[[], float] = time.time,
        source: Source | None = None,
        zone: tzinfo | None = None,
    ) -> None:
        """`zone` is that of a recording whose times state none."""
        self.period_s = settings.period_s
        self._stuck_after_s = _STUCK_TIMEOUTS * settings.patience_s
        self._clock = clock
        self._source = source or make_source(settings, zone)
        self._frame_clock = FrameClock(settings.speed, wall_clock, clock())
        self._ring = Ring()
        self._faults = FaultLog(clock)
        self._validator: PictureValidator | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)
        self._due_s = self._burst_ends_s = 0.0
        self._stuck_at_s = math.inf
        self._flagged_until_s = -math.inf
        self._bad_frames = self._reconnects = self._skips = self._back_off = 0
        self._finished = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> bool:
        """False if the thread is still inside a driver; it ends when that call does."""
        self._stopping.set()
        self._ring.close()
        if self._thread.is_alive():
            self._thread.join(_STOP_S)
        return not self._thread.is_alive()

    def take(self, timeout_s: float) -> list[Captured]:
        """Every frame since the last call, oldest first. Empty if none comes in time."""
        return self._ring.take(timeout_s)

    def health(self) -> CameraHealth:
        now_s = self._clock()
        flagged = now_s < self._flagged_until_s
        return CameraHealth(
            flags=self._source.flags | (Flag.BAD_FRAMES if flagged else NO_FLAGS),
            bad_frames=self._bad_frames,
            dropped_frames=self._ring.dropped,
            reconnects=self._reconnects,
            fault=self._faults.fault,
            stuck=now_s >= self._stuck_at_s,
            finished=self._finished,
            filter_stops=self._source.filter_stops,
        )

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._read_until_fault()
            except RestartNeeded as error:
                self._faults.report(str(error))
                self._stuck_at_s = -math.inf
                return
            except CameraFault as error:
                self._faults.report(str(error))
            except Exception as error:  # drivers raise anything, and this thread must live
                self._faults.report(f"The camera failed ({type(error).__name__}: {error}).")
            self._close()
            self._back_off = min(2 * self._back_off or 1, _LONGEST_BACK_OFF)
            if not self._stopping.wait(self._back_off * min(self.period_s, 1.0)):
                self._reconnects += 1

    def _read_until_fault(self) -> None:
        with self._watchdog(max(self._stuck_after_s, _SLOWEST_OPEN_S)):
            self._source.open()
        self._due_s = self._clock()
        # A stream is read all the time, or its pictures would queue up and grow old.
        while not self._stopping.wait(0 if self._source.streaming else self._due_s - self._clock()):
            try:
                with self._watchdog(self._stuck_after_s):
                    self._step()
            except BadPicture as error:
                self._skip(error)
            except Idle as idle:
                self._finished = isinstance(idle, EndOfRecording)
                self._faults.report(str(idle))
                self._pause()

    def _step(self) -> None:
        began_s = self._clock()
        if not self._source.streaming:
            self._due_s = max(self._due_s + self.period_s, began_s)
            if self._source.advance():
                self._accept()
        elif self._source.advance():
            self._accept_if_due(waited_s=self._clock() - began_s)
        else:
            self._pause()

    def _accept_if_due(self, waited_s: float) -> None:
        """After a pause, old pictures may arrive in a burst. Only the last of them is kept."""
        now_s, gap_s = self._clock(), min(_BURST_GAP_S, self.period_s / 4)
        ends_pause = waited_s > gap_s
        if now_s >= self._due_s:
            # If the camera sends at our own rate, this falls midway between two of its pictures.
            self._due_s = max(self._due_s + self.period_s, now_s + self.period_s / 2)
            self._burst_ends_s = now_s + (self.period_s / 2 if ends_pause else 0)
            self._accept(hold_s=gap_s if ends_pause else 0)
        elif ends_pause:
            self._burst_ends_s = now_s
        elif now_s < self._burst_ends_s:
            self._accept(hold_s=gap_s)

    def _pause(self) -> None:
        self._stopping.wait(min(self.period_s / 8, _LONGEST_PAUSE_S))

    def _accept(self, hold_s: float = 0.0) -> None:
        shot = self._source.shot()
        captured_s = self._clock() - shot.age_s
        frame = self._frame_clock.frame(shot, captured_s)
        # Keep the validator on a reconnection, or a frozen picture would count as new again.
        self._validator = self._validator or PictureValidator(
            video=self._source.video, live=self._source.live
        )
        if shot.rewound:
            self._validator.rewind()
        self._validator.check(frame.pixels, frame.time_s)
        self._skips = self._back_off = 0
        self._finished = False
        self._faults.clear()
        self._ring.put(Captured(frame, captured_s, shot.reference), hold_s)

    def _skip(self, error: BadPicture) -> None:
        self._skips += 1
        if isinstance(error, Repeated):
            fault = (
                "The picture is frozen, or repeats in a loop. Restart the camera and any program "
                "that passes its pictures on, or lengthen camera.interval_s."
            )
        else:
            fault = f"Frames are being skipped: the picture {error}. {error.cure}"
            self._bad_frames += 1
            self._flagged_until_s = self._clock() + _FLAGGED_PERIODS * self.period_s
        if self._source.live and self._skips % _SKIPS_TO_REOPEN == 0:
            raise CameraFault(fault)
        if self._skips >= _SKIPS_TO_REPORT:
            self._faults.report(fault)

    def _close(self) -> None:
        try:
            with self._watchdog(self._stuck_after_s):
                self._source.close()
        except Exception as error:
            log.debug("Closing the camera raised %s.", type(error).__name__)

    @contextmanager
    def _watchdog(self, limit_s: float) -> Iterator[None]:
        self._stuck_at_s = self._clock() + limit_s
        try:
            yield
        finally:
            self._stuck_at_s = math.inf
