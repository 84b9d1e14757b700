"""Finds the header of a logger's CSV export, and the column of sunshine or power in it."""

import csv
import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Literal, TypeAlias

from sunahead.errors import UserError
from sunahead.recordings.written_times import has_date, has_time_of_day
from sunahead.recordings.zones import zone_named_in

Quantity: TypeAlias = Literal["csi", "dni", "ghi", "ac_power"]

_QUANTITIES: dict[Quantity, str] = {
    "csi": r"csi|clear sky index",
    "dni": r"dni|bni|direct|beam",
    "ghi": r"ghi|global\w*",
    "ac_power": r"\w*power|\w*leistung|puissance|poten[cz]i?a|vermogen|pac|production|generation"
    r"|erzeugung|[km]?w(atts?)?",
}
"""Best first."""
_NOT_THE_READING = (
    r"\b(std|stdev|sd|min|max|flag|qc|quality|temp|clear ?sky(?! index)|uv[abe]?|par|illuminance"
    r"|tilt\w*|poa|inclined|extraterrestrial|accumulated|direct horizontal|beam horizontal"
    r"|consum\w*|use|\w*verbrauch)\b"
)
_NOT_THE_OUTPUT = (
    r"\b(dc|pdc|mppt\d*|string\d*|l[123]|phase|grid|netz\w*|batter\w*|load|import\w*|export\w*"
    r"|feed\w*|reactive|blind\w*|apparent|schein\w*|factor|limit|rated|forecast|energy|today"
    r"|[km]?wh|[km]?w ?m ?2?|\w*radia\w*)\b"
)
"""Other powers and energies that an inverter's portal lists, and irradiance."""
_PART = r"\b(phs ?[abc]|(string|mppt|pv|charger|inverter|inv|wr|tracker|input) ?\d+)\b"
_TOTAL = r"\b(tot\w*|sum\w*|gesamt\w*|all|plant|system)\b"
_ENERGY = r"\b[kmg]?wh\b"
_UNIT_ALONE = r"[km]?w(atts?)?"
_SENSOR = (
    r"(entity|statistic|sensor|station|device|channel|series|tag|variable|parameter|metric)"
    r"( ?(id|name))?|name|field|measurement|topic"
)
_VALUE = r"state|value|val|reading|mean|wert|messwert"
_SEPARATORS = ";\t,|"


@dataclass(frozen=True)
class Header:
    line: int
    cells: list[str]
    separator: str
    place: int
    """Of the readings."""
    quantity: Quantity | None
    alternatives: list[str]
    """Other columns that seem to hold the same quantity."""
    sensor: str | None = None
    """The name that the user gave, if it is no column's and so must be a sensor's."""
    units: tuple[str, ...] = ()
    """For each column, what the further rows of the header say."""
    parts: tuple[str, ...] = ()
    """If the readings are of one inverter or phase and there is no total: all such columns."""

    @property
    def sensor_places(self) -> list[int]:
        """The columns that may say, row by row, which sensor was read."""
        return [at for at in _places(self.cells, _SENSOR) if at != self.place]

    @property
    def unit_places(self) -> list[int]:
        """Home Assistant names each of InfluxDB's measurements after its unit."""
        return _places(self.cells, "units?( of measurement)?|einheit|measurement|name")


def split_choice(column: str | None) -> tuple[Quantity | None, str, str | None]:
    """The quantity, unit and name in `NAME`, `QUANTITY=NAME` or `kw=NAME`."""
    prefix, equals, name = (column or "").partition("=")
    prefix = prefix.lower() if equals else ""
    if prefix == "power" or re.fullmatch(_UNIT_ALONE, prefix):
        return "ac_power", prefix, name
    for quantity in _QUANTITIES:
        if prefix == quantity:
            return quantity, "", name
    return None, "", column


def quantity_named(name: str) -> Quantity | None:
    for quantity, pattern in _QUANTITIES.items():
        if re.search(rf"\b({pattern})\b", words(name)):
            is_irradiance = re.search(r"\b(k?w ?m ?2?|\w*radia\w*)\b", words(name))
            return None if quantity == "ac_power" and is_irradiance else quantity
    return None


def find_header(path: Path, lines: list[str], name: str | None) -> Header:
    """A title can name the quantity too, so the header is the last such row above the data."""
    found = None
    for number, line in enumerate(lines, 1):
        separator = max(_SEPARATORS, key=lambda mark: len(_split(line, mark)))
        cells = _split(line.lstrip("#"), separator)
        numbers = [cell for cell in cells if re.match(r"[-+]?\d", cell)]
        if found and len(numbers) > 1:
            break
        if sum(map(bool, cells)) > 1 and not any(map(has_time_of_day, numbers)):
            header = _as_header(number, cells, separator, name)
            is_units = header and re.fullmatch(_UNIT_ALONE, words(cells[header.place]))
            found = found if found and is_units else header or found
    if found:
        found = replace(found, units=_units_below(found, lines))
        return _whole_plant(found) if found.quantity == "ac_power" and not name else found
    if not name and any(re.search(_ENERGY, words(line)) for line in lines):
        raise UserError(f"{path} holds energy, not power. Export the power, in W or kW.")
    if name:
        raise UserError(f"{path} has no column headed {name!r}. Check --column against the file.")
    raise UserError(
        f"{path} has no column headed csi, dni, ghi or power beside a column of times. Add a "
        "header such as time,csi, or name the column: --column 'ghi=Sensor 3', or power=."
    )


