"""Reads the times in the names of a recording's pictures and folders.

One name can often be read in several ways, so each format is judged on the whole series. If more
than one fits, the result says so.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from sunahead.recordings import stamps
from sunahead.recordings.folders import name_pattern
from sunahead.recordings.stamps import NameFormat, Stamp, day_of, midnight_s
from sunahead.units import DAY_S

_SAMPLE = 30
"""A format is tried on about this many names before it is tried on all."""
_SHORTEST_STEP_S, _LONGEST_STEP_S = 2.0, 600.0
"""Between a sky camera's pictures, as a rule."""
_CHANCE_FITS = 60
"""A longer series of Unix times cannot also be read as calendar times by chance."""
_SHORTEST_DAY_S = 6 * 3600
"""In pictures that run through midnight, a pause this long is the day between two nights."""
_COLON_STAND_INS = re.compile("%3[Aa]|[\uf022\uf03a\uff1a\ua789\u2236]")
"""Windows allows no colon in a name, so wget, Samba, WSL and rclone put one of these."""
_DATE_THE_FOLDER = "To settle it, put the date in the folder's name, as in 2026-05-17."


class TimedName(NamedTuple):
    name: str
    """The picture's path within the recording."""
    stamp: Stamp
    rest: str
    """That path without the time."""


@dataclass(frozen=True)
class NameReading:
    name_format: NameFormat
    pictures: list[TimedName]
    warning: str | None = None

    @property
    def is_certain(self) -> bool:
        return not self.warning and not self.name_format.like_a_counter

    @property
    def first_s(self) -> float:
        return self.pictures[0].stamp.clock_s

    @cached_property
    def clocks_s(self) -> list[float]:
        return sorted({picture.stamp.clock_s for picture in self.pictures})

    @property
    def span_s(self) -> float:
        return self.clocks_s[-1] - self.clocks_s[0]

    @property
    def step_s(self) -> float:
        return median([b - a for a, b in pairwise(self.clocks_s)] or [0.0])


class _Text(NamedTuple):
    """A path, and the part of it that is searched for a time."""

    name: str
    before: str
    searched: str


def read_names(folder: Path, names: Sequence[str]) -> NameReading | None:
    """`names` are paths within `folder`. None unless most of them hold a time."""
    reading = _likeliest(folder, names)
    if reading and not reading.warning and _has_twelve_hours(reading):
        warning = (
            "The times in the names seem to go from 12:59 to 01:00 with no AM or PM, so the "
            "afternoon is taken for the night before. Rename the pictures to a 24-hour clock."
        )
        return replace(reading, warning=warning)
    return reading


def _likeliest(folder: Path, names: Sequence[str]) -> NameReading | None:
    stems = [_stem(name) for name in names]
    if readings := _fitting(stamps.DATES_WITH_TIME, stems):
        return _choose_date(readings, folder)
    if reading := _in_dated_folders(folder, names):
        return reading
    if readings := _fitting(stamps.TIMES_OF_DAY, stems):
        reading = _likeliest_clock(readings)
        undated = [p._replace(stamp=Stamp(p.stamp.clock_s)) for p in reading.pictures]
        return replace(reading, pictures=_over_midnight(undated))
    return None


def _stem(name: str) -> _Text:
    start = name.rfind("/") + 1
    return _Text(name, sys.intern(name[:start]), _searchable(name[start:]))


def _searchable(name: str) -> str:
    return _COLON_STAND_INS.sub(":", name[: name.rfind(".")])


def _has_twelve_hours(reading: NameReading) -> bool:
    """The times of day reach both ends of the span from 01:00 to 13:00, and never leave it."""
    of_day_s = [clock_s % DAY_S for clock_s in reading.clocks_s]
    margins_s = min(of_day_s) - 3600, 13 * 3600 - max(of_day_s)
    return all(0 <= margin_s <= _LONGEST_STEP_S for margin_s in margins_s)


