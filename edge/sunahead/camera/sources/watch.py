"""Notices the pictures that another program writes, to a folder or over one file."""

import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sunahead.camera.decode import BadPicture, read_picture
from sunahead.camera.listing import name_pattern, natural_order, picture_names
from sunahead.camera.sources.base import Shot

_FEW_FILES = 200
"""A folder this small may be a ring of reused names, so each file is checked for changes."""
_COARSEST_FILE_TIME_S = 2.0
_STRAYS_TO_BELIEVE = 3


class _Version(NamedTuple):
    modified_s: float
    size: int


class Watch:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._folder = path
        self._known: dict[str, _Version | None] = {}
        self._listed: _Version | None = None
        """The folder's own version when it was last listed, once that can be relied on."""
        self._pattern: str | None = None
        self._strays = 0
        self._newest: str | None = None
        self._unread = False
        self._failed: _Version | None = None

    def skip_existing(self, *, unless_younger_than_s: float = 0.0) -> None:
        """A picture that was left behind long ago must not pass for the sky now."""
        self._unread = self.has_news() and 0 <= self._age_s() < unless_younger_than_s

    def has_news(self) -> bool:
        if changed := self._without_strays(self._changes()):
            self._newest = max(changed, key=lambda n: (changed[n].modified_s, natural_order(n)))
            self._unread = True
        return self._unread

    def read(self, longest_age_s: float) -> Shot | None:
        """None while the file seems to be half written; BadPicture if it stays that way."""
        assert self._newest is not None
        self._unread = False
        try:
            pixels = read_picture(self._folder / self._newest)
        except BadPicture:
            version = self._known.get(self._newest)
            if version in (self._failed, None):
                raise
            self._failed, self._unread = version, True
            return None
        # The writer's clock may be wrong, and a copy may keep its original's time.
        age_s = self._age_s()
        return Shot(pixels, age_s=age_s if 0 <= age_s < longest_age_s else 0.0)

    def _age_s(self) -> float:
        version = self._known.get(self._newest or "")
        return time.time() - (version.modified_s if version else 0.0)

    def _changes(self) -> dict[str, _Version]:
        self._list()
        few, changed = len(self._known) <= _FEW_FILES, {}
        for name, before in self._known.items():
            if few or before is None or name == self._newest:
                version = _version(self._folder / name)
                if version and version != before:
                    changed[name] = version
        self._known |= changed
        return changed

    def _list(self) -> None:
        if not self._path.is_dir():
            self._folder, names = self._path.parent, [self._path.name]
        else:
            version = _version(self._path)
            if version == self._listed:
                return
            settled = version and abs(time.time() - version.modified_s) > _COARSEST_FILE_TIME_S
            self._listed = version if settled else None
            self._folder, names = self._path, picture_names(self._path)
        self._known = {name: self._known.get(name) for name in names}

    def _without_strays(self, changed: dict[str, _Version]) -> dict[str, _Version]:
        """Keep to one pattern of name, so that a thumbnail or a star trail is not the sky."""
        patterns = {name: name_pattern(name) for name in changed}
        if changed and self._pattern not in patterns.values():
            self._strays += 1
            if self._pattern is not None and self._strays < _STRAYS_TO_BELIEVE:
                return {}
            counts = Counter(patterns.values())
            self._pattern = patterns[
                max(changed, key=lambda n: (counts[patterns[n]], changed[n].size))
            ]
        if changed:
            self._strays = 0
        return {name: changed[name] for name in changed if patterns[name] == self._pattern}


def _version(path: Path) -> _Version | None:
    with suppress(FileNotFoundError):
        status = path.stat()
        return _Version(status.st_mtime, status.st_size)
    return None
