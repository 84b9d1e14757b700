"""Times, as loggers and people write them."""

import re
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple

from sunahead.recordings.stamps import Stamp
from sunahead.recordings.zones import abbreviated_offset_s, offset_s
from sunahead.units import DAY_S

_TIME_OF_DAY = re.compile(
    r"(?:^|(?<=[\sT_,])|(?<=\d{4}[-:]))"
    r"(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d\.\d\d(?!\d)\s*$)(?<=\d\s\d\d\.))(?P<minute>[0-5]\d)"
    r"(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?(?!\d)\s*(?:(?P<half>[ap])\.?m\b\.?)?"
    r"\s*(?P<zone>(?:Z|UTC|GMT)?(?:[-+]\d\d?(?::?\d\d)?)?)"
    r"(?:\s*[(\[]?(?P<zone_name>(?-i:[A-Z]{3,4}\b|[A-Z][a-z]+/[\w/]+))[)\]]?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d)?(?!\d)")
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{2,4}|^(19|20)\d{6}(?!\d)|\d{4}年"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ,]+\d",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(?<![\d/.-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ][0-2]\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?")
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2100, as spreadsheets count days."""
_SPREADSHEET_1970 = 25_569


class TimeStyle(NamedTuple):
    day_first: bool = False
    counts_seconds: bool = False
    """A small number is seconds, where otherwise it could be a spreadsheet's day."""


def has_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.search(text) or _COMPACT.match(text))


def has_date(text: str) -> bool:
    return bool(_DATE.search(text) or _COMPACT.match(text))


def has_two_orders(text: str) -> bool:
    """Whether its date depends on which of day and month comes first."""
    return any(found[2] != "." for found in _DAY_AND_MONTH.finditer(text))


def parse_time(text: str, style: TimeStyle) -> Stamp:
    """Raises ValueError if `text` is not a time in this style."""
    if _PLAIN_ISO.fullmatch(text) and text[11:13] != "24":  # the usual case, made fast
        moment = datetime.fromisoformat(text)
        if (offset := moment.utcoffset()) is None:
            return Stamp((moment - _EPOCH).total_seconds())
        return Stamp(moment.timestamp() + offset.total_seconds(), True, int(offset.total_seconds()))
    text = _COMPACT.sub(lambda found: "{}-{}-{} {}:{}:{}".format(*found.groups("00")), text.strip())
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _counted(float(text.replace(",", ".")), style)
    if not (found := _TIME_OF_DAY.search(text)):
        # Some exports leave out a time of 00:00.
        return Stamp(_midnight_s(text, style.day_first))
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    second = float((found["second"] or "0").replace(",", "."))
    clock_s = 3600 * hour + 60 * int(found["minute"]) + second
    date = f"{text[: found.start()].rstrip('Tt_-:')} {text[found.end() :]}".strip(" ,")
    zone_s = offset_s(found["zone"]) if found["zone"] else abbreviated_offset_s(found["zone_name"])
    midnight_s = _midnight_s(date, style.day_first) if date else 0
    return Stamp(midnight_s + clock_s, bool(date), zone_s)


def to_unix_s(stamp: Stamp, zone: tzinfo | None) -> float:
    """`zone` applies if the stamp has none. With neither, the clock is read as if it were UTC."""
    if stamp.utc_offset_s is not None or zone is None:
        return stamp.unix_s
    return datetime.fromtimestamp(stamp.clock_s, UTC).replace(tzinfo=zone).timestamp()


def _counted(number: float, style: TimeStyle) -> Stamp:
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1] and not style.counts_seconds:
        return Stamp(round((number - _SPREADSHEET_1970) * DAY_S, 1))
    if number < 1e7:
        return Stamp(number, has_date=False)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 5e8 < number / per_second < 5e9:
            return Stamp(number / per_second, utc_offset_s=0)
    raise ValueError(number)


@lru_cache(maxsize=64)
def _midnight_s(date: str, day_first: bool) -> float:
    if not has_date(date):
        raise ValueError(date)
    date = re.sub("[年月]", "-", date).removesuffix("日")
    # dateutil takes the order as a hint and swaps day and month when it must; we may not.
    if found := _DAY_AND_MONTH.search(date):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        day, month = (first, second) if day_first or found[2] == "." else (second, first)
        return datetime(year if year > 99 else 2000 + year, month, day, tzinfo=UTC).timestamp()
    from dateutil import parser  # The daemon never gets here, and is spared its memory.

    try:
        return parser.parse(date, ignoretz=True).replace(tzinfo=UTC).timestamp()
    except OverflowError:
        raise ValueError(date) from None
