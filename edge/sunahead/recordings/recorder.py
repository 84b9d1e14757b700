"""Saves the frames that the worker used, on a thread of its own and under a quota."""

import errno
import logging
import queue
import shutil
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from sunahead.config.camera_settings import RecorderSettings
from sunahead.files.jpeg import to_jpeg
from sunahead.frame import Frame
from sunahead.recordings.segments import SegmentWriter, delete_segment, find_segments, own_files
from sunahead.report import Reference

log = logging.getLogger(__name__)

_JPEG_QUALITY = 95
_QUEUE_FRAMES = 8
_SEGMENT_FRAMES = 1000
_SEGMENTS_IN_QUOTA = 10
_BLOCK_BYTES = 4096
_LINE_BYTES = 256
"""More than a line of the sidecar takes."""
_RESERVE_BYTES = 100_000_000
"""Left free for the system and for learned state, whatever the quota."""
_STOP_S = 2.0


class Archive:
    """The files on disk. Room is made before a frame is written, so the quota always holds."""

    def __init__(self, folder: Path, quota_bytes: int) -> None:
        self._folder = folder
        self._quota_bytes = quota_bytes
        self._run = uuid.uuid4().hex[:12]
        self._writer: SegmentWriter | None = None
        self._bytes: dict[Path, int] | None = None
        """Of each segment, oldest first."""

    def save(self, frame: Frame, reference: Reference | None) -> None:
        try:
            self._write(to_jpeg(frame.pixels, _JPEG_QUALITY), frame, reference)
        except OSError:
            # The sidecar may end in half a line, so nothing more is added to this segment.
            if self._writer and self._bytes and not self._writer.frames:
                del self._bytes[self._writer.path]
                with suppress(OSError):
                    delete_segment(self._writer.path)
            self._writer = None
            raise

    def _write(self, jpeg: bytes, frame: Frame, reference: Reference | None) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._bytes is None:
            self._bytes = {path: _bytes_in(path) for path in find_segments(self._folder)}
        sizes, needed = self._bytes, _on_disk(len(jpeg)) + _LINE_BYTES
        if self._writer and (
            self._writer.frames >= _SEGMENT_FRAMES
            or sizes[self._writer.path] + needed > self._quota_bytes / _SEGMENTS_IN_QUOTA
        ):
            self._writer = None
        while sizes and sum(sizes.values()) + needed + 2 * _BLOCK_BYTES > self._quota_bytes:
            oldest = next(iter(sizes))
            delete_segment(oldest)
            del sizes[oldest]
            if self._writer and self._writer.path == oldest:
                self._writer = None
        if shutil.disk_usage(self._folder).free < _RESERVE_BYTES:
            raise OSError(errno.ENOSPC, f"under {_RESERVE_BYTES // 10**6} MB of the disk is free")
        if self._writer is None:
            self._writer = SegmentWriter(self._folder, self._run, frame.unix_s)
        path = self._writer.path
        sizes[path] = sizes.get(path, 2 * _BLOCK_BYTES) + needed
        self._writer.write(jpeg, frame, reference)


class Recorder:
    """Does nothing if no folder is set."""

    def __init__(self, settings: RecorderSettings) -> None:
        self._folder = settings.folder
        self._quota_bytes = round(settings.quota_mb * 1e6)
        self._queue: queue.Queue[tuple[Frame, Reference | None] | None] = queue.Queue(_QUEUE_FRAMES)
        self._thread: threading.Thread | None = None
        self._unwritable = self._behind = False

    @property
    def failing(self) -> bool:
        """The latest frame was not saved."""
        return self._unwritable or self._behind

    def start(self) -> None:
        if self._folder is not None:
            archive = Archive(self._folder, self._quota_bytes)
            self._thread = threading.Thread(
                target=self._run, args=(archive,), name="recorder", daemon=True
            )
            self._thread.start()

    def stop(self) -> None:
        """Saves what is waiting, unless the disk hangs."""
        thread, self._thread = self._thread, None
        if thread:
            with suppress(queue.Full):
                self._queue.put(None, timeout=_STOP_S)
                thread.join(_STOP_S)

    def offer(self, frame: Frame, reference: Reference | None = None) -> None:
        """Never waits: if the disk is behind, the frame is not recorded."""
        if self._thread:
            self._behind = self._queue.full()
            with suppress(queue.Full):
                self._queue.put_nowait((frame, reference))

    def _run(self, archive: Archive) -> None:
        while (offered := self._queue.get()) is not None:
            try:
                archive.save(*offered)
            except OSError as error:
                if not self._unwritable:
                    log.warning(
                        "Recording has paused: cannot write to %s (%s). Forecasts go on.",
                        self._folder,
                        error.strerror,
                    )
                self._unwritable = True
            else:
                self._unwritable = False


def _bytes_in(segment: Path) -> int:
    return _BLOCK_BYTES + sum(_on_disk(path.stat().st_size) for path in own_files(segment))


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK_BYTES) * _BLOCK_BYTES
