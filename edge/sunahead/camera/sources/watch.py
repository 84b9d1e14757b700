"""Follows the pictures that another program writes, to folders or over one file."""

import logging
import math
import time
from collections import Counter
from pathlib import Path

from sunahead.camera.sources.arrivals import Arrivals, FileVersion, version_of
from sunahead.camera.sources.base import Idle, Shot
from sunahead.pictures.decode import BadPicture, is_picture_name, read_picture
from sunahead.recordings.folders import name_pattern, natural_order, split_pattern
from sunahead.recordings.name_times import read_names
from sunahead.recordings.series import choose_series
from sunahead.recordings.stamps import stamp_in_name

log = logging.getLogger(__name__)

_REMEMBERED = 60
"""The series is chosen among this many of the latest pictures."""
_PICTURES_TO_SWITCH = 3

_JITTER_S = 30.0
_CLOCK_DRIFT = 1e-3  # seconds a second, far more than any quartz
_CLOCK_SET_AFTER_S = 600.0


class UploadDelay:
    """Detects pictures that arrive long after they were taken, as a backlog does after an outage.

    The camera's clock and zone may be wrong, so a delay counts from the shortest one seen. The
    delay of a backlog keeps changing. One that stays the same for ten minutes means that the
    camera's clock was set back, as at the end of summer time.
    """

    def __init__(self, fresh_s: float) -> None:
        self._allowed_s = fresh_s + _JITTER_S
        self._shortest_s = self._steady_s = math.inf
        self._steady_since_s = self._arrived_s = 0.0

    def check(self, taken_s: float, arrived_s: float) -> None:
        """Raise BadPicture if it is late. The first time is the camera's, the second is steady."""
        delay_s = arrived_s - taken_s
        drift_s, self._arrived_s = _CLOCK_DRIFT * (arrived_s - self._arrived_s), arrived_s
        self._shortest_s = min(self._shortest_s + drift_s, delay_s)
        if abs(delay_s - self._steady_s) > self._allowed_s:
            self._steady_s, self._steady_since_s = delay_s, arrived_s
        elif arrived_s - self._steady_since_s > _CLOCK_SET_AFTER_S:
            self._shortest_s = max(self._shortest_s, min(self._steady_s, delay_s))
        if delay_s - self._shortest_s > self._allowed_s:
            raise BadPicture(
                "arrived long after it was taken",
                "Wait until the camera has sent its backlog, or check its clock.",
            )


