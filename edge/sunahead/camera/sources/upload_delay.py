"""Notices pictures that arrive long after they were taken, as a backlog does after an outage."""

import math

from sunahead.pictures.decode import BadPicture

_JITTER_S = 30.0
_CLOCK_DRIFT = 1e-3  # seconds a second, far more than any quartz
_CLOCK_SET_AFTER_S = 600.0


class UploadDelay:
    """The camera's clock and zone may be wrong, so a delay counts from the shortest one seen.

    A backlog catches up, or falls further behind. A delay that stays the same for ten minutes
    is taken for a clock that was set back, as at the end of summer time.
    """

    def __init__(self, fresh_s: float) -> None:
        self._allowed_s = fresh_s + _JITTER_S
        self._shortest_s = self._steady_s = math.inf
        self._steady_since_s = self._arrived_s = 0.0

    def check(self, taken_s: float, arrived_s: float) -> None:
        """Raise BadPicture if it is late. The first time is the camera's, the second is steady."""
        delay_s = arrived_s - taken_s
        drift_s, self._arrived_s = _CLOCK_DRIFT * (arrived_s - self._arrived_s), arrived_s
        self._shortest_s = min(self._shortest_s + drift_s, delay_s)
        if abs(delay_s - self._steady_s) > self._allowed_s:
            self._steady_s, self._steady_since_s = delay_s, arrived_s
        elif arrived_s - self._steady_since_s > _CLOCK_SET_AFTER_S:
            self._shortest_s = max(self._shortest_s, min(self._steady_s, delay_s))
        if delay_s - self._shortest_s > self._allowed_s:
            raise BadPicture(
                "arrived long after it was taken",
                "Wait until the camera has sent its backlog, or check its clock.",
            )
