"""A video or a folder of pictures, read as timed frames."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from statistics import median

import cv2

from sunahead.arrays import Picture
from sunahead.camera.decode import BadPicture, is_picture_name, read_picture
from sunahead.camera.ffmpeg import open_video, retrieve
from sunahead.camera.listing import Listing, Still, list_pictures, picture_names
from sunahead.camera.screen import Repeated, Screen
from sunahead.camera.segments import list_recorded
from sunahead.camera.stamps import Stamp, stamp_in_name
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.report import Reference

VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".ts", ".h264", ".mjpeg", ".mjpg"}
)
_GIVEN = "the given interval"

Unread = tuple[Still, Callable[[], Picture]]
"""A picture's times, and the call that decodes it, which is good until the next is asked for."""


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
    repeated: bool = False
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

    @abstractmethod
    def __len__(self) -> int:
        """A damaged video may give fewer frames than this."""

    @abstractmethod
    def unread(self) -> Generator[Unread, None, None]: ...

    def __iter__(self) -> Iterator[Entry]:
        return self.between(-math.inf, math.inf)

    def between(self, start_unix_s: float, end_unix_s: float) -> Iterator[Entry]:
        """Both ends are included, and entries keep their index in the whole recording."""
        screen = Screen(video=self.is_video)
        self.skipped.clear()
        for index, (still, read) in enumerate(self.unread()):
            if start_unix_s <= still.unix_s <= end_unix_s:
                yield self._entry(index, still, read, screen)
            elif self.is_video and still.unix_s > end_unix_s:
                return

    def _entry(
        self, index: int, still: Still, read: Callable[[], Picture], screen: Screen
    ) -> Entry:
        entry = Entry(index, still.unix_s, None, still.reference, still.time_s, still.utc_offset_s)
        try:
            pixels = read()
            screen.check(pixels, still.time_s)
        except BadPicture as error:
            self.skipped[str(error)] += 1
            if isinstance(error, Repeated):
                return replace(entry, repeated=True)
            return replace(entry, fault=f"the picture {error}")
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
        self._stills = stills

    def __len__(self) -> int:
        return len(self._stills)

    def unread(self) -> Generator[Unread, None, None]:
        return ((still, partial(read_picture, still.path)) for still in self._stills)


class _Video(Recording):
    is_video = True

    def __init__(self, path: Path, interval_s: float | None) -> None:
        self._length, rate_hz = _measure_video(path)
        self._own_clock = interval_s is None
        self._start = stamp_in_name(path.stem) or Stamp(0.0)
        if interval_s is None and not 0 < rate_hz < math.inf:
            raise UserError(f"{path} has no frame rate. Give the seconds a frame with --interval.")
        time_source = "the video's own clock" if self._own_clock else _GIVEN
        super().__init__(path, time_source, interval_s or 1 / rate_hz, self._start.unix_s)
        if self._own_clock:
            self.warnings.append(
                f"The video's clock says {self.interval_s:.3g} s between frames. A time-lapse "
                "does not keep its true rate: if this is one, give it with --interval."
            )

    def __len__(self) -> int:
        return self._length

    def unread(self) -> Generator[Unread, None, None]:
        video = open_video(str(self.path.resolve()))
        time_s, zone = -self.interval_s, self._start.utc_offset_s
        try:
            for index in count():
                if not video.grab():
                    return self._note_end(index)
                shown_s = video.get(cv2.CAP_PROP_POS_MSEC) / 1000
                if not self._own_clock:
                    time_s = index * self.interval_s
                else:
                    time_s = shown_s if shown_s > time_s else time_s + self.interval_s
                still = Still(self.path, time_s, self.start_unix_s + time_s, zone)
                yield still, partial(retrieve, video)
        finally:
            video.release()

    def _note_end(self, frames: int) -> None:
        if frames < 0.98 * self._length - 1:
            self.warnings.append(f"The video ends after {frames} of its {self._length} frames.")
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
        path = locate(path)
        if not path.is_dir():
            return _Video(path, interval_s or fallback_interval_s)
        listing = list_recorded(path) or list_pictures(path)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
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
    if len(picture_names(path)) > 2:  # a mask and a preview may lie beside the recording
        return path
    children = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    if frames := [child for child in children if child.name.lower() == "frames" and child.is_dir()]:
        return frames[0]
    videos = [child for child in children if child.suffix.lower() in VIDEO_SUFFIXES]
    if len(videos) > 1:
        raise UserError(f"{path} holds {len(videos)} videos. Name one, such as {videos[0]}.")
    return videos[0] if videos else path


def _measure_video(path: Path) -> tuple[int, float]:
    path.open("rb").close()  # so that a lack of permission is reported as such
    video = open_video(str(path.resolve()))
    try:
        # FFmpeg would draw a text file as a video of a terminal.
        is_text = video.get(cv2.CAP_PROP_FOURCC) == int.from_bytes(b"ansi", "little")
        if is_text or not video.grab():
            raise UserError(
                f"{path} is not a video that can be read: it is empty, cut off or something "
                "else. Give a video file or a folder of pictures."
            )
        length = int(video.get(cv2.CAP_PROP_FRAME_COUNT))
        if length <= 0:  # a raw stream has no index
            length = 1 + sum(1 for _ in iter(video.grab, False))
        return length, video.get(cv2.CAP_PROP_FPS)
    finally:
        video.release()
