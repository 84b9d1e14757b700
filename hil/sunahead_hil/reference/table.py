"""Find the times and the sunshine in a logger's CSV export, whatever surrounds them."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from sunahead.errors import UserError
from sunahead.textfile import read_text
from sunahead_hil.reference.times import has_date, has_time_of_day

Quantity: TypeAlias = Literal["csi", "dni", "ghi"]

_HEADINGS: dict[Quantity, str] = {
    "csi": r"csi|clear sky index",
    "dni": r"dni|bni|direct|beam",
    "ghi": r"ghi|global\w*",
}
"""Best first."""
_NOT_THE_READING = r"\b(std|stdev|sd|min|max|flag|qc|quality|temp|clear ?sky(?! index))\b"
_TIME_HEADING = r"\b(time\w*|date\w*|unix|epoch|utc|ts|t|zeit\w*|seconds)\b"
_CALENDAR = ("year", "month", "day", "hour", "minute")
_SEPARATORS = ";\t,|"
_MAX_BYTES = 100_000_000
_MAX_TITLE_ROWS = 100


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Column:
    path: Path
    heading: str
    lines: list[int]
    cells: list[str]

    def fault(self, index: int, complaint: str) -> UserError:
        return UserError(f"{self.path}:{self.lines[index]}: {self.cells[index]!r} {complaint}")


def read_columns(path: Path, heading: str | None = None) -> tuple[Column, Column, Quantity]:
    """The times, the readings, and what they measure. `heading` is `NAME` or `QUANTITY=NAME`."""
    quantity, name = _split_heading(heading)
    lines = read_text(path, _MAX_BYTES).split("\n")
    header, separator, place, found = _find_header(path, lines, name)
    if not (quantity := quantity or found):
        raise UserError(f"Say what {name} measures: --column 'ghi={name}', or dni= or csi=.")
    rows = [row for row in _rows(path, lines, separator, header.line) if len(row.cells) > place]
    places = _time_places(path, header, rows, place)
    below = " ".join(rows[0].cells[place : place + 1]) if rows else ""
    unit = "" if re.match(r"[-+.,\d]", below) else below
    # Rows of units, repeated headers and totals have no time.
    rows = [row for row in rows if _has_time(row, places)]
    for row in rows:
        if any(row.cells[len(header.cells) :]):
            raise UserError(
                f"{path}:{row.line}: this row has more cells than the header. If its numbers "
                "have decimal commas, export the file with semicolons between the cells."
            )
    numbers = [row.line for row in rows]
    form = "{:0>4}-{:0>2}-{:0>2} {}:{:0>2}" if len(places) > 2 else " ".join(["{}"] * len(places))
    form += ":{:0>2}" * (len(places) > len(_CALENDAR))
    times = [form.format(*(row.cells[at] for at in places)) for row in rows]
    readings = [row.cells[place] for row in rows]
    return (
        Column(path, " ".join(header.cells[at] for at in places), numbers, times),
        Column(path, f"{header.cells[place]} {unit}".strip(), numbers, readings),
        quantity,
    )


def _split_heading(heading: str | None) -> tuple[Quantity | None, str | None]:
    for quantity in _HEADINGS:
        if heading and heading.lower().startswith(f"{quantity}="):
            return quantity, heading.partition("=")[2]
    return None, heading


def _find_header(
    path: Path, lines: list[str], name: str | None
) -> tuple[Row, str, int, Quantity | None]:
    """A title can name the quantity too, so the header is the last such row above the data."""
    found = None
    for number, line in enumerate(lines[:_MAX_TITLE_ROWS], 1):
        separator = max(_SEPARATORS, key=lambda mark: len(_split(line, mark)))
        cells = _split(line.lstrip("#"), separator)
        if found and sum(bool(re.match(r"[-+]?\d", cell)) for cell in cells) > 1:
            break
        if sum(map(bool, cells)) > 1 and (column := _find_reading(cells, name)):
            found = (Row(number, cells), separator, *column)
    if found:
        return found
    if name:
        raise UserError(f"{path} has no column headed {name!r}. Check --column against the file.")
    raise UserError(
        f"{path} has no column headed csi, dni or ghi beside a column of times. "
        "Add a header such as time,csi, or name the column: --column 'ghi=Irradiance'."
    )


def _find_reading(cells: list[str], name: str | None) -> tuple[int, Quantity | None] | None:
    headings = [_words(cell) for cell in cells]
    places = [at for at, words in enumerate(headings) if name is None or words == _words(name)]
    for quantity, pattern in _HEADINGS.items():
        for at in places:
            wanted = name or not re.search(_NOT_THE_READING, headings[at])
            if wanted and re.search(rf"\b({pattern})\b", headings[at]):
                return at, quantity
    return (places[0], None) if name and places else None


def _time_places(path: Path, header: Row, rows: list[Row], reading: int) -> list[int]:
    """By what the cells hold where that shows it, since headings come in every language."""
    headings = [_words(cell) for cell in header.cells]
    if set(_CALENDAR) <= set(headings):
        return [headings.index(part) for part in (*_CALENDAR, "second") if part in headings]
    for _, cells in islice(rows, 20):
        others = [at for at in range(min(len(cells), len(headings))) if at != reading]
        dates = [at for at in others if has_date(cells[at])]
        if clocks := [at for at in others if has_time_of_day(cells[at])]:
            return [at for at in clocks if at in dates][:1] or dates[:1] + clocks[:1]
    for at, words in enumerate(headings):
        if at != reading and re.search(_TIME_HEADING, words):
            return [at]
    raise UserError(
        f"{path}:{header.line}: no column holds times. Give them as 2026-05-05T17:00:02."
    )


def _has_time(row: Row, places: list[int]) -> bool:
    cells = [row.cells[at] for at in places if at < len(row.cells)]
    return len(cells) == len(places) and all(
        re.match(r"\d", cell) or (has_date(cell) and not re.match(r"#|\w+ \w+:? \d{4}-", cell))
        for cell in cells
    )


def _rows(path: Path, lines: list[str], separator: str, skipped: int) -> Iterator[Row]:
    body = (f"{line}\n" for line in lines[skipped:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(skipped + reader.line_num, [_clean(cell) for cell in cells])
    except csv.Error:
        raise UserError(
            f"{path}:{skipped + reader.line_num}: a quotation mark above here is never closed."
        ) from None


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True), [])
    return [_clean(cell) for cell in cells]


def _clean(cell: str) -> str:
    """Spreadsheets mark a cell as text with an apostrophe, or as ="..."."""
    plain = unicodedata.normalize("NFKC", cell).replace("\u200b", "")
    return " ".join(plain.split()).removeprefix("=").strip("'\"")


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", heading.casefold()))
