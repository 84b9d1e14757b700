"""Picks one series from an archive that holds several exposures, cameras or kinds of picture."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

from PIL import Image

from sunahead.recordings.folders import name_pattern, natural_order
from sunahead.recordings.name_times import TimedName

_MOST_LABELS = 12
"""A number in the names that takes more values than this is a counter, not a camera's label."""
_NUMBER = re.compile(r"(?<![\d(])\d+")
"""The number in "sky (2).jpg" tells pictures of one minute apart, and labels no series."""


@dataclass(frozen=True)
class SeriesChoice:
    kept: list[list[TimedName]]
    """The best series, and those that continue it at other times, such as by night."""
    left_out: list[list[TimedName]]


def choose_series(folder: Path, pictures: Sequence[TimedName]) -> SeriesChoice:
    """Each series in the result is in time order."""
    found = _split(sorted(pictures, key=lambda picture: picture.stamp.unix_s))
    if len(found) == 1:
        return SeriesChoice(found, [])
    best, *others = _ranked(folder, found)
    choice, taken_s = SeriesChoice([best], []), _times_s(best)
    step_s = median([b - a for a, b in pairwise(taken_s)] or [1.0])
    for series in others:
        clashes = sum(_distance_s(taken_s, time_s) < 0.75 * step_s for time_s in _times_s(series))
        if clashes > len(series) / 5:
            choice.left_out.append(series)
        else:
            choice.kept.append(series)
            taken_s = sorted(taken_s + _times_s(series))
    return choice


def _split(pictures: list[TimedName]) -> list[list[TimedName]]:
    alike = defaultdict(list)
    for picture in pictures:
        alike[name_pattern(picture.rest)].append(picture)
    found = defaultdict(list)
    for pattern, group in alike.items():
        places = range(len(_NUMBER.findall(group[0].rest)))
        labels = [place for place in places if _is_label(group, place)]
        for picture in group:
            numbers = _NUMBER.findall(picture.rest) if labels else []
            found[pattern, *(numbers[place] for place in labels)].append(picture)
    return list(found.values())


def _is_label(pictures: list[TimedName], place: int) -> bool:
    """Whether the number at this place in the names alternates among a few values."""
    values = [_NUMBER.findall(picture.rest)[place] for picture in pictures]
    kinds = len(set(values))
    if not 1 < kinds <= _MOST_LABELS or _repeats_the_time(pictures, values):
        return False
    steps_s = [b.stamp.unix_s - a.stamp.unix_s for a, b in pairwise(pictures)]
    if steps_s.count(0) > len(steps_s) / 4:
        return True
    if sum(a != b for a, b in pairwise(values)) < max(kinds, len(values) / 10):
        return False
    before = pictures[0].rest[: list(_NUMBER.finditer(pictures[0].rest))[place].start()]
    if re.search(r"\*[-_]$", before) and len(values[0]) in (2, 3):
        # It may be a fraction of the second. Exposures differ from that by coming in bursts.
        short_s, *_, long_s = quantiles(steps_s, n=10)
        return short_s < long_s / 3
    return True


def _repeats_the_time(pictures: list[TimedName], values: list[str]) -> bool:
    """As the number of an hour's or a day's folder does."""
    return any(
        all(
            getattr(datetime.fromtimestamp(picture.stamp.clock_s, UTC), part) == int(value)
            for picture, value in zip(pictures, values, strict=True)
        )
        for part in ("month", "day", "hour", "minute")
    )


def _ranked(folder: Path, found: list[list[TimedName]]) -> list[list[TimedName]]:
    """An original is larger than its thumbnail, and has a plainer name than what is made of it."""
    most = max(map(len, found))
    areas = {s[-1].name: _area(folder / s[-1].name) for s in found if 2 * len(s) >= most}

    def rank(series: list[TimedName]) -> tuple[bool, bool, bool, int, str]:
        name, _, rest = series[-1]
        is_small = 2 * areas.get(name, 0) < max(areas.values())
        is_jpeg = name.lower().endswith((".jpg", ".jpeg"))
        return name not in areas, is_small, not is_jpeg, len(rest), natural_order(rest)

    return sorted(found, key=rank)


def _area(path: Path) -> int:
    try:
        with Image.open(path) as picture:
            return picture.width * picture.height
    except (OSError, ValueError, Image.DecompressionBombError):
        return 0


def _times_s(series: list[TimedName]) -> list[float]:
    return sorted({picture.stamp.unix_s for picture in series})


def _distance_s(times_s: list[float], time_s: float) -> float:
    after = bisect(times_s, time_s)
    return min(abs(near_s - time_s) for near_s in times_s[max(0, after - 1) : after + 1])
