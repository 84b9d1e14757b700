"""The part of a recording that the user asked for, on the clock that the user described."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Self

from sunahead.config.site_settings import SiteSettings
from sunahead.recordings.clock import RecordingClock, camera_zone
from sunahead.recordings.recording import Entry, Recording
from sunahead.recordings.stamps import UNDATED_S


@dataclass(frozen=True)
class Stretch:
    recording: Recording
    clock: RecordingClock
    is_retimed: bool
    """The user has given a zone or a start. Otherwise each entry keeps its own time."""
    begin_s: float
    end_s: float

    @classmethod
    def of(
        cls,
        recording: Recording,
        site: SiteSettings | None,
        *,
        zone: str | None,
        start: str | None,
        begin: str | None,
        end: str | None,
    ) -> Self:
        """The keywords are the options --zone, --start, --from and --to, as typed."""
        first = next(iter(recording))
        given_zone = camera_zone(zone, site, first)
        clock = RecordingClock.starting(first, given_zone, start)
        begin_s, end_s = clock.period_s(begin, end, recording.duration_s)
        if not clock.is_absolute and first.utc_offset_s is None:
            # A zone means nothing without a date, so the times stay on the camera's clock.
            ahead_s = first.unix_s + clock.shift_s - clock.start_s
            begin_s, end_s = begin_s + ahead_s, end_s + ahead_s
        return cls(recording, clock, bool(given_zone or start), begin_s, end_s)

    @property
    def time_source(self) -> str:
        """Completes "times come from ..."."""
        is_assumed = self.clock.is_absolute and self.clock.first.utc_offset_s is None
        return self.recording.time_source + f", read as {self.clock.zone}" * is_assumed

    @property
    def lack(self) -> str | None:
        """What keeps the sun's position from being known, and its cure."""
        lacks = {}
        if self.clock.start_s < UNDATED_S:
            lacks["date"] = "the first frame's time, as in --start '2026-05-17 13:00:00'"
        if self.clock.zone is None:
            lacks["time zone"] = "the zone of the camera's clock with --zone or site.timezone"
        cures = ", and ".join(lacks.values())
        return f"the recording has no {' or '.join(lacks)}. Give {cures}." if lacks else None

    def __len__(self) -> int:
        """About how many frames it holds."""
        first_s = self.first_unix_s
        span_s = min(self.end_s, first_s + self.recording.duration_s) - max(self.begin_s, first_s)
        return min(math.ceil(max(span_s, 0) / self.recording.interval_s) + 1, len(self.recording))

    def __contains__(self, entry: Entry) -> bool:
        return self.begin_s <= entry.unix_s <= self.end_s

    def entries(self) -> tuple[Iterator[Entry], int]:
        """Its own entries after those that warm the pipeline up, and about how many they are."""
        offset_s = self.recording.start_unix_s - self.first_unix_s
        entries, count = self.recording.leading_up_to(
            self.begin_s + offset_s, self.end_s + offset_s
        )
        placed = map(self.clock.placed, entries) if self.is_retimed else entries
        return takewhile(lambda entry: entry.unix_s <= self.end_s, placed), count

    @property
    def first_unix_s(self) -> float:
        return self.clock.placed(self.clock.first).unix_s
