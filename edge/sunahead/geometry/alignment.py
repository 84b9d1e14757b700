"""Whether the mount has moved, or the clock is wrong. Nothing else decides that.

Both show as a sun that is not where it is due. The clock is suspected first, since that drops
nothing: a Pi often starts with a late clock, and NTP soon puts it right.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum
from typing import TYPE_CHECKING

import numpy as np

from sunahead.arrays import Array, State
from sunahead.frame import Frame
from sunahead.geometry.almanac import DAY_S, HOUR_S, Outlook
from sunahead.geometry.clock import FULL_DAY_DEG, ClockWatch
from sunahead.geometry.daily_path import DailyPath, LastSighting
from sunahead.geometry.lamp import LampWatch
from sunahead.geometry.moon import is_moonlit
from sunahead.maths.state import nest, part_of
from sunahead.report import Point
from sunahead.sun.expectation import Expectation

if TYPE_CHECKING:
    from sunahead.geometry.sun_course import SunCourse

log = logging.getLogger(__name__)

_SUNSET_DEG = -0.3
_LOWEST_SIGHTING_DEG = 10  # lower down, the bright horizon pulls the glare aside
_LIGHT_DEG = 3  # above this a dark picture is a dim camera's morning, and no night
_SHORTEST_NIGHT_EXPOSURE_S = 0.01
_SAME_DISK_S = 400.0  # a disk that was the sun so recently has not become the moon
_CLOCK_GRACE_S = 6 * HOUR_S  # so long is the clock blamed for a misplaced sun, and then the mount
_PATH_GRACE_S = HOUR_S
_YOUNG_TRACK_S = 0.8 * DAY_S


class AlignmentStatus(Enum):
    SOUND = "sound"
    """Nothing speaks against the mount or the clock."""
    IN_DOUBT = "in_doubt"
    """The sun is not where it is due, and the cause is not known yet."""
    CLOCK_SUSPECT = "clock_suspect"
    """The sky contradicts the clock or the site."""


class Move(IntEnum):
    """What proved that the camera has moved."""

    NONE = 0
    LENS = 1
    """The picture's proportions or a fisheye's circle."""
    SUN = 2
    """It has left its track in a way that no clock explains."""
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
    """The sun has turned up far from a track that was well known."""
    same_skyline: Callable[[], bool | None] = lambda: None
    """None if there is too little of one to tell."""


class Alignment:
    """For each frame call `begin`, and then either `judge` or `judge_night`."""

    def __init__(self, course: "SunCourse | None") -> None:
        """Without a site there is no `course`."""
        self._course = course
        self._clock, self._lamp = ClockWatch(), LampWatch()
        self._path, self._last_sighting = DailyPath(), LastSighting()
        self._outlook: Outlook | None = None
        self._sky_belies_clock = False
        self._clock_suspect = False
        """For that reason, or for an impossible date or site."""
        self._clock_blamed_s: float | None = None
        self._off_path_s: float | None = None
        self._sun_seen_s = -math.inf
        self._restarted = False
        """The camera may have been moved meanwhile, and the skyline has not been asked yet."""
        self._drawn_path: tuple[Point, ...] | None = None

    @property
    def status(self) -> AlignmentStatus:
        if self._clock_suspect:
            return AlignmentStatus.CLOCK_SUSPECT
        off_course = self._course is not None and self._course.orientation.is_contradicted
        in_doubt = off_course or self._off_path_s is not None
        return AlignmentStatus.IN_DOUBT if in_doubt else AlignmentStatus.SOUND

    @property
    def outlook(self) -> Outlook | None:
        """None without a site, or if the clock cannot be believed."""
        return None if self._clock_suspect else self._outlook

    @property
    def sun_has_set(self) -> bool:
        return self.outlook is not None and self.outlook.elevation_deg < _SUNSET_DEG

    @property
    def is_full_day(self) -> bool:
        return self.outlook is not None and self.outlook.elevation_deg > FULL_DAY_DEG

    def begin(self, frame: Frame) -> Expectation:
        course = self._course
        self._outlook = course.outlook(frame) if course else None
        if self._clock.jumps_at(frame):
            self._clock_suspect, self._clock_blamed_s, self._off_path_s = False, None, None
            # A young track knows only the old clock, which the jump has likely put right.
            if (
                course
                and course.orientation.has_learned
                and course.orientation.span_s < _YOUNG_TRACK_S
            ):
                course.forget_orientation()
        expected = Expectation()
        # An orientation that betrays a wrong site still fits the track that it was learned from.
        usable = course and (not self._clock_suspect or course.orientation.is_implausible)
        if course and usable and self._outlook and self._outlook.elevation_deg >= _SUNSET_DEG:
            expected = course.expect(self._outlook)
        if expected.place is None and self._off_path_s is None and self._clock_blamed_s is None:
            return replace(expected, earlier_place=self._path.place(frame.unix_s))
        return expected

    def is_night(self, frame: Frame, *, dark: bool) -> bool:
        """Whether the picture is not worth looking at. A long exposure makes a sun of the moon."""
        outlook, course = self.outlook, self._course
        if outlook is None or course is None:
            return dark
        if dark:
            return outlook.elevation_deg < _LIGHT_DEG
        return (
            self.sun_has_set
            and frame.time_s - self._sun_seen_s > _SAME_DISK_S
            and (frame.exposure or math.inf) > _SHORTEST_NIGHT_EXPOSURE_S
            and is_moonlit(frame.unix_s, course.site)
        )

    def is_lamp(self, frame: Frame, disk: Point, *, black_sky: bool) -> bool:
        """For a disk that looks like the sun. By night, it is a lamp or else the clock is wrong."""
        outlook = self._outlook
        if not (black_sky if outlook is None else outlook.elevation_deg < _SUNSET_DEG):
            return False
        is_lamp = self._lamp.stands_still(_place(frame, disk), frame.time_s)
        if is_lamp is None:
            has_turned_up = frame.time_s - self._sun_seen_s > _SAME_DISK_S
            return has_turned_up and (black_sky or self._clock.is_trusted)
        if is_lamp and outlook:
            self._clock.acquit()
            self._clock_suspect = False
        return is_lamp

    def judge_night(self, frame: Frame) -> None:
        outlook = self._outlook
        self._conclude(frame, belied=outlook is not None and self._clock.belies_dark(outlook))

    def judge(self, frame: Frame, seen: SkyEvidence) -> Move:
        """Weigh a picture. What was learned of a view that has surely moved is dropped here."""
        outlook = self._outlook
        if seen.black and not seen.new_lens:
            self.judge_night(frame)
            return Move.NONE
        sighting = None if self.sun_has_set else seen.clear_sighting
        if sighting:
            self._set_against_course(frame, sighting, seen.fisheye)
            self._set_against_path(frame, _place(frame, sighting))
        move = self._proven_move(seen)
        if seen.sun_seen:
            self._sun_seen_s = frame.time_s

        # Lamps and a town's glow light a night too, so that alone says nothing of the clock.
        daylight = seen.sun_seen or not self.sun_has_set
        belied = outlook and self._clock.belies_light(frame, outlook, sun_seen=seen.sun_seen)
        self._conclude(frame, belied=daylight and bool(belied))
        if sighting and not move:
            move = self._learn(frame, sighting, seen)
        if move:
            self._forget_view(move)
        if move or sighting:
            self._drawn_path = None
        return move

    def sun_path(self, frame: Frame) -> tuple[Point, ...]:
        """Where the sun has passed on the last days."""
        if self._drawn_path is None:
            positions = self._path.places(frame.unix_s) / _place(frame, (1, 1))
            self._drawn_path = tuple((x, y) for x, y in positions.tolist())
        return self._drawn_path

    def state(self) -> State:
        solar = self._course.state() if self._course else {}
        return nest(sun=self._path.state(), mount=self._last_sighting.state(), solar=solar)

    def restore(self, state: State) -> None:
        self._restarted = True
        self._path.restore(part_of(state, "sun"))
        self._last_sighting.restore(part_of(state, "mount"))
        if self._course:
            self._course.restore(part_of(state, "solar"))

    def _set_against_course(
        self, frame: Frame, sighting: Point, fisheye: tuple[Point, float] | None
    ) -> None:
        course, outlook, clock = self._course, self._outlook, self._clock
        if course is None or outlook is None or outlook.elevation_deg < _LOWEST_SIGHTING_DEG:
            return
        orientation = course.orientation
        orientation.fisheye = fisheye
        agrees = orientation.check(outlook.direction, sighting)
        if agrees:
            clock.confirm()
        if agrees is not False:
            self._clock_blamed_s = None
        elif self._clock_blamed_s is None and orientation.is_contradicted and not clock.proven:
            pole = course.almanac.pole
            if clock.jumped or orientation.is_early_or_late(outlook.direction, sighting, pole):
                self._clock_blamed_s = frame.time_s

    def _set_against_path(self, frame: Frame, place: Array) -> None:
        agrees = self._path.agrees(frame.unix_s, place)
        if not self._last_sighting.leads_to(frame.unix_s, place / _place(frame, (1, 1))):
            agrees = False
        if agrees:
            self._off_path_s = None
        elif agrees is False and self._off_path_s is None:
            self._off_path_s = frame.time_s
        if self._off_path_s is not None and frame.time_s - self._off_path_s > _PATH_GRACE_S:
            # Whichever has changed, the path is of no more use, and one day brings it back.
            self._path, self._off_path_s = DailyPath(), None

    def _proven_move(self, seen: SkyEvidence) -> Move:
        if seen.new_lens:
            return Move.LENS
        # A skyline looks different at dusk and in fog, so it is checked only in sunshine.
        if not seen.sun_seen:
            return Move.NONE
        # A track from before a restart was carried over by the wall clock, so it proves nothing.
        leapt = seen.leapt and math.isfinite(self._sun_seen_s)
        misplaced = self.status is AlignmentStatus.IN_DOUBT or self._clock_blamed_s is not None
        if not (self._restarted or leapt or (misplaced and seen.clear_sighting)):
            return Move.NONE
        self._restarted, same_skyline = False, seen.same_skyline()
        if same_skyline is None:
            return Move.SUN if leapt else Move.NONE
        return Move.NONE if same_skyline else Move.SKYLINE

    def _conclude(self, frame: Frame, *, belied: bool) -> None:
        course, blamed_s = self._course, self._clock_blamed_s
        if course is None or not frame.dated:
            self._clock_suspect = self._sky_belies_clock = False
            return
        blamed = blamed_s is not None and frame.time_s - blamed_s < _CLOCK_GRACE_S
        self._sky_belies_clock = belied or blamed
        self._clock_suspect = (
            self._sky_belies_clock or self._outlook is None or course.orientation.is_implausible
        )

    def _learn(self, frame: Frame, sighting: Point, seen: SkyEvidence) -> Move:
        course, outlook = self._course, self._outlook
        if self._sky_belies_clock:
            return Move.NONE
        if self._off_path_s is None:
            self._path.add(frame.unix_s, _place(frame, sighting))
        if course is None or outlook is None or outlook.elevation_deg < _LOWEST_SIGHTING_DEG:
            return Move.NONE
        course.orientation.learn(frame.unix_s, outlook.direction, sighting)
        if not course.orientation.has_new_track:
            return Move.NONE
        course.orientation.take_new_track()
        self._clock_blamed_s = None
        # Before the same skyline, it was the fit that was wrong.
        return Move.NONE if seen.same_skyline() else Move.SUN

    def _forget_view(self, move: Move) -> None:
        if move is Move.LENS:
            log.warning("The lens or the picture's shape is not the known one. Learning anew.")
        else:
            log.warning("The camera has moved, as the %s shows. Learning anew.", move.name.lower())
        self._path, self._off_path_s = DailyPath(), None
        # With only the sun to go by, the orientation is kept until the new track is known.
        if self._course and move is not Move.SUN:
            self._course.forget_orientation()
            self._clock_blamed_s = None


def _place(frame: Frame, position: Point) -> Array:
    rows, columns = frame.pixels.shape[:2]
    return np.array([position[0], position[1] * rows / columns])
