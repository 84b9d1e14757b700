"""Linux's notices of changes in folders, which cost the same however full the folders are."""

import ctypes
import os
import struct
import weakref
from collections.abc import Iterator, Set
from contextlib import suppress
from pathlib import Path

# From inotify(7).
_CLOSE_WRITE, _MOVED_TO, _CREATE = 0x8, 0x80, 0x100
_OVERFLOW, _IGNORED, _IS_FOLDER = 0x4000, 0x8000, 0x4000_0000
_EVENT = struct.Struct("iIII")


class Inotify:
    """It stays silent where it cannot work: on other systems, and for another host's writes."""

    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None) if os.name == "posix" else None
        start = getattr(self._libc, "inotify_init1", None)
        self._file = start(os.O_NONBLOCK | os.O_CLOEXEC) if start else -1
        self._folders: dict[int, Path] = {}
        if self._file >= 0:
            weakref.finalize(self, os.close, self._file)

    def add(self, folder: Path) -> None:
        if self._libc and self._file >= 0:
            events = _CLOSE_WRITE | _MOVED_TO | _CREATE
            if (number := self._libc.inotify_add_watch(self._file, bytes(folder), events)) >= 0:
                self._folders[number] = folder

    def keep_only(self, folders: Set[Path]) -> None:
        for number, folder in list(self._folders.items()):
            if self._libc and folder not in folders:
                self._libc.inotify_rm_watch(self._file, number)
                del self._folders[number]

    def changes(self) -> Iterator[Path | None]:
        """Each file written since the last call. None if folders changed, or notices were lost."""
        with suppress(BlockingIOError):
            while self._file >= 0:
                data, at = os.read(self._file, 65_536), 0
                while at < len(data):
                    number, events, _, length = _EVENT.unpack_from(data, at)
                    at += _EVENT.size + length
                    if events & (_OVERFLOW | _IS_FOLDER):
                        yield None
                    elif number in self._folders:
                        name = os.fsdecode(data[at - length : at].rstrip(b"\0"))
                        yield None if events & _IGNORED else self._folders[number] / name
