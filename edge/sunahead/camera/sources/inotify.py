"""Linux's notices of changes in folders, which cost the same however full the folders are."""

import sys
import weakref
from collections.abc import Iterator, Set
from contextlib import suppress
from pathlib import Path

if sys.platform == "linux":
    from inotify_simple import INotify, flags


class Inotify:
    """It stays silent where it cannot work: on other systems, and for another host's writes."""

    def __init__(self) -> None:
        self._kernel: INotify | None = None
        self._folders: dict[int, Path] = {}
        if sys.platform == "linux":
            with suppress(OSError):  # The user may have no instances left.
                self._kernel = INotify()
                weakref.finalize(self, self._kernel.close)

    def add(self, folder: Path) -> None:
        if self._kernel:
            with suppress(OSError):
                events = flags.CLOSE_WRITE | flags.MOVED_TO | flags.CREATE
                self._folders[self._kernel.add_watch(folder, events)] = folder

    def keep_only(self, folders: Set[Path]) -> None:
        for number, folder in list(self._folders.items()):
            if self._kernel and folder not in folders:
                del self._folders[number]
                with suppress(OSError):  # A deleted folder has lost its watch already.
                    self._kernel.rm_watch(number)

    def changes(self) -> Iterator[Path | None]:
        """Each file written since the last call. None if folders changed, or notices were lost."""
        for event in self._kernel.read(timeout=0) if self._kernel else ():
            if event.mask & (flags.Q_OVERFLOW | flags.ISDIR):
                yield None
            elif event.wd in self._folders:
                yield None if event.mask & flags.IGNORED else self._folders[event.wd] / event.name
