"""The pipeline's one door to everything that follows from knowing the site."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config.site import PlantSettings, SiteSettings
from sunahead.frame import Frame
from sunahead.report import Point, Report, Sun, SunHint, Wind
from sunahead.solar.clock import ClockWatch
from sunahead.solar.orientation import Orientation, Stage
from sunahead.status import Flag
from sunahead.sun.almanac import DAY_S, HOUR_S, Almanac, Outlook

STATE_VERSION = 1
SUNSET_DEG = -0.3
LOWEST_SIGHTING_DEG = 5
CLOCK_GRACE_S = 6 * HOUR_S
"""How long a new clock is blamed for a misplaced sun, before the mount is."""


class SolarModel:
    """Building one runs pvlib, which takes seconds; after that a frame costs only arithmetic."""

    def __init__(self, site: SiteSettings, plant: PlantSettings | None) -> None:
        self._almanac = self.almanac = Almanac(site, plant)
        self._clock = ClockWatch()
        self._orientation = Orientation(height=1)
        self._suspect = False
        self._blamed_since_s: float | None = None
        self._newest: tuple[Frame, Outlook | None] | None = None
        self._site = np.array([site.latitude, site.longitude])

    @property
    def orientation_stage(self) -> Stage:
        return self._orientation.stage

    def expect(self, frame: Frame) -> SunHint:
        outlook = self._outlook(frame)
        if outlook is None or self._suspect:
            return SunHint()
        if outlook.elevation_deg < SUNSET_DEG:
            return SunHint(night=True)
        return SunHint(position=self._orientation.locate(outlook.direction))

    def outlook(self, frame: Frame) -> Outlook | None:
        return None if self._suspect else self._outlook(frame)

    @property
    def oriented(self) -> bool:
        return self._orientation.is_settled

    def annotate(self, report: Report, reference: None = None) -> Report:
        if not report.frame.dated:
            return report
        outlook = self._outlook(report.frame)
        self._suspect = outlook is None or self._weigh_evidence(report, outlook)
        if outlook is None or self._suspect:
            return replace(report, flags=report.flags | Flag.CLOCK_SUSPECT)
        return replace(report, wind=report.wind and self._with_compass(report.wind))

    def forget_orientation(self) -> None:
        """For a caller that knows that the camera has moved."""
        self._orientation = Orientation(self._orientation.height)
        self._blamed_since_s = None

    def state(self) -> State:
        identity = {"version": np.array(STATE_VERSION), "site": self._site}
        return identity | self._orientation.state()

    def restore(self, state: State) -> bool:
        """Take each part that fits this site and plant, and ignore the rest."""
        same_site = all(
            np.array_equal(state.get(name, ()), value)
            for name, value in (("version", STATE_VERSION), ("site", self._site))
        )
        if not same_site or not all(np.isfinite(array).all() for array in state.values()):
            return False
        with suppress(LookupError, TypeError, ValueError):
            self._orientation = Orientation.restored(state)
        return True

    def _outlook(self, frame: Frame) -> Outlook | None:
        """Take note of a frame, once however often it is shown; None if its date is no use."""
        if self._newest and self._newest[0] is frame:
            return self._newest[1]
        if self._newest:
            self._orientation.age(abs(frame.time_s - self._newest[0].time_s))
        outlook = None
        if frame.dated:
            height = frame.pixels.shape[0] / frame.pixels.shape[1]
            if abs(height - self._orientation.height) > 0.01:
                self._orientation = Orientation(height)
            if self._clock.jumps_at(frame):
                self._suspect, self._blamed_since_s = False, None
                # A young track knows only the old clock, which the jump has likely put right.
                if self._orientation.span_s < 0.8 * DAY_S:
                    self.forget_orientation()
            if self._almanac.covers(frame.unix_s):
                outlook = self._almanac.outlook(frame.unix_s)
        self._newest = frame, outlook
        return outlook

    def _weigh_evidence(self, report: Report, outlook: Outlook) -> bool:
        """Set the sky against the clock and the orientation; True if the clock is suspect."""
        frame, orientation = report.frame, self._orientation
        seen = _whole_sun(report.sun, orientation.height)
        if seen is None or outlook.elevation_deg < LOWEST_SIGHTING_DEG:
            return self._clock.suspects(report, outlook) or self._blames_clock(frame)

        orientation.fisheye = report.fisheye
        if orientation.check(outlook.direction, seen):
            self._clock.confirm()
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
        return since_s is not None and frame.time_s - since_s < CLOCK_GRACE_S

    def _with_compass(self, wind: Wind) -> Wind:
        upwind = -wind.velocity_per_s[0], -wind.velocity_per_s[1]
        return replace(wind, from_deg=self._orientation.bearing_deg(wind.origin, upwind))


def _whole_sun(sun: Sun | None, height: float) -> Point | None:
    """A disk that the picture's edge cuts has its centre in the wrong place."""
    if sun is None or not sun.seen:
        return None
    x, y = sun.position
    return sun.position if min(x, 1 - x, y * height, (1 - y) * height) > sun.glare_radius else None
