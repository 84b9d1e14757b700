"""Decides whether the camera has moved or the clock is wrong.

Both show as a sun that is not where it is predicted. The clock is suspected first, because that
discards nothing that was learned: a Pi often starts with a late clock, and NTP soon corrects it.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import TYPE_CHECKING

import numpy as np

from sunahead.arrays import Array, State
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyValues
from sunahead.geometry.clock import FULL_DAY_DEG, ClockMonitor, ClockTrust
from sunahead.geometry.daily_path import DailyPath, LastSighting
from sunahead.geometry.night_lights import LampDetector, is_moonlit
from sunahead.maths.state import nest, part_of
from sunahead.report import Point
from sunahead.sun.prediction import Expectation

if TYPE_CHECKING:
    from sunahead.geometry.sun_course import SunCourse

log = logging.getLogger(__name__)

_SUNSET_DEG = -0.3
_LOWEST_SIGHTING_DEG = 10  # Lower down, the bright horizon pulls the glare aside.
_DAYLIGHT_DEG = 3  # Above this, a dark picture comes from a dim camera and not from the night.
_SHORTEST_NIGHT_EXPOSURE_S = 0.01
_SAME_DISK_S = 400.0  # A disk that was the sun so recently is still the sun.


class AlignmentStatus(Enum):
    SOUND = "sound"
    """There is no evidence against the mount or the clock."""
    IN_DOUBT = "in_doubt"
    """The sun is not where it is predicted, and the cause is not known yet."""
    CLOCK_SUSPECT = "clock_suspect"
    """The sky contradicts the clock or the site, or the date is impossible."""


class CameraMove(IntEnum):
    """What proved that the camera has moved."""

    NONE = 0
    LENS = 1
    """The picture's proportions or a fisheye's circle."""
    SUN = 2
    """It has left its track in a way that no error of the clock explains."""
    SKYLINE = 3


@dataclass(frozen=True)
class SkyEvidence:
    """What one picture by day shows."""

    black: bool = False
    new_lens: bool = False
    fisheye: tuple[Point, float] | None = None
    sun_seen: bool = False
    clear_sighting: Point | None = None
    leapt: bool = False
    """The sun has appeared far from a settled track."""
    same_skyline: Callable[[], bool | None] = lambda: None
    """None if the picture shows too little skyline to tell."""


class Alignment:
    """For each frame call `begin`, and then either `judge` or `judge_night`."""

    def __init__(self, course: "SunCourse | None") -> None:
        """Without a site there is no `course`."""
        self.status = AlignmentStatus.SOUND
        self._course = course
        self._path, self._last_sighting = DailyPath(), LastSighting()
        self._clock, self._lamp = ClockMonitor(), LampDetector()
        self._clear_sky: ClearSkyValues | None = None
        self._sun_seen_s = -math.inf
        self._must_check_skyline = False
        """After a restart, since the camera may have been moved while the daemon was off."""

    @property
    def clear_sky(self) -> ClearSkyValues | None:
        """None without a site, or if the clock cannot be believed."""
        return None if self._is_clock_suspect else self._clear_sky

    @property
    def sun_has_set(self) -> bool:
        return self.clear_sky is not None and self.clear_sky.elevation_deg < _SUNSET_DEG

    @property
    def is_full_day(self) -> bool:
        return self.clear_sky is not None and self.clear_sky.elevation_deg > FULL_DAY_DEG

    def begin(self, frame: Frame) -> Expectation:
        course = self._course
        clear_sky = self._clear_sky = course.clear_sky(frame) if course else None
        has_jumped = self._clock.detect_jump(frame)
        if has_jumped:
            self._forget_old_clock()
        self._set_status(clock_suspect=self._is_clock_suspect and not has_jumped)
        if course and clear_sky and clear_sky.elevation_deg >= _SUNSET_DEG:
            # An orientation that was fitted with a wrong site still predicts the sun well.
            is_usable = not self._is_clock_suspect or course.orientation.is_implausible
            if is_usable and (prediction := course.predict(clear_sky)):
                return Expectation(from_orientation=prediction)
        if self._path.is_contradicted or self._clock.blamed_since_s is not None:
            return Expectation()
        return Expectation(from_earlier_days=self._path.predict(frame.unix_s))

    def is_night(self, frame: Frame, *, dark: bool) -> bool:
        """Whether to skip the picture. In a long exposure, the moon looks like the sun."""
        clear_sky, course = self.clear_sky, self._course
        if clear_sky is None or course is None:
            return dark
        if dark:
            return clear_sky.elevation_deg < _DAYLIGHT_DEG
        return (
            self.sun_has_set
            and frame.time_s - self._sun_seen_s > _SAME_DISK_S
            and (frame.exposure or math.inf) > _SHORTEST_NIGHT_EXPOSURE_S
            and is_moonlit(frame.unix_s, course.site)
        )

    def is_lamp(self, frame: Frame, disk: Point, *, black_sky: bool) -> bool:
        """For a disk that looks like the sun. By night, it is a lamp or else the clock is wrong."""
        clear_sky = self._clear_sky
        if not (black_sky if clear_sky is None else clear_sky.elevation_deg < _SUNSET_DEG):
            return False
        is_lamp = self._lamp.stands_still(_place(frame, disk), frame.time_s)
        if is_lamp is None:
            is_new_disk = frame.time_s - self._sun_seen_s > _SAME_DISK_S
            return is_new_disk and (black_sky or self._clock.trust > ClockTrust.UNTESTED)
        if is_lamp and clear_sky:
            self._clock.clear_contradiction()
            self._set_status(clock_suspect=False)
        return is_lamp

    def judge_night(self, frame: Frame) -> None:
        clear_sky = self._clear_sky
        is_too_dark = clear_sky is not None and self._clock.is_contradicted_by_darkness(clear_sky)
        self._judge_clock(frame, wrong_light=is_too_dark)

    def judge(self, frame: Frame, seen: SkyEvidence) -> CameraMove:
        """Test a picture, and learn from it. If the camera has moved, forget the old view."""
        clear_sky = self._clear_sky
        if seen.black and not seen.new_lens:
            self.judge_night(frame)
            return CameraMove.NONE
        sighting = None if self.sun_has_set else seen.clear_sighting
        if sighting:
            self._test_orientation(frame, sighting, seen.fisheye)
            self._test_path(frame, sighting)
            self._set_status(clock_suspect=self._is_clock_suspect)
        move = self._detect_move(seen)
        if seen.sun_seen:
            self._sun_seen_s = frame.time_s

        # Lamps and a town's glow can light a night, so only the sun disproves the clock's night.
        is_day = seen.sun_seen or not self.sun_has_set
        too_light = clear_sky and self._clock.check_daylight(
            frame, clear_sky, sun_seen=seen.sun_seen
        )
        is_clock_wrong = self._judge_clock(frame, wrong_light=is_day and bool(too_light))
        if sighting and not move and not is_clock_wrong:
            move = self._learn(frame, sighting, seen)
        if move:
            self._forget_view(move)
        self._set_status(clock_suspect=self._is_clock_suspect)
        return move

    def sun_path(self, frame: Frame) -> tuple[Point, ...]:
        """Where the sun has passed on the last days."""
        positions = self._path.places(frame.unix_s) / _place(frame, (1, 1))
        return tuple(zip(*positions.T.tolist(), strict=True))

    def state(self) -> State:
        solar = self._course.state() if self._course else {}
        return nest(sun=self._path.state(), mount=self._last_sighting.state(), solar=solar)

    def restore(self, state: State) -> None:
        self._must_check_skyline = True
        self._path.restore(part_of(state, "sun"))
        self._last_sighting.restore(part_of(state, "mount"))
        if self._course:
            self._course.restore(part_of(state, "solar"))

    @property
    def _is_clock_suspect(self) -> bool:
        return self.status is AlignmentStatus.CLOCK_SUSPECT

    def _set_status(self, *, clock_suspect: bool) -> None:
        course = self._course
        if clock_suspect:
            self.status = AlignmentStatus.CLOCK_SUSPECT
        elif self._path.is_contradicted or (course and course.orientation.is_contradicted):
            self.status = AlignmentStatus.IN_DOUBT
        else:
            self.status = AlignmentStatus.SOUND

    def _test_orientation(
        self, frame: Frame, sighting: Point, fisheye: tuple[Point, float] | None
    ) -> None:
        course, clear_sky, clock = self._course, self._clear_sky, self._clock
        if course is None or clear_sky is None or clear_sky.elevation_deg < _LOWEST_SIGHTING_DEG:
            return
        orientation = course.orientation
        orientation.fisheye = fisheye
        agrees = orientation.test(clear_sky.direction, sighting)
        if agrees:
            clock.confirm()
        may_blame_clock = clock.blamed_since_s is None and clock.trust < ClockTrust.PROVEN
        if agrees is not False:
            clock.blamed_since_s = None
        elif may_blame_clock and orientation.is_contradicted:
            pole = course.clear_sky_model.pole
            if clock.has_jumped or orientation.is_early_or_late(
                clear_sky.direction, sighting, pole
            ):
                clock.blamed_since_s = frame.time_s

    def _test_path(self, frame: Frame, sighting: Point) -> None:
        on_path = self._path.predict(frame.unix_s)
        agrees = on_path.admits(_place(frame, sighting)) if on_path else None
        before_restart, position = self._last_sighting.predict(frame.unix_s), np.array(sighting)
        if before_restart and not before_restart.admits(position):
            agrees = False
        self._last_sighting.add(frame.unix_s, position)
        self._path.record_test(agrees, frame.time_s)

    def _detect_move(self, seen: SkyEvidence) -> CameraMove:
        if seen.new_lens:
            return CameraMove.LENS
        # A skyline looks different at dusk and in fog, so it is checked only in sunshine.
        if not seen.sun_seen:
            return CameraMove.NONE
        # A track from before a restart relies on the wall clock, so a leap from it proves nothing.
        leapt = seen.leapt and math.isfinite(self._sun_seen_s)
        is_blamed = self._clock.blamed_since_s is not None
        is_misplaced = seen.clear_sighting and (
            is_blamed or self.status is AlignmentStatus.IN_DOUBT
        )
        if not (self._must_check_skyline or leapt or is_misplaced):
            return CameraMove.NONE
        self._must_check_skyline, same_skyline = False, seen.same_skyline()
        if same_skyline is None:
            return CameraMove.SUN if leapt else CameraMove.NONE
        return CameraMove.NONE if same_skyline else CameraMove.SKYLINE

    def _judge_clock(self, frame: Frame, *, wrong_light: bool) -> bool:
        """True if the sky contradicts the clock, which is more than an implausible site does."""
        course = self._course
        if course is None or not frame.dated:
            self._set_status(clock_suspect=False)
            return False
        is_wrong = wrong_light or self._clock.is_blamed(frame.time_s)
        is_implausible = self._clear_sky is None or course.orientation.is_implausible
        self._set_status(clock_suspect=is_wrong or is_implausible)
        return is_wrong

    def _learn(self, frame: Frame, sighting: Point, seen: SkyEvidence) -> CameraMove:
        course, clear_sky = self._course, self._clear_sky
        if not self._path.is_contradicted:
            self._path.add(frame.unix_s, _place(frame, sighting))
        if course is None or clear_sky is None or clear_sky.elevation_deg < _LOWEST_SIGHTING_DEG:
            return CameraMove.NONE
        course.orientation.learn(frame.unix_s, clear_sky.direction, sighting)
        if not course.orientation.has_new_track:
            return CameraMove.NONE
        course.orientation.take_new_track()
        self._clock.blamed_since_s = None
        # An unchanged skyline means that the camera did not move, so the old fit was wrong.
        return CameraMove.NONE if seen.same_skyline() else CameraMove.SUN

    def _forget_old_clock(self) -> None:
        self._path.contradicted_since_s = None
        # A jump most often corrects the clock, so a fit to this run's times alone is wrong.
        if self._course and self._course.orientation.is_young:
            self._course.forget_orientation()

    def _forget_view(self, move: CameraMove) -> None:
        if move is CameraMove.LENS:
            log.warning("The lens or the picture's shape is not the known one. Learning anew.")
        else:
            log.warning("The camera has moved, as the %s shows. Learning anew.", move.name.lower())
        self._path.clear()
        # If only the sun shows the move, the orientation is kept until the new track is known.
        if self._course and move is not CameraMove.SUN:
            self._course.forget_orientation()
            self._clock.blamed_since_s = None


def _place(frame: Frame, position: Point) -> Array:
    rows, columns = frame.pixels.shape[:2]
    return np.array([position[0], position[1] * rows / columns])
