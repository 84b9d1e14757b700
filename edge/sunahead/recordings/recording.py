"""A video or a folder of pictures, read as timed frames."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path
from statistics import median

from sunahead.arrays import Picture
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.pictures.decode import BadPicture, is_picture_name, read_picture
from sunahead.pictures.ffmpeg import open_video, retrieve
from sunahead.pictures.validation import PictureValidator, Repeated
from sunahead.recordings.folders import find_pictures, holds_series, split_pattern
from sunahead.recordings.listing import Listing, Still, list_pictures
from sunahead.recordings.name_times import read_names
from sunahead.recordings.segments import list_recorded
from sunahead.recordings.stamps import Stamp
from sunahead.recordings.video_date import zoned_start
from sunahead.recordings.video_timing import grab_times_s, measure_video
from sunahead.report import Reference

VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".ts", ".h264", ".mjpeg", ".mjpg"}
)
_PICTURES_OVER_VIDEO = 20
"""A folder with a video and more pictures than this in its subfolders is read for those."""
_GIVEN = "the given interval"
_FULL_WARM_UP_S = 1800.0
_EARLY_INTERVAL_S = 60.0

Unread = tuple[Still, Callable[[], Picture]]
"""A picture's times, and the call that decodes it, which works until the next is asked for."""


@dataclass(frozen=True)
class Entry:
    index: int
    unix_s: float
    frame: Frame | None
    """None for a picture that was skipped."""
    reference: Reference | None = None
    time_s: float = 0.0
    """As `Frame.time_s`, and known for skipped pictures too."""
    utc_offset_s: int | None = None
    """None if the zone is unknown; `unix_s` then reads the camera's clock as if it were UTC."""
    fault: str | None = None
    """Why a picture that is not a repeat was skipped."""


def iso_time(entry: Entry) -> str:
    """ISO 8601 in the recording's own zone, with no suffix if that is unknown."""
    zone = timezone(timedelta(seconds=entry.utc_offset_s or 0))
    moment = datetime.fromtimestamp(round(entry.unix_s, 3), UTC).astimezone(zone)
    if entry.utc_offset_s is None:
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


class Recording(ABC):
    """It can be read any number of times, and holds one picture in memory."""

    is_video = False
    duration_s: float
    """From the first frame to the last."""

    def __init__(self, path: Path, time_source: str, interval_s: float, start_unix_s: float):
        self.path = path
        self.time_source = time_source
        """Completes "times come from ..."."""
        self.interval_s = interval_s
        """The usual time between frames."""
        self.start_unix_s = start_unix_s
        self.warnings: list[str] = []
        self.skipped: Counter[str] = Counter()
        """How many pictures the latest reading has skipped, for each reason."""
        self._last_fault = BadPicture("cannot be read")

    @abstractmethod
    def __len__(self) -> int:
        """A damaged video may give fewer frames than this."""

    @abstractmethod
    def unread(self) -> Generator[Unread, None, None]: ...

    def __iter__(self) -> Iterator[Entry]:
        yield from self.between(-math.inf, math.inf)
        if self.skipped.total() >= len(self):
            fault = self._last_fault
            raise UserError(
                f"Not one picture of {self.path} is usable. The last {fault}. {fault.cure}"
            )

    def between(
        self, start_unix_s: float, end_unix_s: float, *, every_s: float = 0.0
    ) -> Iterator[Entry]:
        """Both ends are included, and entries keep their index in the whole recording.

        A picture that comes sooner than `every_s` after the last entry is passed over unread.
        """
        validator, due_s = PictureValidator(video=self.is_video), -math.inf
        self.skipped.clear()
        for index, (still, read) in enumerate(self.unread()):
            if start_unix_s <= still.unix_s <= end_unix_s and still.time_s >= due_s:
                due_s = still.time_s + every_s
                yield self._entry(index, still, read, validator)
            elif self.is_video and still.unix_s > end_unix_s:
                return

    def leading_up_to(self, begin_unix_s: float, end_unix_s: float) -> tuple[Iterator[Entry], int]:
        """The entries that a period needs, and about how many they are. They go on past its end.

        Long before the period they are thinned out, since they only show the camera's view.
        """
        first_s, last_s = self.start_unix_s, self.start_unix_s + self.duration_s
        warm_s = max(begin_unix_s - _FULL_WARM_UP_S, first_s)
        early = self.between(-math.inf, warm_s - 1e-3, every_s=_EARLY_INTERVAL_S)
        entries = chain(early, self.between(warm_s, math.inf)) if warm_s > first_s else iter(self)
        count = (warm_s - first_s) / max(_EARLY_INTERVAL_S, self.interval_s)
        count += (min(end_unix_s, last_s) - warm_s) / self.interval_s
        return entries, min(math.ceil(count) + 1, len(self))

    def _entry(
        self, index: int, still: Still, read: Callable[[], Picture], validator: PictureValidator
    ) -> Entry:
        entry = Entry(index, still.unix_s, None, still.reference, still.time_s, still.utc_offset_s)
        try:
            pixels = read()
            validator.check(pixels, still.time_s)
        except BadPicture as error:
            self.skipped[str(error)] += 1
            self._last_fault = BadPicture(str(error), error.cure)  # without the traceback's pixels
            is_repeat = isinstance(error, Repeated)
            return entry if is_repeat else replace(entry, fault=f"the picture {error}")
        dated = still.utc_offset_s is not None
        frame = Frame(pixels, still.time_s, still.unix_s, still.exposure, dated)
        return replace(entry, frame=frame)


