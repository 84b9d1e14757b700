"""Whether the wall clock can be believed. A wrong `site` looks the same as a wrong clock."""

import math
from enum import IntEnum

from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyValues
from sunahead.units import DAY_S, HOUR_S

_JUMP_S = 60
_SUN_GONE_DEG = -3
_SKY_DARK_DEG = -12
FULL_DAY_DEG = 15
_NOON_HOUR_ANGLE_DEG = 15
_LONGEST_DAYLIGHT_EXPOSURE_S = 0.05
_LONGEST_BLAME_S = 6 * HOUR_S  # After this, a misplaced sun means that the camera has moved.


class ClockTrust(IntEnum):
    """The best evidence for the clock since its last jump."""

    UNTESTED = 0
    PLAUSIBLE = 1
    """The sun has been seen within an hour of the clock's solar noon."""
    PROVEN = 2
    """The sun has been seen where the orientation predicts it."""


class ClockMonitor:
    def __init__(self) -> None:
        self.trust = ClockTrust.UNTESTED
        self.has_jumped = False
        self.blamed_since_s: float | None = None
        """Since when the clock is taken to be the cause of a misplaced sun."""
        self._offset_s: float | None = None
        self._contradicted_until_s = -math.inf

    def detect_jump(self, frame: Frame) -> bool:
        """A jump discards all evidence for and against the clock."""
        before_s, self._offset_s = self._offset_s, frame.unix_s - frame.time_s
        if before_s is None or abs(self._offset_s - before_s) < _JUMP_S:
            return False
        self.trust, self.has_jumped, self.blamed_since_s = ClockTrust.UNTESTED, True, None
        self.clear_contradiction()
        return True

    def confirm(self) -> None:
        self.trust = ClockTrust.PROVEN
        self.clear_contradiction()

    def clear_contradiction(self) -> None:
        self._contradicted_until_s = -math.inf

    def is_blamed(self, time_s: float) -> bool:
        return self.blamed_since_s is not None and time_s - self.blamed_since_s < _LONGEST_BLAME_S

    def is_contradicted_by_darkness(self, clear_sky: ClearSkyValues) -> bool:
        """If the clock is proven, a black picture by day means that the dome is covered."""
        return clear_sky.elevation_deg > FULL_DAY_DEG and self.trust < ClockTrust.PROVEN

    def check_daylight(self, frame: Frame, clear_sky: ClearSkyValues, *, sun_seen: bool) -> bool:
        """Take in a picture that looks like day. True if it contradicts the clock."""
        elevation_deg = clear_sky.elevation_deg
        if (frame.exposure or 0) > _LONGEST_DAYLIGHT_EXPOSURE_S and elevation_deg < 0:
            return False
        if sun_seen and elevation_deg < _SUN_GONE_DEG:
            # A clock that is hours off is still wrong after its own sunrise, so it stays suspect
            # for a day. With a clock that has passed a test, the disk may just as well be a lamp.
            if self.trust is ClockTrust.UNTESTED:
                self._contradicted_until_s = frame.time_s + DAY_S
            return True
        if sun_seen and abs(clear_sky.hour_angle_deg) < _NOON_HOUR_ANGLE_DEG:
            self.trust = max(self.trust, ClockTrust.PLAUSIBLE)
        return elevation_deg < _SKY_DARK_DEG or frame.time_s < self._contradicted_until_s
