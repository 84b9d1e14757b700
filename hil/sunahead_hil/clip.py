"""A folder of JPEGs named by their times, which every command and the daemon can play."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from sunahead.errors import UserError
from sunahead.files.jpeg import to_jpeg
from sunahead.frame import Frame
from sunahead_hil.simulator.sky import START_UNIX_S


@dataclass(frozen=True)
class Clip:
    folder: Path
    paths: list[Path]
    times_s: list[float]
    """From `START_UNIX_S`, whenever the pictures were really taken."""

    @property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.times_s)))


def time_name(unix_s: float, zone: str = "") -> str:
    moment = datetime.fromtimestamp(round(unix_s, 3), UTC)
    return f"{moment:%Y%m%d_%H%M%S}.{moment.microsecond // 1000:03d}{zone}"


def clip_of_frames(frames: Iterable[Frame], folder: Path) -> Clip:
    return write_clip(((frame.time_s, to_jpeg(frame.pixels)) for frame in frames), folder)


def write_clip(jpegs: Iterable[tuple[float, bytes]], folder: Path) -> Clip:
    folder.mkdir()
    paths, times_s = [], []
    for time_s, jpeg in jpegs:
        times_s.append(time_s)
        paths.append(folder / f"{time_name(START_UNIX_S + time_s - times_s[0], 'Z')}.jpg")
        paths[-1].write_bytes(jpeg)
    if len(paths) < 2:
        raise UserError("That leaves fewer than two usable pictures. Give a longer recording.")
    return Clip(folder, paths, [time_s - times_s[0] for time_s in times_s])
