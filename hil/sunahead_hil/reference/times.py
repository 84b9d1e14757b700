"""Times and time zones, as loggers and people write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil import parser

from sunahead.camera.stamps import DAY_S, Stamp
from sunahead.errors import UserError

_TIME_OF_DAY = re.compile(
    r"(?:^|(?<=[\sT_,])|(?<=\d{4}[-:]))"
    r"(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d\.\d\d(?!\d)\s*$)(?<=\d\s\d\d\.))(?P<minute>[0-5]\d)"
    r"(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?(?!\d)\s*(?:(?P<half>[ap])\.?m\b\.?)?"
    r"\s*(?P<zone>(?:Z|UTC|GMT)?(?:[-+]\d\d?(?::?\d\d)?)?)(?:\s*(?-i:[A-Z]{3,4})\b)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d)?(?!\d)")
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{2,4}|^(19|20)\d{6}(?!\d)|\d{4}年"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ,]+\d",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:Z|UTC|GMT)? ?(?:([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?)?", re.IGNORECASE)
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2100, as spreadsheets count days."""
_SPREADSHEET_1970 = 25_569


class Spelling(NamedTuple):
    day_first: bool = False
    counts_seconds: bool = False
    """A small number is seconds, where otherwise it could be a spreadsheet's day."""


def has_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.search(text) or _COMPACT.match(text))


def has_date(text: str) -> bool:
    return bool(_DATE.search(text) or _COMPACT.match(text))


def parse_time(text: str, spelling: Spelling) -> Stamp:
    """Raises ValueError if `text` is not a time in this spelling."""
    text = _COMPACT.sub(lambda found: "{}-{}-{} {}:{}:{}".format(*found.groups("00")), text.strip())
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _counted(float(text.replace(",", ".")), spelling)
    if not (found := _TIME_OF_DAY.search(text)):
        # Some exports leave out a time of 00:00.
        return Stamp(_midnight_s(text, spelling.day_first))
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    second = float((found["second"] or "0").replace(",", "."))
    clock_s = 3600 * hour + 60 * int(found["minute"]) + second
    date = f"{text[: found.start()].rstrip('Tt_-:')} {text[found.end() :]}".strip(" ,")
    offset_s = _offset_s(found["zone"]) if found["zone"] else None
    midnight_s = _midnight_s(date, spelling.day_first) if date else 0
    return Stamp(midnight_s + clock_s, bool(date), offset_s)


def parse_zone(text: str) -> tzinfo:
    if text.strip() and _OFFSET.fullmatch(text.strip()):
        return timezone(timedelta(seconds=_offset_s(text.strip())))
    try:
        return ZoneInfo(text.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(
            f"{text!r} is not a time zone. Give one such as Europe/Berlin, UTC or +05:30."
        ) from None


def zone_in_heading(heading: str) -> tzinfo | None:
    found = re.search(r"(?<![a-z])(UTC|GMT)( ?[-+]\d\d?(:?\d\d)?)?(?![a-z])", heading, re.I)
    return parse_zone(found[0]) if found else None


def to_unix_s(stamp: Stamp, zone: tzinfo | None) -> float:
    """`zone` applies if the stamp has none. With neither, the clock is read as if it were UTC."""
    if stamp.utc_offset_s is not None or zone is None:
        return stamp.unix_s
    return datetime.fromtimestamp(stamp.clock_s, UTC).replace(tzinfo=zone).timestamp()


def _counted(number: float, spelling: Spelling) -> Stamp:
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1] and not spelling.counts_seconds:
        return Stamp(round((number - _SPREADSHEET_1970) * DAY_S, 1))
    if number < 1e7:
        return Stamp(number, has_date=False)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 5e8 < number / per_second < 5e9:
            return Stamp(number / per_second, utc_offset_s=0)
    raise ValueError(number)


def _offset_s(text: str) -> int:
    if not (found := _OFFSET.fullmatch(text)):
        raise ValueError(text)
    sign, hours, minutes = found.groups("0")
    return (-1 if sign == "-" else 1) * (3600 * int(hours) + 60 * int(minutes))


@lru_cache(maxsize=64)
def _midnight_s(date: str, day_first: bool) -> float:
    if not has_date(date):
        raise ValueError(date)
    date = re.sub("[年月]", "-", date).removesuffix("日")
    # dateutil takes the order as a hint and swaps day and month when it must; we may not.
    if found := re.search(r"(?<![\d/.-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b", date):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        day, month = (first, second) if day_first or found[2] == "." else (second, first)
        return datetime(year if year > 99 else 2000 + year, month, day, tzinfo=UTC).timestamp()
    try:
        return parser.parse(date, ignoretz=True).replace(tzinfo=UTC).timestamp()
    except OverflowError:
        raise ValueError(date) from None
