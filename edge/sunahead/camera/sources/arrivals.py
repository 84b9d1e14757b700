"""Finds the pictures that arrive in an archive, at a cost that does not grow with the archive.

Only the few folders that a camera could be writing to are watched. Once the kernel has reported a
picture there, its reports are relied on. Until then, and always on a network share, those
folders are listed again whenever they change.
"""

import heapq
import os
import re
import time
from array import array
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sunahead.camera.sources.inotify import Inotify
from sunahead.recordings import folders

_FEW_FILES = 200
"""A folder this small may be a ring of reused names, so each file is checked for changes."""
_MOST_FOLDERS = 100
_COARSEST_FILE_TIME_S = 2.0
_LONG_LISTING = 2000
_REST_PER_LISTING = 20
"""After a long listing comes a rest that holds its cost to 5% of a core."""


class FileVersion(NamedTuple):
    modified_s: float
    size: int


def version_of(path: Path) -> FileVersion | None:
    with suppress(FileNotFoundError, NotADirectoryError):
        status = path.stat()
        return FileVersion(status.st_mtime, status.st_size)
    return None


class _WatchedFolder:
    def __init__(self, path: Path, pattern: str) -> None:
        self.path = path
        self.subfolders: list[str] = []
        self.entries_listed = 0
        self._pattern = pattern
        self._hashes = array("q")
        """Of the pictures' names, sorted. The names themselves would take ten times the memory."""
        self._versions: dict[str, FileVersion | None] = {}
        self._listed: FileVersion | None = None
        """The folder's own version when it was last listed, once that can be relied on."""

    def changed_pictures(self) -> list[str]:
        self.entries_listed, new = 0, []
        version = version_of(self.path)
        if version != self._listed:
            new = heapq.nlargest(_FEW_FILES, self._new_names(), key=lambda name: (len(name), name))
            settled = version and abs(time.time() - version.modified_s) > _COARSEST_FILE_TIME_S
            self._listed = version if settled else None
        before = self._versions
        names = [*before, *new] if len(self._hashes) <= _FEW_FILES else []
        self._versions = {name: now for name in names if (now := version_of(self.path / name))}
        return new + [
            name for name in before if self._versions.get(name) not in (before[name], None)
        ]

    def _new_names(self) -> Iterator[str]:
        known, hashes, self.subfolders = self._hashes, array("q"), []
        with os.scandir(self.path) as entries:
            for entry in entries:
                self.entries_listed += 1
                if folders.is_wanted(entry.name, self._pattern) and entry.is_file():
                    hashes.append(code := hash(entry.name))
                    at = bisect_left(known, code)
                    if at == len(known) or known[at] != code:
                        yield entry.name
                elif folders.may_hold_sky(entry):
                    self.subfolders.append(entry.name)
        self._hashes = array("q", sorted(hashes))

    def current_subfolders(self) -> Iterator[Path]:
        """Of folders that are named alike: the last two by name, and the last two to change."""
        alike = defaultdict(list)
        for name in self.subfolders:
            alike[re.sub(r"\d+", "#", name)].append(name)
        for names in alike.values():
            by_name = heapq.nlargest(2, names, key=folders.natural_order)
            by_time = heapq.nlargest(2, names, key=lambda n: version_of(self.path / n) or (0, 0))
            yield from (self.path / name for name in dict.fromkeys(by_name + by_time))


class Arrivals:
    def __init__(self, root: Path, pattern: str, fresh_s: float) -> None:
        """In a folder that comes into view, only pictures younger than `fresh_s` have arrived."""
        self._root, self._pattern, self._fresh_s = root, pattern, fresh_s
        self._inotify = Inotify()
        self._folders: dict[Path, _WatchedFolder] = {}
        self._is_notified = False
        self._notified_s = self._rest_until_s = 0.0
        self.existing = dict(self._list(everything=True))
        """The last pictures of each folder at the start."""

    def poll(self) -> dict[Path, FileVersion]:
        changes, now_s = set(self._inotify.changes()), time.monotonic()
        paths = [path for path in changes if path and folders.is_wanted(path.name, self._pattern)]
        found = {path: version for path in paths if (version := version_of(path))}
        if found:
            self._is_notified, self._notified_s = True, now_s
        # After a silence, the camera may have moved to a folder that is not watched.
        must_list = not self._is_notified or now_s - self._notified_s > self._fresh_s
        if None in changes or (must_list and now_s >= self._rest_until_s):
            found.update(self._list())
        return found

    def _list(self, *, everything: bool = False) -> Iterator[tuple[Path, FileVersion]]:
        began_s, work = time.thread_time(), 0
        before, self._folders = self._folders, {}
        waiting = deque([(self._root, folders.MAX_DEPTH)])
        while waiting and len(self._folders) < _MOST_FOLDERS:
            path, depth = waiting.popleft()
            folder = before.get(path) or _WatchedFolder(path, self._pattern)
            self._inotify.add(path)  # first, so that no picture falls between the two
            try:
                names = folder.changed_pictures()
            except (FileNotFoundError, PermissionError):
                if path == self._root:
                    raise
                continue
            self._folders[path] = folder
            work += folder.entries_listed + len(folder.subfolders)
            all_are_new = everything or (path in before and not self._is_notified)
            for name in names:
                version = version_of(path / name)
                if version and (
                    all_are_new or 0 <= time.time() - version.modified_s < self._fresh_s
                ):
                    yield path / name, version
            if depth:
                waiting += [(below, depth - 1) for below in folder.current_subfolders()]
        self._inotify.keep_only(self._folders.keys())
        rest_s = _REST_PER_LISTING * (time.thread_time() - began_s) if work > _LONG_LISTING else 0
        self._rest_until_s = time.monotonic() + rest_s
