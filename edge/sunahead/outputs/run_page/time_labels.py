"""Times as the page writes them."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

_UNKNOWN_YEAR = 1970
"""A recording with no date starts in this year."""


@dataclass(frozen=True)
class TimeLabels:
    utc_offset_s: int | None

    def text(self, unix_s: float, form: str) -> str:
        return self._moment(unix_s).strftime(form)

    def date(self, unix_s: float) -> str:
        """Empty if the recording has none."""
        moment = self._moment(unix_s)
        return "" if moment.year == _UNKNOWN_YEAR else moment.date().isoformat()

    def full(self, unix_s: float) -> str:
        return f"{self.date(unix_s)} {self.text(unix_s, '%H:%M:%S')}".strip()

    def floor(self, unix_s: float, step_s: int) -> float:
        """The last round time, in this zone."""
        return unix_s - (unix_s + (self.utc_offset_s or 0)) % step_s

    def _moment(self, unix_s: float) -> datetime:
        return datetime.fromtimestamp(unix_s, timezone(timedelta(seconds=self.utc_offset_s or 0)))
