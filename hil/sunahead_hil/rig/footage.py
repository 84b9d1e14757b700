"""The pictures that the rig sends, and the ways in which it spoils them."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.errors import UserError
from sunahead.files.jpeg import to_jpeg
from sunahead.pictures.decode import BadPicture
from sunahead.report import Point
from sunahead_hil.reference.truth import Truth
from sunahead_hil.rig.scenario import Fault
from sunahead_hil.simulator import Camera, cumulus_sky
from sunahead_hil.trial import Trial

_SIMULATED_INTERVAL_S = 2.0
_LONGEST_INTERVAL_S = 120


@dataclass(frozen=True)
class TimedJpeg:
    unix_s: float
    jpeg: bytes


@dataclass(frozen=True)
class Footage:
    name: str
    pictures: Callable[[], Iterator[TimedJpeg]]
    length: int
    interval_s: float
    dated: bool = False
    truth: Truth | None = None
    truth_name: str | None = None

    def looped(self) -> Iterator[TimedJpeg]:
        """Each picture gets a second to itself, because registers 5 and 6 have to identify it.

        Each pass gets new noise, or the daemon would reject it as a looping camera.
        """
        last_s = -math.inf
        while True:
            shift_s, noise_seed = None, secrets.randbits(32)
            for picture in self.pictures():
                if shift_s is None:
                    shift_s = max(0.0, last_s + self.interval_s - picture.unix_s)
                last_s = round(max(picture.unix_s + shift_s, last_s + 1), 3)
                yield TimedJpeg(last_s, picture.jpeg and _with_noise(picture.jpeg, noise_seed))
            if shift_s is None:
                raise UserError(f"{self.name} has no pictures to play.")


def recorded_footage(trial: Trial) -> Footage:
    recording, timeline, period = trial.recording, trial.timeline, trial.period
    stride = math.ceil(1 / recording.interval_s)

    def chosen() -> Iterator[tuple[float, Callable[[], Picture]]]:
        for still, read in islice(recording.unread(), 0, None, stride):
            unix_s = timeline.start_s + still.time_s
            if unix_s > period.end_s:
                return
            if unix_s >= period.start_s:
                yield unix_s, read

    def pictures() -> Iterator[TimedJpeg]:
        for unix_s, read in chosen():
            try:
                yield TimedJpeg(unix_s, to_jpeg(read(), quality=95))
            except BadPicture:
                yield TimedJpeg(unix_s, b"")

    steps_s = np.diff([unix_s for unix_s, _ in chosen()])
    # The daemon passes over some pictures of a camera that is, on average, ahead of its interval.
    interval_s = min(np.median(steps_s), steps_s.mean()) if len(steps_s) else math.inf
    if interval_s > _LONGEST_INTERVAL_S:
        raise UserError(f"A replay needs several pictures, {_LONGEST_INTERVAL_S} s apart or less.")
    return Footage(
        str(recording.path),
        pictures,
        len(steps_s) + 1,
        round(float(interval_s), 2),
        timeline.is_absolute,
        trial.truth,
        trial.reference_name,
    )


def simulated_footage(length: int, size: tuple[int, int], seed: int = 0) -> Footage:
    """Rendered as it is first played, and kept, so that a long run costs the rig very little."""
    sky = cumulus_sky(seed, Camera(size=size), cover=0.2)
    start_unix_s = sky.render(0)[0].unix_s
    times_s = np.arange(length) * _SIMULATED_INTERVAL_S
    kept: list[TimedJpeg] = []

    def pictures() -> Iterator[TimedJpeg]:
        for index, time_s in enumerate(times_s.tolist()):
            if index == len(kept):
                kept.append(TimedJpeg(start_unix_s + time_s, to_jpeg(sky.render(time_s)[0].pixels)))
            yield kept[index]

    truth = Truth.of(start_unix_s + times_s, [sky.csi(time_s) for time_s in times_s])
    name = "a simulated sky"
    return Footage(
        name, pictures, length, _SIMULATED_INTERVAL_S, False, truth, "the simulator's truth"
    )


def spoil(jpeg: bytes, fault: Fault | None, unix_s: float) -> bytes:
    """Faults of the connection, freezing and looping leave the picture as it is."""
    if fault == "empty" or not jpeg:
        return b""
    if fault == "cut-off":
        return jpeg[: 2 * len(jpeg) // 3]
    if fault == "garbage":
        return jpeg[::-1]
    if fault == "oversized":
        size_at = jpeg.index(b"\xff\xc0") + 5
        return jpeg[:size_at] + 2 * (30_000).to_bytes(2) + jpeg[size_at + 4 :]
    if fault in ("blank", "black"):
        return to_jpeg(np.full_like(_pixels(jpeg), 60 if fault == "blank" else 0))
    if fault == "smear":
        pixels = _pixels(jpeg)
        pixels[len(pixels) // 3 :] = pixels[len(pixels) // 3]
        return to_jpeg(pixels)
    if fault == "card":
        card = np.full_like(_pixels(jpeg), 128)
        return to_jpeg(_with_clock(_with_text(card, "NO SIGNAL", (0.35, 0.5)), unix_s))
    if fault == "freeze-with-clock":
        return to_jpeg(_with_clock(_pixels(jpeg), unix_s))
    return jpeg


def _pixels(jpeg: bytes) -> Picture:
    return np.asarray(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_ANYCOLOR))


def _with_clock(pixels: Picture, unix_s: float) -> Picture:
    return _with_text(pixels, time.strftime("%H:%M:%S", time.gmtime(unix_s)), (0.75, 0.95))


def _with_text(pixels: Picture, text: str, position: Point) -> Picture:
    rows, columns = pixels.shape[:2]
    corner = round(position[0] * columns), round(position[1] * rows)
    return cv2.putText(pixels, text, corner, cv2.FONT_HERSHEY_SIMPLEX, columns / 800, (255,) * 3)


def _with_noise(jpeg: bytes, seed: int) -> bytes:
    pixels = _pixels(jpeg)
    return to_jpeg(cv2.add(pixels, _noise(seed, pixels.shape), dtype=cv2.CV_8U), quality=95)


@lru_cache(maxsize=1)
def _noise(seed: int, shape: tuple[int, ...]) -> Array:
    return np.random.default_rng(seed).integers(-1, 2, shape, np.int16)
