"""The public way to read a recording."""

import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from sunahead.frame import Frame
from sunahead.recordings.recording import open_recording
from sunahead.recordings.stretch import Stretch

__all__ = ["read_frames"]


def read_frames(
    source: str | PathLike[str],
    *,
    interval_s: float | None = None,
    start: str | None = None,
    zone: str | None = None,
) -> Iterator[Frame]:
    """The frames of a video or a folder of pictures, in order, read one at a time.

    The keywords mean what --interval, --start and --zone do for `sunahead forecast`. Damaged and
    repeated pictures are left out. A doubt about the times comes as a `UserWarning`, and a
    recording that cannot be used raises `sunahead.errors.UserError`.
    """
    recording = open_recording(Path(source), interval_s)
    stretch = Stretch.of(recording, None, zone=zone, start=start, begin=None, end=None)
    for doubt in recording.warnings:
        warnings.warn(doubt, stacklevel=2)
    entries, _ = stretch.entries()
    return (entry.frame for entry in entries if entry.frame)
