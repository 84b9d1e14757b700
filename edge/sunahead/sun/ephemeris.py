"""What a known site says of the sun: whether it is night, and where in the picture it is due."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config.site_settings import SiteSettings
from sunahead.frame import Frame
from sunahead.report import Point, Report
from sunahead.sky.lens import same_aspect
from sunahead.sun.almanac import DAY_S, HOUR_S, Almanac, Outlook
from sunahead.sun.clock import ClockWatch
from sunahead.sun.expectation import Expectation
from sunahead.sun.orientation import Orientation, Stage

STATE_VERSION = 1
_SUNSET_DEG = -0.3
_LOWEST_SIGHTING_DEG = 10  # lower down, the bright horizon pulls the glare aside
_CLOCK_GRACE_S = 6 * HOUR_S  # so long is the clock blamed for a misplaced sun, and then the mount
_SKY_TURN_RAD_S = 2 * np.pi / DAY_S
_DRIFT_OVER_S = 60.0
_PATH_STEP_S = 900
_YOUNG_TRACK_S = 0.8 * DAY_S


class Ephemeris:
    """For each frame, call `expect` and then `check`."""

    def __init__(self, site: SiteSettings, almanac: Almanac) -> None:
        self._almanac = almanac
        self._clock = ClockWatch()
        self._orientation = Orientation(aspect=1)
        self._outlook: Outlook | None = None
        self._time_s: float | None = None
        self._suspect = False
        self._blamed_since_s: float | None = None
        self._path: tuple[object, tuple[Point, ...]] = None, ()
        self._site = np.array([site.latitude, site.longitude])

    @property
    def orientation(self) -> Orientation:
        return self._orientation

    def expect(self, frame: Frame) -> Expectation:
        outlook = self._outlook = self._take_note(frame)
        if outlook is None:
            return Expectation()
        # An orientation that betrays a wrong site still fits the track that it was learned from.
        if self._suspect and not self._orientation.is_implausible:
            return Expectation()
        believed = None if self._suspect else outlook
        if outlook.elevation_deg < _SUNSET_DEG:
            return Expectation(believed, night=not self._suspect)
        turn = np.cross(outlook.direction, self._almanac.pole) * _SKY_TURN_RAD_S * _DRIFT_OVER_S
        now, later = self._orientation.locate(outlook.direction + np.outer([0, 1], turn))
        if np.isnan(now + later).any():
            return Expectation(believed)
        return Expectation(believed, place=now, drift_per_s=(later - now) / _DRIFT_OVER_S)

    def check(self, report: Report, clear_sighting: Point | None) -> Outlook | None:
        """Set the sky against the clock and the orientation. None if the clock is suspect."""
        outlook = self._outlook
        self._suspect = outlook is None or self._weigh_evidence(report, clear_sighting, outlook)
        self._suspect |= self._orientation.is_implausible
        return None if self._suspect else outlook

    def with_geometry(self, report: Report) -> Report:
        """Add what follows from the orientation: the wind's compass bearing and the sun's path."""
        wind, power, orientation = report.wind, report.power, self._orientation
        if wind:
            upwind = -wind.velocity_per_s[0], -wind.velocity_per_s[1]
            wind = replace(wind, from_deg=orientation.bearing_deg(wind.origin, upwind))
        return replace(
            report,
            wind=wind,
            power=power and replace(power, oriented=orientation.is_settled),
            sun_path=max(self._todays_path(report.frame.unix_s), report.sun_path, key=_length),
        )

    def forget_orientation(self) -> None:
        """For a caller that knows that the camera has moved."""
        self._orientation = Orientation(self._orientation.aspect)
        self._blamed_since_s = None

    def state(self) -> State:
        return {"version": np.array(STATE_VERSION), "site": self._site} | self._orientation.state()

    def restore(self, state: State) -> bool:
        """False if the state is damaged or of another site."""
        same_site = all(
            np.array_equal(state.get(name, ()), value)
            for name, value in (("version", STATE_VERSION), ("site", self._site))
        )
        if not same_site or not all(np.isfinite(array).all() for array in state.values()):
            return False
        with suppress(LookupError, TypeError, ValueError):
            self._orientation = Orientation.restored(state)
        return True

    def _take_note(self, frame: Frame) -> Outlook | None:
        """None if the frame's date is of no use."""
        if self._time_s is not None:
            self._orientation.age(abs(frame.time_s - self._time_s))
        self._time_s = frame.time_s
        if not frame.dated:
            return None
        aspect = frame.pixels.shape[0] / frame.pixels.shape[1]
        if not same_aspect(aspect, self._orientation.aspect):
            self._orientation = Orientation(aspect)
        if self._clock.jumps_at(frame):
            self._suspect, self._blamed_since_s = False, None
            # A young track knows only the old clock, which the jump has likely put right.
            if self._orientation.span_s < _YOUNG_TRACK_S:
                self.forget_orientation()
        return self._almanac.outlook(frame.unix_s) if self._almanac.covers(frame.unix_s) else None

    def _weigh_evidence(self, report: Report, seen: Point | None, outlook: Outlook) -> bool:
        """True if the clock is suspect."""
        frame, orientation = report.frame, self._orientation
        if seen is None or outlook.elevation_deg < _LOWEST_SIGHTING_DEG:
            return self._clock.suspects(report, outlook) or self._blames_clock(frame)

        orientation.fisheye = report.fisheye
        agrees = orientation.check(outlook.direction, seen)
        if agrees:
            self._clock.confirm()
        if agrees is not False:
            self._blamed_since_s = None
        elif self._blamed_since_s is None and self._clock_explains(seen, outlook):
            self._blamed_since_s = frame.time_s
        if self._clock.suspects(report, outlook) or self._blames_clock(frame):
            return True
        orientation.learn(frame.unix_s, outlook.direction, seen)
        return False

    def _clock_explains(self, seen: Point, outlook: Outlook) -> bool:
        if self._clock.proven or self._orientation.stage is not Stage.CONTRADICTED:
            return False
        return self._clock.jumped or self._orientation.is_early_or_late(
            outlook.direction, seen, self._almanac.pole
        )

    def _blames_clock(self, frame: Frame) -> bool:
        since_s = self._blamed_since_s
        return since_s is not None and frame.time_s - since_s < _CLOCK_GRACE_S

    def _todays_path(self, unix_s: float) -> tuple[Point, ...]:
        key = unix_s // _PATH_STEP_S, self._orientation.stage
        if key != self._path[0]:
            places = self._orientation.locate(self._almanac.days_directions(unix_s, _PATH_STEP_S))
            positions = places / (1, self._orientation.aspect)
            shown = (np.abs(positions - 0.5) <= 0.5).all(axis=1)
            self._path = key, tuple((x, y) for x, y in positions[shown].tolist())
        return self._path[1]


def _length(path: tuple[Point, ...]) -> float:
    return math.dist(path[0], path[-1]) if path else 0.0
