"""A path as a camera: a recording that is played, or pictures that another program writes."""

import logging
import time
from collections.abc import Generator
from datetime import tzinfo
from itertools import islice
from pathlib import Path

from sunahead.camera.sources.base import CameraFault, EndOfRecording, Idle, Shot, Source
from sunahead.camera.sources.watch import FolderWatch, folder_fault
from sunahead.config.camera_settings import CameraSettings
from sunahead.errors import UserError
from sunahead.pictures.decode import is_picture_name
from sunahead.recordings.folders import find_pictures, split_pattern
from sunahead.recordings.recording import Recording, Unread, locate, open_recording
from sunahead.recordings.segments import holds_recording
from sunahead.recordings.stamps import UNDATED_S, Stamp
from sunahead.recordings.written_times import to_unix_s
from sunahead.units import DAY_S

log = logging.getLogger(__name__)

MAX_PLAYED = 50_000
"""More than a day at 2 s. The list of this many pictures fits in the service's memory."""
_LOOK_EVERY_S = 1.0
"""How often a folder that is being played is checked for new pictures."""


def is_recording(path: Path, settings: CameraSettings) -> bool:
    path, pattern = split_pattern(path)
    if settings.follow or (is_picture_name(path.name) and not path.is_dir()):
        return False
    path = locate(path)
    return not path.is_dir() or holds_recording(path) or 0 < _count(path, pattern) <= MAX_PLAYED


def _count(folder: Path, pattern: str) -> int:
    """It stops once there are too many to play."""
    return sum(1 for _ in islice(find_pictures(folder, pattern), MAX_PLAYED + 1))


class FileSource(Source):
    """A folder is played until a new picture appears in it, and is followed from then on."""

    def __init__(self, path: Path, settings: CameraSettings, zone: tzinfo | None = None) -> None:
        self._zone = zone
        self._path = path
        self._settings = settings
        self._watch: FolderWatch | None = None
        self._looked_s = 0.0
        self._recording: Recording | None = None
        self._unread: Generator[Unread, None, None] | None = None
        self._current: Unread | None = None
        self._shift_s = self._played_s = 0.0
        self._written: Shot | None = None
        self._following = False
        self._new_picture_s = 0.0

    def open(self) -> None:
        self._new_picture_s = time.monotonic()
        if self._following:
            return
        try:
            if is_recording(self._path, self._settings):
                self._play()
            else:
                self._watch = FolderWatch(self._path, 2 * self._settings.period_s)
                self._watch.has_new_picture()
                self._follow()
                self._warn_if_too_large()
        except (UserError, Idle) as error:
            raise CameraFault(str(error)) from None
        except OSError as error:
            raise CameraFault(folder_fault(self._path, error)) from None

    def advance(self) -> bool:
        now_s = time.monotonic()
        if not self._following and self._watch and now_s - self._looked_s >= _LOOK_EVERY_S:
            self._looked_s = now_s
            if self._watch.has_new_picture():
                log.info("New pictures are arriving in %s, so it is followed live.", self._path)
                self._follow()
        return self._advance_live(now_s) if self._following else self._advance_recording()

    def shot(self) -> Shot:
        if self._following:
            assert self._written is not None
            return self._written
        assert self._current is not None
        still, read = self._current
        before_s, self._played_s = self._played_s, still.time_s
        unix_s, dated = still.unix_s + self._shift_s, still.utc_offset_s is not None
        if self._zone and not dated and still.unix_s > UNDATED_S:
            unix_s, dated = to_unix_s(Stamp(unix_s), self._zone), True
        return Shot(
            read(),
            still.exposure,
            sky_s=still.time_s,
            unix_s=unix_s,
            dated=dated,
            reference=still.reference,
            rewound=still.time_s < before_s,
        )

    def close(self) -> None:
        if self._unread:
            self._unread.close()
        self._unread = self._recording = None

    def _play(self) -> None:
        recording = open_recording(self._path, fallback_interval_s=self._settings.interval_s)
        self._recording, self._unread = recording, recording.unread()
        self.live, self.video = False, recording.is_video
        if not recording.is_video and not holds_recording(recording.path):
            pictures = self._path if "*" in self._path.name else recording.path
            self._watch = FolderWatch(pictures, 2 * self._settings.period_s)
            self._watch.skip_existing()
        if (start_s := recording.start_unix_s) < UNDATED_S:  # it is taken to be from today
            now_s = time.time()
            self._shift_s = (now_s // DAY_S - start_s // DAY_S) * DAY_S if start_s else now_s
        log.info("Playing %s. Its times come from %s.", recording.path, recording.time_source)
        for warning in () if recording.is_video else recording.warnings:
            log.warning("%s", warning)

    def _warn_if_too_large(self) -> None:
        folder, pattern = split_pattern(self._path)
        if not self._settings.follow and folder.is_dir() and _count(folder, pattern) > MAX_PLAYED:
            log.warning(
                "%s holds too many pictures to play (over %d), so only new ones are used. Set "
                "camera.follow: true if that is meant, or else give the folder of one day.",
                folder,
                MAX_PLAYED,
            )

    def _follow(self) -> None:
        self.close()
        self._following = self.streaming = True
        self.live = False  # there is nothing to reopen

    def _advance_recording(self) -> bool:
        assert self._recording is not None and self._unread is not None
        try:
            self._recording.path.stat()
        except OSError as error:
            if not self._recording.is_video:  # a video stays open
                raise Idle(folder_fault(self._recording.path, error)) from None
        self._current = next(self._unread, None)
        if self._current is None and self._settings.loop:
            self._unread = self._recording.unread()
            self._current = next(self._unread, None)
        if self._current is None:
            raise EndOfRecording("The recording has ended. Set camera.loop: true to repeat it.")
        return True

    def _advance_live(self, now_s: float) -> bool:
        assert self._watch is not None
        if self._watch.has_new_picture():
            self._new_picture_s = now_s
            self._written = self._watch.read()
            return self._written is not None
        if now_s - self._new_picture_s > self._settings.patience_s:
            raise Idle(
                f"No new picture has appeared at {self._path}. Check the program that writes "
                "there, and that camera.interval_s matches its rate."
            )
        return False
