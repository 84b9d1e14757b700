"""Notices the pictures that another program writes, to a folder or over one file."""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sunahead.camera.decode import BadPicture, read_picture
from sunahead.camera.listing import name_pattern, natural_order, picture_names
from sunahead.camera.sources.base import Shot

_FEW_FILES = 200
"""A folder this small may be a ring of reused names, so each file is checked for changes."""


class _Version(NamedTuple):
    modified_ns: int
    order: list[str | int]
    size: int
    path: Path


class Watch:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[str, _Version | None] = {}
        self._pattern: str | None = None
        self._strays = 0
        self._waiting: _Version | None = None
        self._failed: _Version | None = None

    def skip_existing(self, *, but_younger_than_s: float = 0.0) -> None:
        """A picture that was left behind long ago must not pass for the sky now."""
        self._waiting = self._newest_change()
        if self._waiting and not 0 <= _age_s(self._waiting) < but_younger_than_s:
            self._waiting = None

    def has_news(self) -> bool:
        self._waiting = self._newest_change() or self._waiting
        return self._waiting is not None

    def read(self, longest_age_s: float) -> Shot | None:
        """None while the file seems to be half written; BadPicture if it stays that way."""
        version = self._waiting
        assert version is not None
        try:
            pixels = read_picture(version.path)
        except BadPicture:
            if version != self._failed:
                self._failed = version
                return None
            self._waiting = None
            raise
        self._waiting = None
        # The writer's clock may be wrong, and a copy may keep its original's time.
        age_s = _age_s(version)
        return Shot(pixels, age_s=age_s if 0 <= age_s < longest_age_s else 0.0)

    def _newest_change(self) -> _Version | None:
        if self._path.is_dir():
            folder, names = self._path, picture_names(self._path)
        else:
            folder, names = self._path.parent, [self._path.name]
        before, self._known = self._known, dict.fromkeys(names)
        few, changed = len(names) <= _FEW_FILES, []
        for name in names:
            if few or name not in before or (self._waiting and name == self._waiting.path.name):
                version = _version(folder / name)
                self._known[name] = version if few else None
                if version and version != before.get(name):
                    changed.append(version)
        return max(self._without_strays(changed), default=None)

    def _without_strays(self, changed: list[_Version]) -> list[_Version]:
        """Keep to one pattern of name, so that a thumbnail or a star trail is not the sky."""
        usual = [version for version in changed if name_pattern(version.path) == self._pattern]
        if usual or not changed:
            self._strays = 0 if usual else self._strays
            return usual
        self._strays += 1
        if self._pattern is not None and self._strays < 3:
            return []
        patterns = [name_pattern(version.path) for version in changed]
        commonest = {pattern: patterns.count(pattern) for pattern in set(patterns)}
        largest = max(changed, key=lambda each: (commonest[name_pattern(each.path)], each.size))
        self._pattern = name_pattern(largest.path)
        return self._without_strays(changed)


def _version(path: Path) -> _Version | None:
    with suppress(FileNotFoundError):
        status = path.stat()
        return _Version(status.st_mtime_ns, natural_order(path.name), status.st_size, path)
    return None


def _age_s(version: _Version) -> float:
    return time.time() - version.modified_ns / 1e9
