"""A video's true length and rate. Its header gives both wrongly if the rate is variable."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from sunahead.arrays import Array
from sunahead.errors import UserError
from sunahead.pictures.ffmpeg import open_video

_DECODED_FRAMES = 50
_PLAYBACK_STEP_S = 0.2
"""A shorter step is a playback rate, and not the rate at which the pictures were taken."""


@dataclass(frozen=True)
class VideoTiming:
    frames: int
    step_s: float
    """The usual time between frames, or 0 if the video does not tell."""
    last_s: float
    declared_frames: int
    declared_step_s: float

    @property
    def is_variable(self) -> bool:
        even_s = (self.frames - 1) * self.declared_step_s
        return self.step_s != self.declared_step_s or abs(self.last_s - even_s) > 2 * self.step_s

    @property
    def may_be_time_lapse(self) -> bool:
        """Uneven or slow frames were timed by a real clock."""
        return self.step_s < _PLAYBACK_STEP_S or (self.step_s <= 1 and not self.is_variable)

    def shortfall(self, frames: int, last_s: float) -> str | None:
        """Given how far the video could be read, says so if it is cut off."""
        declared_s = self.declared_frames * self.declared_step_s
        if frames < 0.98 * self.frames - 1:
            return f"The video ends after {frames} of its {self.frames} frames."
        if (
            frames >= 0.98 * self.declared_frames - 1
            or last_s >= 0.98 * declared_s - 3 * self.step_s
        ):
            return None
        if self.is_variable:
            return f"The video ends after {last_s:.0f} of its {declared_s:.0f} seconds."
        return f"The video ends after {frames} of its {self.declared_frames} frames."


def measure_video(path: Path) -> VideoTiming:
    path.open("rb").close()  # so that a lack of permission is reported as such
    video = open_video(str(path.resolve()))
    try:
        # FFmpeg would draw a text file as a video of a terminal.
        is_text = video.get(cv2.CAP_PROP_FOURCC) == int.from_bytes(b"ansi", "little")
        declared_frames = int(video.get(cv2.CAP_PROP_FRAME_COUNT))
        rate_hz = video.get(cv2.CAP_PROP_FPS)
        declared_step_s = 1 / rate_hz if 0 < rate_hz < math.inf else 0.0
        first_s = np.fromiter(islice(grab_times_s(video, declared_step_s), _DECODED_FRAMES), float)
    finally:
        video.release()
    if is_text or not len(first_s):
        raise UserError(
            f"{path} is not a video that can be read: it is empty, cut off or something "
            "else. Give a video file or a folder of pictures."
        )
    packets_s = _packet_times_s(path)
    frames = max(len(packets_s), len(first_s))
    # OpenCV 4.6 gives packets no times. The rate of the first frames is then used for all.
    times_s = np.unique(packets_s if np.count_nonzero(packets_s) >= frames / 2 else first_s)
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else declared_step_s
    if abs(step_s - declared_step_s) <= 1e-3:  # many containers count whole milliseconds
        step_s = declared_step_s
    last_s = float(times_s[-1]) + (frames - len(times_s)) * step_s
    return VideoTiming(frames, step_s, last_s, declared_frames, declared_step_s)


def grab_times_s(video: cv2.VideoCapture, step_s: float) -> Iterator[float]:
    """Grab each frame and give its time. Frames that have none go on at the latest rate.

    OpenCV 4.6 loses the times of the last frames, which the decoder had held back.
    """
    time_s = None
    for stamp_s in _stamps_s(video):
        if time_s is not None and stamp_s > time_s:
            step_s = stamp_s - time_s
        time_s = stamp_s if time_s is None or stamp_s else time_s + step_s
        yield time_s


def _packet_times_s(path: Path) -> Array:
    video = open_video(str(path.resolve()))
    try:
        video.set(cv2.CAP_PROP_FORMAT, -1)  # nothing is decoded, so a long video takes a moment
        return np.fromiter(_stamps_s(video), float)
    finally:
        video.release()


def _stamps_s(video: cv2.VideoCapture) -> Iterator[float]:
    while video.grab():
        yield video.get(cv2.CAP_PROP_POS_MSEC) / 1000
