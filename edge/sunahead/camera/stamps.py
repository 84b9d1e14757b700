"""The time that a picture claims for itself, in its file name or its EXIF data."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from PIL import ExifTags, Image

DAY_S = 86_400

_DATE = r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.:]?(?P<month>\d\d)[-_.:]?(?P<day>\d\d)"
_FRACTION = r"(?:[.,]?(?P<fraction>\d{1,9}))?"
_DATE_TIME = re.compile(
    _DATE + r"(?:[-_.T ]{0,3}| at )(?P<hour>\d\d|\d(?=[.:]))[-_.:h]?(?P<minute>\d\d)"
    rf"(?:[-_.:m]?(?P<second>\d\d){_FRACTION})?(?!\d)(?: ?(?P<half>[AP]M)\b)?",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?<!\d)(?P<hour>\d\d?)[-_.:h](?P<minute>\d\d)[-_.:m](?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d{1,9}))?(?!\d)(?![-_.:]\d\d(?!\d))"
)
_UNIX = re.compile(r"(?<!\d)(?P<whole>[12]\d{9})(?:[.,](\d{1,9})|((?:\d{3}){1,3}))?(?!\d)")
_NAMED_ZONE = re.compile(
    r"[-_ ]?(?:Z|UTC|GMT)(?:(?P<sign>[-+pm])(?P<hours>1[0-4]|0?\d):?(?P<minutes>[034][05])?)?"
    r"(?![a-z\d])",
    re.IGNORECASE,
)
_BARE_ZONE = re.compile(r"[_ ]?(?P<sign>[-+])(?P<hours>0\d|1[0-4])[:_]?(?P<minutes>00|30|45)(?!\d)")


@dataclass(frozen=True)
class Stamp:
    clock_s: float
    """What the camera's clock showed, as seconds since 1970, or since midnight without a date."""
    has_date: bool = True
    utc_offset_s: int | None = None

    @property
    def unix_s(self) -> float:
        """An unknown zone is taken for UTC."""
        return self.clock_s - (self.utc_offset_s or 0)


def stamp_in_name(name: str) -> Stamp | None:
    """`name` has no extension."""
    return _date_and_time(name) or _unix_time(name) or _time_of_day(name)


def date_in_name(name: str) -> float | None:
    """The midnight that begins the day which `name` holds."""
    found = re.search(_DATE + r"(?!\d)", name)
    return _clock_s(found.groupdict()) if found else None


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
        if stamp := _date_and_time(f"{text[0]}.{text[1] or 0}{text[2]}"):
            return stamp
    return None


def _date_and_time(name: str) -> Stamp | None:
    found = _DATE_TIME.search(name)
    if not found or (clock_s := _clock_s(found.groupdict())) is None:
        return None
    return Stamp(clock_s, utc_offset_s=_utc_offset_s(name[found.end() :]))


def _unix_time(name: str) -> Stamp | None:
    found = _UNIX.search(name)
    return found and Stamp(float(f"{found[1]}.{found[2] or found[3] or 0}"), utc_offset_s=0)


def _time_of_day(name: str) -> Stamp | None:
    found = _TIME.search(name)
    if not found or (clock_s := _clock_s(found.groupdict())) is None:
        return None
    return Stamp(clock_s, has_date=False)


def _clock_s(parts: dict[str, str | None]) -> float | None:
    defaults = {"year": 1970, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
    year, month, day, hour, minute, second = (
        int(parts.get(name) or default) for name, default in defaults.items()
    )
    if half := parts.get("half"):
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    try:
        whole_s = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None
    return whole_s + float(f"0.{parts.get('fraction') or 0}")


def _utc_offset_s(rest: str) -> int | None:
    found = _NAMED_ZONE.match(rest) or _BARE_ZONE.match(rest)
    if not found:
        return None
    size_s = int(found["hours"] or 0) * 3600 + int(found["minutes"] or 0) * 60
    return -size_s if found["sign"] in ("-", "m", "M") else size_s
