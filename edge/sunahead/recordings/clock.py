"""Puts a recording's frames, and the times that the user types, on one clock."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Self
from zoneinfo import ZoneInfo

from sunahead.config.site_settings import SiteSettings
from sunahead.errors import UserError
from sunahead.recordings.recording import Entry
from sunahead.recordings.stamps import UNDATED_S, Stamp
from sunahead.recordings.written_times import TimeStyle, parse_time, to_unix_s
from sunahead.recordings.zones import parse_zone
from sunahead.units import DAY_S


def camera_zone(typed: str | None, site: SiteSettings | None, first: Entry) -> tzinfo | None:
    """The zone that was typed, or else the site's if the recording states none."""
    if typed:
        return parse_zone(typed)
    if site and site.timezone and first.utc_offset_s is None:
        return ZoneInfo(site.timezone)
    return None


@dataclass(frozen=True)
class RecordingClock:
    """Unix time if the zone is known; otherwise the camera's clock, read as if it were UTC."""

    first: Entry
    zone: tzinfo | None = None
    shift_s: float = 0.0
    """Added to the camera's clock."""

    @classmethod
    def starting(cls, first: Entry, zone: tzinfo | None, start: str | None) -> Self:
        """`start` is the time of the first frame, as typed."""
        if zone is None and first.utc_offset_s is not None:
            zone = timezone(timedelta(seconds=first.utc_offset_s))
        if start is None:
            return cls(first, zone)
        stamp = _typed(start, "--start")
        if zone is None and stamp.utc_offset_s is not None:
            zone = timezone(timedelta(seconds=stamp.utc_offset_s))
        clock = cls(first, zone)
        return clock._starting_at(clock._resolve(stamp, "--start"))

    @property
    def start_s(self) -> float:
        return self.place(self.first)

    @property
    def is_absolute(self) -> bool:
        return self.zone is not None and self.start_s > UNDATED_S

    def place(self, entry: Entry) -> float:
        if entry.utc_offset_s is not None:
            return entry.unix_s + self.shift_s
        return to_unix_s(Stamp(entry.unix_s + self.shift_s), self.zone)

    def placed(self, entry: Entry) -> Entry:
        """The entry, as if the camera had written the right date and zone itself."""
        if not self.is_absolute:
            unix_s, offset_s = entry.unix_s + self.shift_s, entry.utc_offset_s
        else:
            unix_s, offset_s = self.place(entry), entry.utc_offset_s
            if offset_s is None:
                offset_s = round(entry.unix_s + self.shift_s - unix_s)
        frame = entry.frame and replace(entry.frame, unix_s=unix_s, dated=offset_s is not None)
        return replace(entry, unix_s=unix_s, utc_offset_s=offset_s, frame=frame)

    def parse(self, text: str, option: str) -> float:
        """A time of day means that time on the recording's first day."""
        return self._resolve(_typed(text, option), option)

    def period_s(
        self, begin: str | None, end: str | None, duration_s: float
    ) -> tuple[float, float]:
        """--from and --to as times. They must overlap a recording of this duration."""
        begin_s = self.parse(begin, "--from") if begin else -math.inf
        end_s = self.parse(end, "--to") if end else math.inf
        if max(begin_s, self.start_s) > min(end_s, self.start_s + duration_s):
            span = self.describe_span(self.start_s, self.start_s + duration_s)
            raise UserError(
                f"No frame lies between --from and --to. The recording runs from {span}."
            )
        return begin_s, end_s

    def describe_span(self, begin_s: float, end_s: float) -> str:
        return f"{self.describe(begin_s)} to {self.describe(end_s)}"

    def moment(self, unix_s: float) -> datetime:
        """What the site's clocks showed."""
        return datetime.fromtimestamp(unix_s, self.zone or UTC).replace(tzinfo=None)

    def describe(self, unix_s: float) -> str:
        return f"{self.moment(unix_s):{'%H:%M:%S' if unix_s < UNDATED_S else '%Y-%m-%d %H:%M:%S'}}"

    def _midnight_s(self) -> float:
        return self.moment(self.start_s).replace(tzinfo=UTC).timestamp() // DAY_S * DAY_S

    def _resolve(self, stamp: Stamp, option: str) -> float:
        if stamp.utc_offset_s is not None and self.zone is None:
            raise UserError(f"{option} has a time zone and the recording has none. Add --zone.")
        if not stamp.has_date:
            stamp = replace(stamp, clock_s=stamp.clock_s + self._midnight_s())
        return to_unix_s(stamp, self.zone)

    def _starting_at(self, unix_s: float) -> Self:
        if self.first.utc_offset_s is None:
            unix_s = self.moment(unix_s).replace(tzinfo=UTC).timestamp()
        return replace(self, shift_s=unix_s - self.first.unix_s)


def _typed(text: str, option: str) -> Stamp:
    try:
        readings = {parse_time(text, TimeStyle(first, True)) for first in (False, True)}
    except ValueError:
        readings = set()
    if len(readings) != 1:
        raise UserError(f"{option} {text!r} is not a time. Write 13:00 or '2026-05-05 13:00'.")
    return readings.pop()
