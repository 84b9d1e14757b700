"""What is known of the wall clock: whether it has jumped, and whether day and night fit it.

A wrong `site` shows in the same way as a wrong clock.
"""

import math

from sunahead.frame import Frame
from sunahead.geometry.almanac import DAY_S, Outlook

_JUMP_S = 60
_SUN_GONE_DEG = -3
_SKY_DARK_DEG = -12
FULL_DAY_DEG = 15
_NOON_DEG = 15
_LONGEST_DAYLIGHT_EXPOSURE_S = 0.05


class ClockWatch:
    def __init__(self) -> None:
        self.jumped = False
        """Since the sun was last seen where it was due."""
        self.proven = False
        """The sun has been seen where it was due, and the clock has run evenly ever since."""
        self._saw_sun_at_noon = False
        self._offset_s: float | None = None
        self._belied_until_s = -math.inf

    @property
    def is_trusted(self) -> bool:
        return self.proven or self._saw_sun_at_noon

    def jumps_at(self, frame: Frame) -> bool:
        """After a jump it is a new clock, and nothing known of the old one counts."""
        before_s, self._offset_s = self._offset_s, frame.unix_s - frame.time_s
        if before_s is None or abs(self._offset_s - before_s) < _JUMP_S:
            return False
        self.jumped, self.proven, self._saw_sun_at_noon = True, False, False
        self._belied_until_s = -math.inf
        return True

    def confirm(self) -> None:
        self.jumped, self.proven = False, True
        self.acquit()

    def acquit(self) -> None:
        self._belied_until_s = -math.inf

    def belies_dark(self, outlook: Outlook) -> bool:
        """For a black picture. If the clock is proven, something covers the dome."""
        return outlook.elevation_deg > FULL_DAY_DEG and not self.proven

    def belies_light(self, frame: Frame, outlook: Outlook, *, sun_seen: bool) -> bool:
        """For a picture that looks like day."""
        elevation_deg = outlook.elevation_deg
        if (frame.exposure or 0) > _LONGEST_DAYLIGHT_EXPOSURE_S and elevation_deg < 0:
            return False
        if sun_seen and elevation_deg < _SUN_GONE_DEG:
            # A clock that is hours out stays wrong after its own sunrise. But once it has put
            # noon in daylight, a disk at night may as well be a lamp, and tomorrow is spared.
            if not self.is_trusted:
                self._belied_until_s = frame.time_s + DAY_S
            return True
        if sun_seen and abs(outlook.hour_angle_deg) < _NOON_DEG:
            self._saw_sun_at_noon = True
        return elevation_deg < _SKY_DARK_DEG or frame.time_s < self._belied_until_s
