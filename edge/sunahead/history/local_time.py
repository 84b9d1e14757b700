"""Days and months at the site. A zone of None is the one that the system is set to."""

import calendar
import math
import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from sunahead.errors import UserError
from sunahead.frame import Frame

YEARS = range(1900, 3000)
"""Wide enough for a board that starts in 1970, and well inside what `datetime` can hold."""

_CALENDAR = re.compile(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?)?")
_DAYS_AGO = {"today": 0, "yesterday": 1}


class Span(NamedTuple):
    """In Unix time, up to but without its end."""

    start_s: float = -math.inf
    end_s: float = math.inf


def local(unix_s: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC).astimezone(zone)


def iso(unix_s: float, zone: tzinfo | None) -> str:
    return local(unix_s, zone).isoformat(timespec="seconds")


def frame_unix_s(frame: Frame, zone: tzinfo | None) -> float | None:
    """A time that came with no zone is taken to be the site's. None if it is no date at all."""
    try:
        moment = datetime.fromtimestamp(frame.unix_s, UTC)
    except (OverflowError, OSError, ValueError):
        return None
    if moment.year not in YEARS:
        return None
    return frame.unix_s if frame.dated else moment.replace(tzinfo=zone).timestamp()


def days_span(first: date, last: date, zone: tzinfo | None) -> Span:
    midnights = (datetime.combine(day, time(), zone) for day in (first, last + timedelta(days=1)))
    return Span(*(midnight.timestamp() for midnight in midnights))


def month_days(day: date) -> list[date]:
    _, length = calendar.monthrange(day.year, day.month)
    return [day.replace(day=number) for number in range(1, length + 1)]


def parse_span(first: str | None, last: str | None, zone: tzinfo | None) -> Span:
    """From the start of what `first` names to the end of what `last` names. Raises UserError."""
    span = Span(
        _named_span(first, zone).start_s if first else -math.inf,
        _named_span(last, zone).end_s if last else math.inf,
    )
    if span.end_s <= span.start_s:
        raise UserError(f"The end, {last}, must be later than the start, {first}.")
    return span


def _named_span(text: str, zone: tzinfo | None) -> Span:
    """A year, a month or a day is all of it, and a time is an instant."""
    text = text.strip()
    today = datetime.now(zone).date()
    try:
        if text.lower() in _DAYS_AGO:
            day = today - timedelta(days=_DAYS_AGO[text.lower()])
            return days_span(day, day, zone)
        if match := _CALENDAR.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)):
            return _calendar_span(match[1], match[2], match[3], zone)
        moment = datetime.fromisoformat(_as_iso(text, today))
        if moment.year not in YEARS:
            raise ValueError(moment.year)
        unix_s = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
        return Span(unix_s, unix_s)
    except (OverflowError, ValueError):
        raise UserError(
            f"{text[:40]!r} is not a date that can be read. Put the year first, as in 2026-06, "
            "2026-06-21 or 2026-06-21T13:00, or say today or yesterday."
        ) from None


def _as_iso(text: str, today: date) -> str:
    text = f"{today} {text}" if re.match(r"\d{1,2}:", text) else text.replace("/", "-")
    text = re.sub(r"(:\d\d) \+?(\d\d:?\d\d)$", r"\1+\2", text)  # A URL turns + into a space.
    return re.sub(r" (\d):", r" 0\1:", text).upper()


def _calendar_span(year: str, month: str | None, day: str | None, zone: tzinfo | None) -> Span:
    if int(year) not in YEARS:
        raise ValueError(year)
    first = date(int(year), int(month or 1), int(day or 1))
    last = first if day else month_days(first.replace(month=int(month or 12)))[-1]
    return days_span(first, last, zone)
