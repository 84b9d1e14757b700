"""Keeps the camera's present fault, and logs it sparingly: the log is on an SD card."""

import logging
from collections.abc import Callable

from sunahead.files.redact import redact

log = logging.getLogger(__name__)

_QUIET_S = 3600.0
"""A fault that was logged is not logged again for this long, even if it comes and goes."""
_REMEMBERED = 32


class FaultLog:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.fault: str | None = None
        self._clock = clock
        self._logged_s: dict[str, float] = {}
        self._announced = False

    def report(self, fault: str) -> None:
        self.fault = fault = redact(fault)
        now_s = self._clock()
        self._logged_s = {
            text: at_s for text, at_s in self._logged_s.items() if now_s - at_s < _QUIET_S
        }
        if fault not in self._logged_s and len(self._logged_s) < _REMEMBERED:
            self._logged_s[fault] = now_s
            self._announced = True
            log.warning("%s", fault)

    def clear(self) -> None:
        if self._announced:
            log.info("The camera is sending good pictures again.")
        self.fault, self._announced = None, False