def zone_in_titles(lines: list[str], separator: str) -> str | None:
    """As in "Time zone: MST", or in a row of values under a row that holds "Time Zone"."""
    label = r"time ?zone|zeitzone|utc offset|\btz\b|\btime(stamp)?s? (are|is|in)\b"
    for line, below in zip(lines, [*lines[1:], ""], strict=False):
        cells, values = _split(line, separator), _split(below, separator)
        for at, cell in enumerate(cells):
            if found := re.search(label, cell.replace("_", " "), re.IGNORECASE):
                beside = cells[at + 1 : at + 2] + values[at : at + 1]
                for text in (cell[found.end() :], *beside):
                    if zone := zone_named_in(text) or hours_as_offset(text.strip(" :=")):
                        return zone
    return None


def hours_as_offset(text: str) -> str | None:
    """-7 or 5.5 as -07:00 or +05:30."""
    if re.fullmatch(r"[-+]\d\d?:?\d\d", text):
        return text
    if not re.fullmatch(r"[-+]?(1[0-4]|0?\d)(\.\d+)?", text):
        return None
    hours, minutes = divmod(round(60 * abs(float(text))), 60)
    return f"{'-' if text[0] == '-' else '+'}{hours:02d}:{minutes:02d}"


def clean(cell: str) -> str:
    """Spreadsheets mark a cell as text with an apostrophe, or as ="..."."""
    if cell.isdigit() and cell.isascii():
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u200b", "")
    return " ".join(cell.split()).removeprefix("=").strip("'\"")


def words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", clean(heading).casefold()))


def _as_header(line: int, cells: list[str], separator: str, name: str | None) -> Header | None:
    if name and (named := _places(cells, re.escape(words(name)))):
        exact = [at for at in named if cells[at] == name]
        return Header(line, cells, separator, (exact or named)[0], quantity_named(name), [])
    has_sensors = bool(_places(cells, _SENSOR))
    if name and not has_sensors:
        return None
    for quantity, pattern in _QUANTITIES.items():
        if places := _places(cells, _heading_of(quantity, pattern)):
            alternatives = [cells[at] for at in places[1:]]
            return Header(line, cells, separator, places[0], quantity, alternatives, name)
    if has_sensors and (places := _places(cells, _VALUE)):
        return Header(line, cells, separator, places[0], None, [], name)
    return None


def _units_below(header: Header, lines: list[str]) -> tuple[str, ...]:
    def is_heading(cells: list[str]) -> bool:
        return not any(has_date(cell) or has_time_of_day(cell) for cell in cells) and not any(
            re.fullmatch(r"[-+]?\d[\d.,]*", cell) for cell in cells[:1]
        )

    below = (_split(line.lstrip("#"), header.separator) for line in lines[header.line :])
    columns = zip_longest([""] * len(header.cells), *takewhile(is_heading, below), fillvalue="")
    return tuple(" ".join(c for c in cells if not re.match(r"[-+]?\d|$", c)) for cells in columns)


def _whole_plant(header: Header) -> Header:
    """Passes over energies, and over a part of the plant whose total has a column too."""
    cells, pattern = header.cells, _heading_of("ac_power", _QUANTITIES["ac_power"])
    headings = [f"{cell} {unit}" for cell, unit in zip(cells, header.units, strict=False)]
    powers = _places(headings, pattern)
    named = [at for at in _places(cells, pattern) if not re.search(_ENERGY, words(headings[at]))]
    if not named:
        return header
    stems = {at: re.sub(r"\d+|\b[a-c]\b", "#", words(cells[at])) for at in named}
    siblings = [at for at in named if stems[at] == stems[named[0]]]
    if len(siblings) < 2 and not re.search(_PART, words(cells[named[0]])):
        return replace(header, place=named[0], alternatives=[cells[at] for at in named[1:]])
    others = [at for at in powers if at not in siblings and not re.search(_PART, words(cells[at]))]
    totals = [at for at in others if re.search(_TOTAL, words(cells[at]))]
    totals += _places(cells, _TOTAL) + [at for at in others if at in named]
    if totals:
        alternatives = [cells[at] for at in named if at != totals[0]]
        return replace(header, place=totals[0], alternatives=alternatives)
    alternatives = [cells[at] for at in (*others, *named[1:])]
    return replace(
        header, place=named[0], alternatives=alternatives, parts=tuple(cells[at] for at in siblings)
    )


def _heading_of(quantity: Quantity, pattern: str) -> str:
    other = _NOT_THE_READING + f"|{_NOT_THE_OUTPUT}" * (quantity == "ac_power")
    return rf"(?!.*({other})).*\b({pattern})\b.*"


def _places(cells: list[str], pattern: str) -> list[int]:
    return [at for at, cell in enumerate(cells) if re.fullmatch(pattern, words(cell))]


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True), [])
    return [clean(cell) for cell in cells]
