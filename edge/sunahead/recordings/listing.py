"""Which files of a folder are frames, in what order, and when each was taken."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby, islice, pairwise
from pathlib import Path
from statistics import median

from sunahead.errors import UserError
from sunahead.recordings import stamps
from sunahead.recordings.folders import find_pictures, natural_order
from sunahead.recordings.name_times import TimedName, read_names
from sunahead.recordings.series import SeriesChoice, choose_series
from sunahead.report import Reference

MAX_PICTURES = 1_000_000
"""Listing them takes up to 1.5 kB each."""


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


def list_pictures(folder: Path, pattern: str) -> Listing:
    names = list(islice(find_pictures(folder, pattern), MAX_PICTURES + 1))
    if len(names) > MAX_PICTURES:
        raise UserError(
            f"{folder} holds more than {MAX_PICTURES:,} pictures. "
            "Give the folder of one day or month."
        )
    names.sort(key=natural_order)
    reading = read_names(folder, names) if names else None
    if reading and not _varies(reading.pictures):
        reading = None
    if not (reading and reading.is_certain):
        pictures = _times_in_exif(folder, names)
        if 2 * len(pictures) >= len(names) and _varies(pictures):
            return _timed(folder, names, pictures, "EXIF", None)
    if reading is None:
        return _untimed(folder, names)
    source = "the file names"
    if reading.name_format not in (stamps.ISO_ORDER, stamps.TIME_OF_DAY):
        source += f", read as {reading.name_format.label}"
    return _timed(folder, names, reading.pictures, source, reading.warning)


def _varies(pictures: list[TimedName]) -> bool:
    """Pictures that all claim the same time have not been given their own."""
    return len(pictures) == 1 or len({picture.stamp for picture in pictures}) > 1


def _times_in_exif(folder: Path, names: list[str]) -> list[TimedName]:
    found = ((name, stamps.stamp_in_exif(folder / name)) for name in names)
    return [TimedName(name, stamp, name) for name, stamp in found if stamp]


def _timed(
    folder: Path, names: list[str], pictures: list[TimedName], source: str, warning: str | None
) -> Listing:
    choice = choose_series(folder, _with_one_zone(pictures))
    kept = _without_bursts([picture for series in choice.kept for picture in series])
    shared = len(kept) - len({picture.stamp.unix_s for picture in kept})
    spread = f"{shared} picture(s) have the time of another, and were spread out evenly."
    alternatives = [series for series in choice.left_out if 2 * len(series) >= len(choice.kept[0])]
    warnings = [
        warning,
        *_series_warnings(SeriesChoice(choice.kept, alternatives)),
        _unused_pictures_warning(
            names, [p.name for series in (kept, *alternatives) for p in series]
        ),
        spread if shared else None,
    ]
    return Listing(_in_time_order(folder, kept), source, tuple(filter(None, warnings)))


def _without_bursts(pictures: list[TimedName]) -> list[TimedName]:
    """One picture for each time, unless the names are too coarse for the camera's rate."""
    firsts = {picture.stamp.unix_s: picture for picture in reversed(pictures)}
    step_s = median([b - a for a, b in pairwise(sorted(firsts))] or [1.0])
    is_coarse = step_s <= 1 or (step_s == 60 and all(time_s % 60 == 0 for time_s in firsts))
    return pictures if is_coarse else list(firsts.values())


def _untimed(folder: Path, names: list[str]) -> Listing:
    by_folder = defaultdict(list)
    for name in names:
        by_folder[name.rpartition("/")[0]].append(name)
    full = [place for place, inside in by_folder.items() if len(inside) > 2] or list(by_folder)
    if len(full) > 1 and "" not in full:
        raise UserError(
            f"The pictures in {folder} have no time in their names or EXIF data, and lie in "
            f"{len(full)} folders. Give one of them, such as {folder / full[0]}."
        )
    kept = by_folder[min(full, default="")]
    numbered = [name for name in kept if re.search(r"\d[^/]*$", name)]
    if 2 * len(numbered) > len(kept):
        kept = numbered
    stills = [Still(folder / name, float(index), float(index)) for index, name in enumerate(kept)]
    return Listing(stills, None, tuple(filter(None, [_unused_pictures_warning(names, kept)])))


def _unused_pictures_warning(names: list[str], used: list[str]) -> str | None:
    if len(names) == len(used):
        return None
    unused = set(names).difference(used)
    return f"Ignored {len(unused)} picture(s) unlike the rest, such as {min(unused)}."


def _series_warnings(choice: SeriesChoice) -> list[str]:
    used, warnings = choice.kept[0][0].name, []
    if len(choice.kept) > 1:
        warnings.append(
            f"Joined {len(choice.kept)} series that follow each other in time, such as those of "
            f"{used} and {choice.kept[1][0].name}."
        )
    if choice.left_out:
        other = choice.left_out[0][0]
        pattern = other.rest.rpartition("/")[2]
        same_names = pattern == choice.kept[0][0].rest.rpartition("/")[2]
        cure = "its folder" if same_names or "*" not in pattern else f"'FOLDER/{pattern}'"
        warnings.append(
            f"{1 + len(choice.left_out)} series of pictures cover the same times. Using that of "
            f"{used}, and leaving out {sum(map(len, choice.left_out))} picture(s) such as "
            f"{other.name}. To use that series instead, give {cure} as the source."
        )
    return warnings


def _with_one_zone(pictures: list[TimedName]) -> list[TimedName]:
    """Believe a zone only if every name has one: a counter such as -0100 can look like it."""
    if len({picture.stamp.utc_offset_s is None for picture in pictures}) == 1:
        return pictures
    return [p._replace(stamp=replace(p.stamp, utc_offset_s=None)) for p in pictures]


def _in_time_order(folder: Path, pictures: list[TimedName]) -> list[Still]:
    """Pictures that share a time, as when names stop at the minute, are spread out evenly."""
    pictures.sort(key=lambda picture: picture.stamp.unix_s)
    starts_s = sorted({picture.stamp.unix_s for picture in pictures})
    steps_s = [b - a for a, b in pairwise(starts_s)] or [1.0]
    usual_step_s = median(steps_s)
    groups = (list(group) for _, group in groupby(pictures, key=lambda p: p.stamp.unix_s))
    stills = []
    for group, step_s in zip(groups, [*steps_s, usual_step_s], strict=False):
        for place, (name, stamp, _) in enumerate(group):
            unix_s = stamp.unix_s + min(step_s, usual_step_s) * place / len(group)
            stills.append(Still(folder / name, unix_s - starts_s[0], unix_s, stamp.utc_offset_s))
    return stills