class _Folder(Recording):
    def __init__(self, path: Path, listing: Listing, interval_s: float | None) -> None:
        stills, time_source = listing.stills, listing.time_source
        start_unix_s = stills[0].unix_s
        if interval_s is not None:
            time_source = _GIVEN
            stills = [
                replace(still, time_s=index * interval_s, unix_s=start_unix_s + index * interval_s)
                for index, still in enumerate(stills)
            ]
        if time_source is None:
            raise UserError(
                f"The pictures in {path} have no time in their names or EXIF data. "
                "Give the seconds between them with --interval."
            )
        steps_s = [later.time_s - earlier.time_s for earlier, later in pairwise(stills)]
        super().__init__(path, time_source, interval_s or median(steps_s or [2.0]), start_unix_s)
        self.warnings += listing.warnings
        self.duration_s = max(still.unix_s for still in stills) - start_unix_s
        self._stills = stills

    def __len__(self) -> int:
        return len(self._stills)

    def unread(self) -> Generator[Unread, None, None]:
        return ((still, partial(read_picture, still.path)) for still in self._stills)


class _Video(Recording):
    is_video = True

    def __init__(self, path: Path, interval_s: float | None) -> None:
        self._timing = timing = measure_video(path)
        self._length = timing.frames
        self._own_clock = interval_s is None
        named = read_names(path.parent, [f"{path.stem}{path.suffix or '.'}"])
        self.duration_s = interval_s * (timing.frames - 1) if interval_s else timing.last_s
        start = named.pictures[0].stamp if named else Stamp(0.0)
        self._start, zone_warning = zoned_start(path, start, self.duration_s)
        if interval_s is None and not timing.step_s:
            raise UserError(f"{path} has no frame rate. Give the seconds a frame with --interval.")
        time_source = "the video's own clock" if self._own_clock else _GIVEN
        super().__init__(path, time_source, interval_s or timing.step_s, self._start.unix_s)
        self.warnings += filter(None, (named.warning if named else None, zone_warning))
        if self._own_clock and timing.may_be_time_lapse:
            self.warnings.append(
                f"The video's clock says {self.interval_s:.3g} s between frames. A time-lapse "
                "does not keep its true rate: if this is one, give it with --interval."
            )

    def __len__(self) -> int:
        return self._length

    def unread(self) -> Generator[Unread, None, None]:
        video = open_video(str(self.path.resolve()))
        time_s, shown_s, zone = -self.interval_s, 0.0, self._start.utc_offset_s
        index = -1
        try:
            for index, shown_s in enumerate(grab_times_s(video, self._timing.step_s)):
                if not self._own_clock:
                    time_s = index * self.interval_s
                else:
                    time_s = shown_s if shown_s > time_s else time_s + self.interval_s
                still = Still(self.path, time_s, self.start_unix_s + time_s, zone)
                yield still, partial(retrieve, video)
            self._note_end(index + 1, shown_s)
        finally:
            video.release()

    def _note_end(self, frames: int, last_s: float) -> None:
        if shortfall := self._timing.shortfall(frames, last_s):
            self.warnings.append(shortfall)
        self._length = frames


def open_recording(
    path: Path, interval_s: float | None = None, *, fallback_interval_s: float | None = None
) -> Recording:
    """`interval_s` overrules the recording's times.

    `fallback_interval_s` stands in only for missing times and for a video's clock.
    """
    if interval_s is not None and not 0 < interval_s <= 86_400:
        raise UserError(f"The interval must be more than 0 s and at most a day, not {interval_s}.")
    try:
        path, pattern = split_pattern(path)
        path = locate(path)
        if not path.is_dir():
            return _Video(path, interval_s or fallback_interval_s)
        listing = list_recorded(path) or list_pictures(path, pattern)
    except OSError as error:
        raise UserError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
    if not listing.stills and pattern != "*":
        raise UserError(f"{path} holds no pictures named {pattern}.")
    if not listing.stills:
        raise UserError(f"{path} holds no pictures (JPEG, PNG, BMP, PPM, TIFF or WebP) or video.")
    if listing.time_source is None:
        interval_s = interval_s or fallback_interval_s
    return _Folder(path, listing, interval_s)


def locate(path: Path) -> Path:
    """Step into a folder that only wraps a `frames` folder or one video."""
    if not path.exists():
        raise UserError(f"{path} does not exist. Give a video file or a folder of pictures.")
    if not path.is_dir():
        if is_picture_name(path.name):
            raise UserError(f"{path} is one picture. Give the folder that holds them all.")
        return path
    if holds_series(path):
        return path
    children = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    if frames := [child for child in children if child.name.lower() == "frames" and child.is_dir()]:
        return frames[0]
    videos = [child for child in children if child.suffix.lower() in VIDEO_SUFFIXES]
    if videos and any(islice(find_pictures(path), _PICTURES_OVER_VIDEO, None)):
        return path  # an archive, with the time-lapses that were made from it
    if len(videos) > 1:
        raise UserError(f"{path} holds {len(videos)} videos. Name one, such as {videos[0]}.")
    return videos[0] if videos else path