class FolderWatch:
    def __init__(self, path: Path, fresh_s: float) -> None:
        """A picture that was left behind over `fresh_s` ago must not pass for the sky now."""
        self._is_one_file = (
            is_picture_name(path.name) and "*" not in path.name and not path.is_dir()
        )
        self._folder, self._wanted = (path.parent, "") if self._is_one_file else split_pattern(path)
        self._fresh_s = fresh_s
        self._arrivals: Arrivals | None = None
        self._identity: tuple[int, int] | None = None
        self._recent: dict[Path, FileVersion] = {}
        self._pattern: str | None = None
        self._other_pattern_count = 0
        self._has_named_series = False
        self._newest = path if self._is_one_file else None
        self._unread = False
        self._failed: FileVersion | None = None
        self._delay = UploadDelay(fresh_s)

    def skip_existing(self) -> None:
        self.has_new_picture()
        self._unread = False

    def has_new_picture(self) -> bool:
        """Raises Idle while the folder cannot be read."""
        try:
            status = self._folder.stat()
            # A folder that was made again, or had a disk mounted on it, is another folder.
            is_first_look = self._identity != (status.st_dev, status.st_ino)
            found = self._look(is_first_look)
            self._identity = (status.st_dev, status.st_ino)
        except OSError as error:
            self._identity = None
            raise Idle(folder_fault(self._folder, error)) from None
        changed = {path: now for path, now in found.items() if now != self._recent.get(path)}
        if changed := self._of_the_series(changed):
            self._newest = max(changed, key=lambda path: _order(path, changed[path]))
            self._unread = not is_first_look or 0 <= self._age_s() < self._fresh_s
        return self._unread

    def read(self) -> Shot | None:
        """None while the file seems to be half written; BadPicture if it stays so, or is late."""
        assert self._newest is not None
        self._unread = False
        try:
            pixels = read_picture(self._newest)
        except BadPicture:
            version = self._recent.get(self._newest)
            if version in (self._failed, None):
                raise
            self._failed, self._unread = version, True
            return None
        # The writer's clock may be wrong, and a copy may keep its original's time.
        age_s, stamp = self._age_s(), stamp_in_name(self._newest.stem)
        is_dated = stamp and stamp.has_date and not self._is_one_file
        taken_s = stamp.unix_s if stamp and is_dated else time.time() - age_s
        self._delay.check(taken_s, time.monotonic())
        return Shot(pixels, age_s=age_s if 0 <= age_s < self._fresh_s else 0.0)

    def _age_s(self) -> float:
        version = self._recent.get(self._newest) if self._newest else None
        return time.time() - (version.modified_s if version else 0.0)

    def _look(self, is_first_look: bool) -> dict[Path, FileVersion]:
        found = {}
        if self._arrivals and not is_first_look:
            found = self._arrivals.poll()
        elif not self._is_one_file:
            self._arrivals = Arrivals(self._folder, self._wanted, self._fresh_s)
            found = self._arrivals.existing
        if self._newest and (version := version_of(self._newest)):  # it may still be growing
            found = {**found, self._newest: version}
        return found

    def _of_the_series(self, changed: dict[Path, FileVersion]) -> dict[Path, FileVersion]:
        """Leaves out thumbnails, star trails and other exposures."""
        if not changed:
            return {}
        latest = sorted(changed, key=lambda path: _order(path, changed[path]))[-_REMEMBERED:]
        earlier = [item for item in self._recent.items() if item[0] not in changed]
        kept = [item for item in earlier[:-_REMEMBERED] if item[0] == self._newest]
        self._recent = dict(kept + earlier[-_REMEMBERED:] + [(p, changed[p]) for p in latest])
        others = self._other_series()
        return self._of_usual_pattern(
            {path: changed[path] for path in latest if path not in others}
        )

    def _other_series(self) -> set[Path]:
        names = [path.relative_to(self._folder).as_posix() for path in self._recent]
        if not (reading := read_names(self._folder, names)):
            return set()
        choice = choose_series(self._folder, reading.pictures)
        if choice.left_out and not self._has_named_series:
            self._has_named_series = True
            example = choice.kept[0][-1].name
            log.info("%s holds several series. Following that of %s.", self._folder, example)
        others = {picture.name for series in choice.left_out for picture in series}
        if len(reading.pictures) > _PICTURES_TO_SWITCH:  # such as latest.jpg, or a keogram
            others |= set(names) - {picture.name for picture in reading.pictures}
        return {self._folder / name for name in others}

    def _of_usual_pattern(self, changed: dict[Path, FileVersion]) -> dict[Path, FileVersion]:
        """Keep to one pattern of name, until another has taken its place."""
        patterns = {path: name_pattern(path.name) for path in changed}
        if changed and self._pattern not in patterns.values():
            self._other_pattern_count += 1
            if self._pattern is not None and self._other_pattern_count < _PICTURES_TO_SWITCH:
                return {}
            counts = Counter(patterns.values())
            self._pattern = patterns[
                max(changed, key=lambda path: (counts[patterns[path]], changed[path].size))
            ]
        if changed:
            self._other_pattern_count = 0
        return {path: changed[path] for path in changed if patterns[path] == self._pattern}


def folder_fault(folder: Path, error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return (
            f"The folder {folder} does not exist. Check that its disk or network share is "
            "mounted, and that camera.source names it."
        )
    return f"The folder {folder} cannot be read ({error.strerror}). Check its disk and permissions."


def _order(path: Path, version: FileVersion) -> tuple[float, str]:
    return version.modified_s, natural_order(str(path))
