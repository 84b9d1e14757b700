"""Finds the pictures in a camera's archive, however it is divided into folders."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from sunahead.pictures.decode import is_picture_name

MAX_DEPTH = 7
"""Enough for camera/year/month/day/kind/hour/minute."""
_LOOSE_PICTURES = 2
"""A mask and a preview may lie beside a recording."""
_NOT_THE_SKY = re.compile(
    r"^[.@$]|^__MACOSX$|^lost\+found$|thumb|^previews?$|keogram|startrail|^darks?$|^masks?$",
    re.IGNORECASE,
)


def split_pattern(path: Path) -> tuple[Path, str]:
    """`archive/*_12.jpg` means the pictures of that name, in `archive` and below it."""
    if "*" in path.name and not path.exists():
        return path.parent, path.name
    return path, "*"


def is_wanted(name: str, pattern: str) -> bool:
    return is_picture_name(name) and (pattern == "*" or fnmatchcase(name.lower(), pattern.lower()))


def may_hold_sky(entry: os.DirEntry[str]) -> bool:
    """False for thumbnails and the like, and for a link such as `today` to a folder nearby."""
    if not entry.is_dir() or _NOT_THE_SKY.search(entry.name):
        return False
    if not entry.is_symlink():
        return True
    here, there = Path(entry.path).parent.resolve(), Path(entry.path).resolve()
    return not (there.is_relative_to(here) or here.is_relative_to(there))


def find_pictures(folder: Path, pattern: str = "*", depth: int = MAX_DEPTH) -> Iterator[str]:
    """Paths relative to `folder`. Beside a series of pictures, only dated folders are entered."""
    subfolders, patterns = [], Counter[str]()
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_wanted(entry.name, pattern) and entry.is_file():
                patterns[name_pattern(entry.name)] += 1
                yield entry.name
            elif depth and may_hold_sky(entry):
                subfolders.append(entry.name)
    has_own_series = max(patterns.values(), default=0) > _LOOSE_PICTURES
    for name in subfolders:
        if not has_own_series or re.search(r"^\d\d|\d{4}", name):
            with suppress(FileNotFoundError):  # old days are deleted while the camera runs
                yield from (
                    f"{name}/{at}" for at in find_pictures(folder / name, pattern, depth - 1)
                )


def holds_series(folder: Path) -> bool:
    """More pictures lie in the folder itself than a mask and a preview."""
    return any(n >= _LOOSE_PICTURES for n, _ in enumerate(find_pictures(folder, depth=0)))


def natural_order(name: str) -> str:
    """A sort key that puts frame2 before frame10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower())


def name_pattern(name: str) -> str:
    """What the names in one series of pictures have in common."""
    return re.sub(r"\d+", "#", name.lower())
