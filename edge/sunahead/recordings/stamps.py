"""The ways in which a time is spelled in a file's name, a folder's name or EXIF data."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from PIL import ExifTags, Image

from sunahead.units import DAY_S

UNDATED_S = 4 * 365 * DAY_S
"""A recording that has no date, or no year, counts from 1970 and stays below this."""

_EPOCH = date(1970, 1, 1)
_FIRST_PLAUSIBLE_YEAR = 2010
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True, slots=True)
class Stamp:
    clock_s: float
    """What the camera's clock showed, as seconds since 1970, or since midnight without a date."""
    has_date: bool = True
    utc_offset_s: int | None = None

    @property
    def unix_s(self) -> float:
        """An unknown zone is taken for UTC."""
        return self.clock_s - (self.utc_offset_s or 0)


class NameFormat(NamedTuple):
    label: str
    """As it is named to the user."""
    pattern: str
    like_a_counter: bool = False
    """A plain frame number can match it."""

    def read(self, text: str) -> tuple[Stamp, re.Match[str]] | None:
        found = re.search(self.pattern, text, re.IGNORECASE)
        if not found:
            return None
        try:
            return _stamp(found), found
        except ValueError:
            return None


_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|20)\d\d)", r"(?P<year>\d\d)"
_MONTH, _DAY = r"(?P<month>\d\d)", r"(?P<day>\d\d)"
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_ANY_DAY = r"(?P<day>\d\d?)"
_GAP = r"[-_.:,/ 年月]{0,2}"
_BETWEEN = r"(?:[-_.,T@#~+= 日]{0,3}|[-_ ]at[-_ ])"
_HALF = r"(?:[-_ ]?(?P<half>[AP]M)(?![a-z]))?"


def _date(*parts: str) -> str:
    return r"(?<!\d)" + _GAP.join(parts)


def _in_one_name(*parts: str) -> str:
    """The 1 of cam1/Nov 17 is not a day."""
    return _date(*parts).replace("/", "")


def _evenly_separated(first: str, second: str, third: str) -> str:
    """The 20 of 17-11-2023 is not a short year."""
    return rf"(?<!\d){first}(?P<gap>[-_./ ]?){second}(?P=gap){third}(?!\d\d(?!\d))"


def _unpadded(*parts: str) -> str:
    """Separators make leading zeros needless, as in 2026-5-7."""
    return r"(?<!\d)" + "[-_./]".join(parts).replace(r">\d\d)", r">\d\d?)") + r"(?!\d)"


_YEAR_FIRST = _date(_YEAR, _MONTH, _DAY)
DATES = (
    NameFormat("year-month-day", _YEAR_FIRST),
    NameFormat("year-month-day", _unpadded(_YEAR, _MONTH, _DAY)),
    NameFormat("year-month-day", _date(_YEAR, rf"(?:\d\d[-_. ])?{_MONTH_NAME}", _ANY_DAY)),
    NameFormat("year-month-day", rf"year={_YEAR}/month=(?P<month>\d\d?)/day={_ANY_DAY}(?!\d)"),
    NameFormat("day-month-year", _in_one_name(_ANY_DAY, _MONTH_NAME, r"(?P<year>(?:20)?+\d\d|20)")),
    NameFormat("month-day-year", _GAP.join((_MONTH_NAME, _ANY_DAY, _YEAR))),
    NameFormat("day-month-year", _evenly_separated(_DAY, _MONTH, _YEAR)),
    NameFormat("month-day-year", _evenly_separated(_MONTH, _DAY, _YEAR).replace("_./", "_/")),
    NameFormat("day-month-year", _unpadded(_DAY, _MONTH, _YEAR)),
    NameFormat("month-day-year", _unpadded(_MONTH, _DAY, _YEAR).replace("_./", "_/")),
    NameFormat("year and day of the year", _date(_YEAR, r"(?P<day_of_year>\d{3})")),
    NameFormat("year-month-day", _evenly_separated(_SHORT_YEAR, _MONTH, _DAY)),
    NameFormat("day-month-year", _evenly_separated(_DAY, _MONTH, _SHORT_YEAR)),
    NameFormat("month-day-year", _evenly_separated(_MONTH, _DAY, _SHORT_YEAR).replace("_./", "_/")),
)
"""The likeliest first. Nobody who writes the month first separates it with dots."""

_CLOCK = (
    r"(?P<hour>\d\d|(?<!\d)\d(?=[.:h]|[-_]\d\d[-_]\d\d))[-_.:h時时 ]?(?P<minute>\d\d)"
    rf"(?:[-_.:m分 ]?(?P<second>\d\d)(?:[.,]?(?P<fraction>\d{{1,9}}))?)?(?!\d){_HALF}"
)
_HOUR, _MINUTE, _SECOND = r"(?P<hour>\d\d)", r"(?P<minute>\d\d)", r"(?P<second>\d\d)"
_IN_THE_NAME = r"(?!\d)(?=[^/]*$)"

ISO_ORDER = NameFormat("year-month-day", _YEAR_FIRST + _BETWEEN + _CLOCK)
UNIX_TIME = NameFormat(
    "Unix time",
    r"(?<!\d)(?P<unix>[12]\d{9})(?P<fraction>[.,]\d{1,9}|(?:\d{3}){1,3})?(?!\d)",
)
NO_YEAR = NameFormat("month-day", rf"(?<!\d){_MONTH}{_DAY}[-_]?{_HOUR}{_MINUTE}{_SECOND}(?!\d)")
DATES_WITH_TIME = (
    ISO_ORDER,
    UNIX_TIME,
    NO_YEAR,
    *(NameFormat(label, pattern + _BETWEEN + _CLOCK) for label, pattern, _ in DATES[1:]),
    *(
        NameFormat(f"time, then {label}", rf"(?<!\d){_CLOCK}[-_@ ]+{pattern}(?!\d)")
        for label, pattern, _ in DATES
        if _YEAR in pattern
    ),
)