def _fitting(formats: Iterable[NameFormat], texts: Sequence[_Text]) -> list[NameReading]:
    """The readings that leave the fewest names unexplained, the likeliest first."""
    sample = texts[:: max(1, len(texts) // _SAMPLE)]
    fits: dict[int, list[NameReading]] = defaultdict(list)
    for name_format in formats:
        if not any(name_format.read(text.searched) for text in sample):
            continue
        reading, misfits = _read(name_format, texts)
        allowed = 0 if name_format.like_a_counter else max(2, len(texts) / 10)
        if (
            2 * len(reading.pictures) < len(texts)
            or misfits > allowed
            or _is_frame_counter(reading)
        ):
            continue
        if name_format is stamps.ISO_ORDER and not misfits:
            return [reading]
        fits[misfits].append(reading)
    return fits[min(fits)] if fits else []


def _read(name_format: NameFormat, texts: Sequence[_Text]) -> tuple[NameReading, int]:
    """Also counts the names that look like the others, and yet hold no valid time."""
    pictures, failed, patterns = [], [], set()
    for name, before, searched in texts:
        if reading := name_format.read(searched):
            stamp, found = reading
            rest = f"{before}{searched[: found.start()]}*{searched[found.end() :]}"
            pictures.append(TimedName(name, stamp, sys.intern(rest + name[name.rfind(".") :])))
            patterns.add(name_pattern(searched))
        else:
            failed.append(searched)
    return NameReading(name_format, pictures), sum(
        name_pattern(text) in patterns for text in failed
    )


def _is_frame_counter(reading: NameReading) -> bool:
    """Unlike times, frame numbers start near zero or rise in small steps, with no carry at 60."""
    if "<hour>" not in reading.name_format.pattern:
        return False
    of_day_s = {clock_s % DAY_S for clock_s in reading.clocks_s}
    has_seconds = reading.name_format.like_a_counter and "<second>" in reading.name_format.pattern
    unit_s = 1 if has_seconds or any(clock_s % 60 for clock_s in of_day_s) else 60
    carries = len({clock_s // (60 * unit_s) for clock_s in of_day_s}) > 1
    near_zero = max(of_day_s) < 3600
    if reading.name_format.like_a_counter:
        shortest_s = unit_s if carries else 5 * unit_s
        return near_zero or not shortest_s <= reading.step_s <= _LONGEST_STEP_S
    is_one_number = re.search(r"(?<!\d)00\d\d(\d\d)?\D*$", reading.pictures[0].name)
    return bool(is_one_number) and near_zero and not carries and reading.step_s == unit_s


def _choose_date(readings: list[NameReading], folder: Path) -> NameReading:
    """Choose among readings of a date by what else is known, or else warn."""
    known_s = _known_times_s(folder, readings[0].pictures[0].name)
    readings = [_with_year(r, known_s) if r.name_format is stamps.NO_YEAR else r for r in readings]
    for likely in (
        lambda r: any(abs(r.first_s - time_s) < 2 * DAY_S for time_s in known_s),
        lambda r: (
            r.name_format is stamps.NO_YEAR or stamps.is_plausible_year(day_of(r.first_s).year)
        ),
        lambda r: r.name_format is not stamps.UNIX_TIME or len(r.pictures) <= _CHANCE_FITS,
    ):
        readings = list(filter(likely, readings)) or readings
    # With day and month exchanged, each midnight is a jump of a month.
    longest_s = min(reading.span_s for reading in readings) + 20 * DAY_S
    readings = [reading for reading in readings if reading.span_s < longest_s]
    best = readings[0]
    alternative = next((other for other in readings if other.clocks_s != best.clocks_s), None)
    if alternative is None or best.warning:
        return best
    warning = (
        f"{best.pictures[0].name} can be read as {_described(best)} or {_described(alternative)}."
    )
    if best.name_format.label.endswith("day-month-year"):  # no likelier than month-day-year
        start_s = best.clocks_s[0] // DAY_S * DAY_S
        undated = [p._replace(stamp=Stamp(p.stamp.clock_s - start_s)) for p in best.pictures]
        return NameReading(
            best.name_format, undated, f"{warning} The date is left out. {_DATE_THE_FOLDER}"
        )
    return replace(best, warning=f"{warning} The first is used. {_DATE_THE_FOLDER}")


def _described(reading: NameReading) -> str:
    return f"{day_of(reading.first_s)} ({reading.name_format.label})"


def _known_times_s(folder: Path, name: str) -> list[float]:
    """The date of a picture's folder if it has one, or else the time when it was written."""
    if dated := stamps.DATES[0].read(f"{_own_name(folder)}/{name}".rpartition("/")[0]):
        return [dated[0].clock_s]
    with suppress(OSError):
        return [(folder / name).stat().st_mtime]
    return []


def _with_year(reading: NameReading, known_s: list[float]) -> NameReading:
    def moved_s(clock_s: float, year: int) -> float:
        day = day_of(clock_s)
        year += crosses_new_year and day.month <= 6
        return midnight_s(day.replace(year=year)) + clock_s % DAY_S

    def moved(year: int) -> list[TimedName]:
        return [p._replace(stamp=Stamp(moved_s(p.stamp.clock_s, year))) for p in reading.pictures]

    crosses_new_year = any(b - a > 183 * DAY_S for a, b in pairwise(reading.clocks_s))
    for time_s in known_s:
        for year in (day_of(time_s).year, day_of(time_s).year - 1):
            with suppress(ValueError):  # 29 February
                if abs(moved_s(reading.first_s, year) - time_s) < 2 * DAY_S:
                    return replace(reading, pictures=moved(year))
    warning = (
        f"{reading.pictures[0].name} is read as month, day and time. It holds no year, so the "
        f"year is left out. {_DATE_THE_FOLDER}"
    )
    return NameReading(reading.name_format, moved(1972 - crosses_new_year), warning)


def _in_dated_folders(folder: Path, names: Sequence[str]) -> NameReading | None:
    own_name = _own_name(folder)
    paths = [_Text(name, "", f"{own_name}/{_searchable(name)}") for name in names]
    # The date must end within a folder's name, and the deepest one counts.
    formats = [
        each._replace(pattern=rf"^.*{each.pattern}(?=(\d\d)?(?!\d).*/)") for each in stamps.DATES
    ]
    if not (dates := _fitting(formats, paths)):
        return None
    days = _choose_date(dates, folder)
    below = [_Text(day.name, "", day.rest[1 : day.rest.rfind(".")]) for day in days.pictures]
    if not (clocks := _fitting(stamps.TIMES_IN_A_DATED_FOLDER, below)):
        return None
    reading = _likeliest_clock(clocks)
    midnights_s = {day.name: day.stamp.clock_s for day in days.pictures}
    by_day = defaultdict(list)
    for name, stamp, rest in reading.pictures:
        dated = Stamp(midnights_s[name] + stamp.clock_s, utc_offset_s=stamp.utc_offset_s)
        above = name[: max(0, len(name) - len(rest))].rpartition("/")[0]
        by_day[midnights_s[name]].append(TimedName(name, dated, above + rest))
    pictures = [picture for day in by_day.values() for picture in _over_midnight(day)]
    return NameReading(reading.name_format, pictures, days.warning or reading.warning)


def _own_name(folder: Path) -> str:
    """The folder's name and its parent's, with any year and month that stand above them."""
    parts = folder.resolve().parts
    start = max(1, len(parts) - 2)
    while start > 1 and parts[start].isdigit() and re.fullmatch(r"[-\d]+", parts[start - 1]):
        start -= 1
    return "/".join(parts[start:])


def _likeliest_clock(readings: list[NameReading]) -> NameReading:
    usual = [r for r in readings if _SHORTEST_STEP_S <= r.step_s <= _LONGEST_STEP_S]
    best, *alternatives = usual or readings
    alternative = next(
        (other for other in alternatives if not other.name_format.like_a_counter), None
    )
    if alternative is None or best.name_format.like_a_counter:
        return best
    return replace(
        best,
        warning=f"{best.pictures[0].name} is read as ending in {best.name_format.label}, but it "
        f"may end in {alternative.name_format.label}. If so, take the hundredths out of the "
        "names.",
    )


def _over_midnight(day: list[TimedName]) -> list[TimedName]:
    """In one folder of pictures from 22:00 to 02:00, the early ones belong to the next day."""
    clocks_s = sorted(picture.stamp.clock_s for picture in day)
    pause_s, evening_s = max(((b - a, b) for a, b in pairwise(clocks_s)), default=(0.0, 0.0))
    if pause_s < _SHORTEST_DAY_S or clocks_s[0] + DAY_S - clocks_s[-1] >= 3600:
        return day
    return [
        p._replace(stamp=replace(p.stamp, clock_s=p.stamp.clock_s + DAY_S))
        if p.stamp.clock_s < evening_s
        else p
        for p in day
    ]
