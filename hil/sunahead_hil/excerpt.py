"""A short stretch of a recording, for the demo and the benchmark."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from sunahead.config import Config
from sunahead.files.jpeg import to_jpeg
from sunahead.pictures.decode import BadPicture, read_bytes
from sunahead.recordings.recording import Recording, open_recording
from sunahead_hil.clip import Clip, write_clip
from sunahead_hil.reference.alignment import Timeline
from sunahead_hil.terminal import say

_SHORTEST_REAL_INTERVAL_S = 0.2
_SURVEY_PICTURES = 120
_NEAR_WHITE = 225


def assumed_interval_s(source: Path) -> float | None:
    """None if the recording's own times can be believed."""
    if open_recording(source).interval_s >= _SHORTEST_REAL_INTERVAL_S:
        return None
    interval_s = Config().camera.interval_s
    say(f"This looks like a time-lapse. Assuming {interval_s:g} s a frame; see --interval.")
    return interval_s


def open_excerpt(
    source: Path, interval_s: float | None, begin: str | None, count: int, folder: Path
) -> Clip:
    """Copy `count` frames from `begin`, or from where the sky is liveliest."""
    interval_s = assumed_interval_s(source) if interval_s is None else interval_s
    recording = open_recording(source, interval_s)
    timeline = Timeline.of(next(iter(recording)), None, None, None)
    if begin:
        begin_s = timeline.parse(begin, "--from")
        first = sum(still.unix_s < begin_s for still, _ in recording.unread())
    else:
        first = _liveliest_start(recording, count)
    clip = _copy(recording, first, count, folder)
    still, _ = next(islice(recording.unread(), first, None))
    say(f"Using {len(clip.paths)} frames of {source}, from {timeline.describe(still.unix_s)}.")
    return clip


def _copy(recording: Recording, first: int, count: int, folder: Path) -> Clip:
    """JPEG files are copied as they are, so that they cost the same to decode."""

    def jpegs() -> Iterable[tuple[float, bytes]]:
        for still, read in islice(recording.unread(), first, first + count):
            try:
                as_is = still.path.suffix.lower() in (".jpg", ".jpeg")
                pixels = read()
                yield still.time_s, read_bytes(still.path) if as_is else to_jpeg(pixels)
            except BadPicture:
                continue

    return write_clip(jpegs(), folder)


def _liveliest_start(recording: Recording, count: int) -> int:
    """The first of the `count` frames over which the sun's glare changes most."""
    if len(recording) <= count:
        return 0
    step = min(max(1, len(recording) // _SURVEY_PICTURES), max(1, count // 4))
    glare = []
    for _, read in islice(recording.unread(), 0, None, step):
        try:
            glare.append(np.sqrt((read() > _NEAR_WHITE).mean()))
        except BadPicture:
            glare.append(glare[-1] if glare else 0.0)
    change = np.convolve(np.abs(np.diff(glare, append=glare[-1])), np.ones(count // step), "valid")
    return min(int(change.argmax()) * step, len(recording) - count)
