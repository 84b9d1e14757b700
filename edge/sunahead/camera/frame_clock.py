"""Gives each shot a sky time that always rises, whatever the camera and the wall clock do."""

from collections.abc import Callable

from sunahead.camera.sources.base import Shot
from sunahead.frame import Frame

_SMALLEST_STEP_S = 1e-3


class FrameClock:
    def __init__(self, speed: float, wall_clock: Callable[[], float], now_s: float) -> None:
        self._speed = speed
        self._wall_clock = wall_clock
        self._time_s = 0.0
        self._captured_s = now_s
        self._sky_s: float | None = None

    def frame(self, shot: Shot, captured_s: float) -> Frame:
        step_s = (captured_s - self._captured_s) * self._speed
        if shot.sky_s is not None and self._sky_s is not None and shot.sky_s > self._sky_s:
            step_s = shot.sky_s - self._sky_s
        self._time_s += max(step_s, _SMALLEST_STEP_S)
        self._captured_s, self._sky_s = captured_s, shot.sky_s
        unix_s = self._wall_clock() - shot.age_s if shot.unix_s is None else shot.unix_s
        return Frame(shot.pixels, self._time_s, unix_s, shot.exposure, shot.dated)
