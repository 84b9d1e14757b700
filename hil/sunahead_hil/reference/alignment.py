"""Put a recording, a log and the times that the user types on one clock."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Self

import numpy as np

from sunahead.config.site_settings import SiteSettings
from sunahead.errors import UserError
from sunahead.recordings.recording import Entry
from sunahead.recordings.stamps import DAY_S, UNDATED_S, Stamp
from sunahead_hil.reference.irradiance import csi_from_irradiance
from sunahead_hil.reference.logger import Log
from sunahead_hil.reference.times import Spelling, parse_time, to_unix_s
from sunahead_hil.reference.truth import Truth
from sunahead_hil.reference.zones import meaning_of


@dataclass(frozen=True)
class Timeline:
    """Unix time if the zone is known; otherwise the camera's clock, read as if it were UTC."""

    first: Entry
    zone: tzinfo | None = None
    shift_s: float = 0.0
    """Added to the camera's clock."""

    @classmethod
    def of(cls, first: Entry, zone: tzinfo | None, start: str | None, log: Log | None) -> Self:
        """`start` is the time of the first frame. A recording with no date takes the log's."""
        if zone is None and first.utc_offset_s is not None:
            zone = timezone(timedelta(seconds=first.utc_offset_s))
        timeline = cls(first, zone)
        if start is not None:
            stamp = _typed(start, "--start")
            if stamp.utc_offset_s is not None and zone is None:
                timeline = cls(first, timezone(timedelta(seconds=stamp.utc_offset_s)))
            timeline = timeline._starting_at(timeline._resolve(stamp, "--start"))
        if log and log.first.has_date and timeline.start_s < UNDATED_S:
            timeline = timeline._dated_by(log, timeless=start is None and first.unix_s == 0)
        return timeline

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

    def parse(self, text: str, option: str) -> float:
        """A time of day means that time on the recording's first day."""
        return self._resolve(_typed(text, option), option)

    def moment(self, unix_s: float) -> datetime:
        """What the site's clocks showed."""
        return datetime.fromtimestamp(unix_s, self.zone or UTC).replace(tzinfo=None)

    def describe(self, unix_s: float) -> str:
        return f"{self.moment(unix_s):{'%H:%M:%S' if unix_s < UNDATED_S else '%Y-%m-%d %H:%M:%S'}}"

    def truth(self, log: Log, site: SiteSettings | None) -> Truth:
        zone = self._zone_of(log)
        if self.zone is None and (zone or any(s.utc_offset_s is not None for s in log.stamps)):
            raise UserError(
                f"{log.name} has a time zone and the recording has none. "
                "Give the zone of the camera's clock, such as --zone Europe/Berlin."
            )
        midnight_s = self._midnight_s()
        stamps = (
            stamp if stamp.has_date else replace(stamp, clock_s=stamp.clock_s + midnight_s)
            for stamp in log.stamps
        )
        unix_s, values = (
            np.fromiter((to_unix_s(stamp, zone) for stamp in stamps), float),
            log.values,
        )
        if log.quantity != "csi":
            if site is None or zone is None or unix_s[0] < UNDATED_S:
                raise UserError(
                    f"{log.name} holds {log.quantity.upper()}, which needs the sun's position. "
                    "Give a --config with site.latitude and site.longitude, and the --zone."
                )
            values = csi_from_irradiance(unix_s, values, log.quantity, site)
        known_s = unix_s[np.isfinite(values)]
        if not len(known_s) or known_s.min() == known_s.max():
            raise UserError(f"{log.name} has no readings by day. Check the site and the --zone.")
        return Truth.of(unix_s, np.clip(values, 0, 1))

    def _zone_of(self, log: Log) -> tzinfo | None:
        if log.zone or not log.zone_name:
            return log.zone or self.zone
        if zone := meaning_of(
            log.zone_name,
            self.zone,
            self.start_s if self.start_s > UNDATED_S else log.first.clock_s,
        ):
            return zone
        raise UserError(
            f"{log.name} says that its times are in {log.zone_name}, which can mean more than one "
            "zone. Give the logger's with --reference-zone: an offset such as +01:00 if its "
            "clock never changes, or a place such as Europe/Berlin if it follows summer time."
        )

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

    def _dated_by(self, log: Log, timeless: bool) -> Self:
        zone = self._zone_of(log)
        times_s = np.fromiter((to_unix_s(stamp, zone) for stamp in log.stamps), float)
        # A day's file may end with the reading of 24:00.
        first_day, last_day = (self.moment(s).date() for s in (times_s.min(), times_s.max() - 1e-3))
        if timeless or first_day != last_day:
            lack = "no times" if timeless else f"no date, and {log.name} covers several days"
            raise UserError(
                f"The recording has {lack}. Give the time of its first frame, "
                f"such as --start '{first_day} {self.moment(self.start_s):%H:%M:%S}'."
            )
        moment = datetime.combine(first_day, self.moment(self.start_s).time(), self.zone or UTC)
        return self._starting_at(moment.timestamp())


def _typed(text: str, option: str) -> Stamp:
    try:
        readings = {parse_time(text, Spelling(first, True)) for first in (False, True)}
    except ValueError:
        readings = set()
    if len(readings) != 1:
        raise UserError(f"{option} {text!r} is not a time. Write 13:00 or '2026-05-05 13:00'.")
    return readings.pop()