TIME_OF_DAY = NameFormat(
    "hour-minute-second",
    rf"(?<!\d)(?P<hour>\d\d?)[-_.:h]{_MINUTE}[-_.:m]{_SECOND}"
    rf"(?:[.,](?P<fraction>\d{{1,9}}))?{_IN_THE_NAME}(?![-_.:]\d\d(?!\d)){_HALF}",
)
TIMES_OF_DAY = (
    TIME_OF_DAY,
    NameFormat(
        "hour-minute-second-hundredths",
        rf"(?<!\d){_HOUR}[-_.:]{_MINUTE}[-_.:]{_SECOND}(?=[-_:]\d\d{_IN_THE_NAME}(?![-_.:]\d))",
    ),
    NameFormat(
        "hhmmss", rf"(?<!\d){_HOUR}{_MINUTE}{_SECOND}(?P<fraction>\d{{3}})?{_IN_THE_NAME}", True
    ),
)
_HOUR_FOLDER = rf"(?<!\d){_HOUR}h?/[^\d/]*"
TIMES_IN_A_DATED_FOLDER = (
    *TIMES_OF_DAY,
    NameFormat("hhmm", rf"{_HOUR_FOLDER}(?P=hour)[-_.:h]?{_MINUTE}{_IN_THE_NAME}", True),
    NameFormat(
        "hour/minute-second", rf"{_HOUR_FOLDER}{_MINUTE}[-_.:m/]?{_SECOND}{_IN_THE_NAME}", True
    ),
    NameFormat("hour/minute", rf"{_HOUR_FOLDER}{_MINUTE}{_IN_THE_NAME}", True),
    NameFormat("hhmm", rf"(?<!\d){_HOUR}[-_.:h]?{_MINUTE}{_IN_THE_NAME}", True),
)

_NAMED_ZONE = re.compile(
    r"[-_ ]?(?:Z|UTC|GMT)(?:(?P<sign>[-+pm])(?P<hours>1[0-4]|0?\d):?(?P<minutes>[034][05])?)?"
    r"(?![a-z\d])",
    re.IGNORECASE,
)
_BARE_ZONE = re.compile(
    r"(?:[-_]\d{3,6}(?=\+))?[_ ]?(?P<sign>[-+])(?P<hours>0\d|1[0-4])(?:[:_]|(?<=\+\d\d)-)?"
    r"(?P<minutes>00|30|45)(?!\d)"
)


def stamp_in_name(name: str) -> Stamp | None:
    """Only the spellings that one name alone can be trusted for. `name` has no extension."""
    for name_format in (ISO_ORDER, UNIX_TIME, TIME_OF_DAY):
        if reading := name_format.read(name):
            return reading[0]
    return None


def stamp_in_exif(path: Path) -> Stamp | None:
    try:
        with Image.open(path) as picture:
            exif = picture.getexif()
            tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    tag = ExifTags.Base
    for when, fraction, zone in (
        (tag.DateTimeOriginal, tag.SubsecTimeOriginal, tag.OffsetTimeOriginal),
        (tag.DateTime, tag.SubsecTime, tag.OffsetTime),
    ):
        text = [str(tags.get(key, "")).strip("\0 ") for key in (when, fraction, zone)]
        if reading := ISO_ORDER.read(f"{text[0]}.{text[1] or 0}{text[2]}"):
            return reading[0]
    return None


def day_of(clock_s: float) -> date:
    return date.fromordinal(_EPOCH.toordinal() + int(clock_s // DAY_S))


def midnight_s(day: date) -> int:
    return (day - _EPOCH).days * DAY_S


def is_plausible_year(year: int) -> bool:
    return _FIRST_PLAUSIBLE_YEAR <= year <= date.today().year + 1


def _stamp(found: re.Match[str]) -> Stamp:
    """Raises ValueError if there is no such time."""
    parts = {name: text for name, text in found.groupdict().items() if text}
    fraction_s = float(f"0.{parts.get('fraction', '0').lstrip('.,')}")
    if "unix" in parts:
        return Stamp(int(parts["unix"]) + fraction_s, utc_offset_s=0)
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError(found[0])
    clock_s = 3600 * hour + 60 * minute + second + fraction_s
    offset_s = _utc_offset_s(found.string[found.end() :]) if "hour" in parts else None
    if "day" not in parts and "day_of_year" not in parts:
        return Stamp(clock_s, False, offset_s)
    return Stamp(midnight_s(_day(parts)) + clock_s, True, offset_s)


def _day(parts: dict[str, str]) -> date:
    year = int(parts.get("year", 1972))  # a leap year, so that any day without a year is valid
    if year < 100 and not is_plausible_year(year := 2000 + year):
        raise ValueError(year)
    if "day_of_year" in parts:
        day = date.fromordinal(date(year, 1, 1).toordinal() + int(parts["day_of_year"]) - 1)
        if day.year != year:
            raise ValueError(day)
        return day
    month = parts["month"].lower()
    return date(
        year, int(month) if month.isdigit() else 1 + _MONTHS.index(month), int(parts["day"])
    )


def _utc_offset_s(rest: str) -> int | None:
    found = _NAMED_ZONE.match(rest) or _BARE_ZONE.match(rest)
    if not found:
        return None
    size_s = int(found["hours"] or 0) * 3600 + int(found["minutes"] or 0) * 60
    return -size_s if found["sign"] in ("-", "m", "M") else size_s
