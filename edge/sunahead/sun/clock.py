"""Whether the wall clock can be believed, judged against the sky.

A wrong `site` shows in the same way as a wrong clock, and is treated as one.
"""

import math

from sunahead.frame import Frame
from sunahead.report import Report
from sunahead.status import Status
from sunahead.sun.almanac import DAY_S, Outlook

JUMP_S = 60
SUN_GONE_DEG = -3
SKY_DARK_DEG = -12
FULL_DAY_DEG = 15
NOON_DEG = 15
LONGEST_DAYLIGHT_EXPOSURE_S = 0.05


class ClockWatch:
    def __init__(self) -> None:
        self.jumped = False
        """Since the sun was last seen where it was due."""
        self.proven = False
        """The sun has been seen where it was due, and the clock has run evenly ever since."""
        self._saw_sun_at_noon = False
        self._offset_s: float | None = None
        self._suspect_until_s = -math.inf

    def jumps_at(self, frame: Frame) -> bool:
        """After a jump it is a new clock, and nothing known of the old one counts."""
        before_s, self._offset_s = self._offset_s, frame.unix_s - frame.time_s
        if before_s is None or abs(self._offset_s - before_s) < JUMP_S:
            return False
        self.jumped, self.proven, self._saw_sun_at_noon = True, False, False
        self._suspect_until_s = -math.inf
        return True

    def confirm(self) -> None:
        self.jumped, self.proven = False, True
        self._suspect_until_s = -math.inf

    def suspects(self, report: Report, outlook: Outlook) -> bool:
        frame, elevation_deg = report.frame, outlook.elevation_deg
        if report.status is Status.NIGHT:
            return elevation_deg > FULL_DAY_DEG
        if (frame.exposure or 0) > LONGEST_DAYLIGHT_EXPOSURE_S and elevation_deg < 0:
            return False

        sun_seen = report.sun is not None and report.sun.seen
        if sun_seen and elevation_deg < SUN_GONE_DEG:
            # A clock that is hours out stays wrong after its own sunrise. But once it has put
            # noon in daylight, a disk at night may as well be the moon, and tomorrow is spared.
            if not (self._saw_sun_at_noon or self.proven):
                self._suspect_until_s = frame.time_s + DAY_S
            return True
        if sun_seen and abs(outlook.hour_angle_deg) < NOON_DEG:
            self._saw_sun_at_noon = True
        return elevation_deg < SKY_DARK_DEG or frame.time_s < self._suspect_until_s
