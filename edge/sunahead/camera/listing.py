"""Which files of a folder are frames, in what order, and when each was taken."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median

from sunahead.camera.decode import is_picture_name
from sunahead.camera.stamps import DAY_S, Stamp, date_in_name, stamp_in_exif, stamp_in_name
from sunahead.report import Reference

_LONGEST_MIDNIGHT_GAP_S = 3600

_Stamped = list[tuple[Stamp, Path]]


@dataclass(frozen=True, slots=True)
class Still:
    """One picture file, and what is known of it without opening it."""

    path: Path
    time_s: float
    unix_s: float
    utc_offset_s: int | None = None
    exposure: float | None = None
    reference: Reference | None = None


@dataclass(frozen=True)
class Listing:
    stills: list[Still]
    time_source: str | None
    """None if the pictures hold no time; they are then listed a second apart."""
    warnings: tuple[str, ...] = ()


def picture_names(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        return [entry.name for entry in entries if is_picture_name(entry.name) and entry.is_file()]


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts frame2 before frame10."""
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def list_pictures(folder: Path) -> Listing:
    paths = [folder / name for name in sorted(picture_names(folder), key=natural_order)]
    for time_source, read in (("the file names", _stamps_in_names), ("EXIF", _stamps_in_exif)):
        stamped = read(paths)
        varied = len(stamped) == 1 or len({stamp for stamp, _ in stamped}) > 1
        if varied and 2 * len(stamped) >= len(paths):
            stills = _in_time_order(_with_one_zone(_with_dates(stamped, folder)))
            return Listing(stills, time_source, _left_out(paths, stills))
    numbered = [path for path in paths if re.search(r"\d", path.stem)]
    kept = numbered if 2 * len(numbered) > len(paths) else paths
    stills = [Still(path, float(index), float(index)) for index, path in enumerate(kept)]
    return Listing(stills, None, _left_out(paths, stills))


def _stamps_in_names(paths: list[Path]) -> _Stamped:
    stamps = {path: stamp_in_name(path.stem) for path in paths}
    timed = {name_pattern(path.name) for path, stamp in stamps.items() if stamp}
    misfits = sum(name_pattern(path.name) in timed for path, stamp in stamps.items() if not stamp)
    if misfits > max(2, len(paths) / 10):  # a counter: 20260505_0059 is followed by _0060
        return []
    return [(stamp, path) for path, stamp in stamps.items() if stamp]


def _stamps_in_exif(paths: list[Path]) -> _Stamped:
    return [(stamp, path) for path in paths if (stamp := stamp_in_exif(path))]


def _left_out(paths: list[Path], stills: list[Still]) -> tuple[str, ...]:
    strays = sorted(set(paths) - {still.path for still in stills})
    if not strays:
        return ()
    return (f"Ignored {len(strays)} picture(s) unlike the rest, such as {strays[0].name}.",)


def _with_dates(stamped: _Stamped, folder: Path) -> _Stamped:
    """Give times of day the date in the folder's name, if any, and carry them over midnight."""
    dated = [pair for pair in stamped if pair[0].has_date]
    if 2 * len(dated) >= len(stamped):
        return dated
    stamped = [pair for pair in stamped if not pair[0].has_date]
    folder = folder.resolve()
    midnight_s = date_in_name(folder.name) or date_in_name(folder.parent.name) or 0.0
    times_s = sorted(stamp.clock_s for stamp, _ in stamped)
    over_midnight_s = times_s[0] + DAY_S - times_s[-1]
    gap_s, first_s = max(((b - a, b) for a, b in pairwise(times_s)), default=(0.0, 0.0))
    if over_midnight_s >= min(gap_s / 2, _LONGEST_MIDNIGHT_GAP_S):
        first_s = times_s[0]
    return [
        (Stamp(midnight_s + stamp.clock_s + DAY_S * (stamp.clock_s < first_s)), path)
        for stamp, path in stamped
    ]


def _with_one_zone(stamped: _Stamped) -> _Stamped:
    """Believe a zone only if every name has one: a counter such as -0100 can look like it."""
    if all(stamp.utc_offset_s is not None for stamp, _ in stamped):
        return stamped
    return [(replace(stamp, utc_offset_s=None), path) for stamp, path in stamped]


def _in_time_order(stamped: _Stamped) -> list[Still]:
    """Pictures that share a time, as when names stop at the minute, are spread out evenly."""
    usual = Counter(name_pattern(path.name) for _, path in stamped).most_common(1)[0][0]
    stamped = sorted(stamped, key=lambda pair: pair[0].unix_s)
    groups = [list(group) for _, group in groupby(stamped, key=lambda pair: pair[0].unix_s)]
    starts_s = [group[0][0].unix_s for group in groups]
    steps_s = [b - a for a, b in pairwise(starts_s)] or [1.0]
    usual_step_s = median(steps_s)
    stills = []
    for group, step_s in zip(groups, [*steps_s, usual_step_s], strict=False):
        # Thumbnails and copies share their original's time, but not the pattern of its name.
        originals = [pair for pair in group if name_pattern(pair[1].name) == usual] or group[:1]
        for place, (stamp, path) in enumerate(originals):
            unix_s = stamp.unix_s + min(step_s, usual_step_s) * place / len(originals)
            stills.append(Still(path, unix_s - starts_s[0], unix_s, stamp.utc_offset_s))
    return stills


def name_pattern(name: str) -> str:
    """What the names in one series of pictures have in common."""
    return re.sub(r"\d+", "#", name.lower())
