"""A logger's CSV export as a stream of times and readings, both still text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress, islice
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from sunahead.errors import UserError
from sunahead.files.textfile import read_lines
from sunahead.recordings.written_times import has_date
from sunahead.recordings.zones import zone_named_in
from sunahead_hil.reference import header as headers
from sunahead_hil.reference.header import Quantity, clean, words
from sunahead_hil.reference.time_columns import find_time_columns
from sunahead_hil.terminal import with_progress

MAX_BYTES = 250_000_000
_SLOW_BYTES = 10_000_000
"""A file this large takes seconds to read."""
_PROGRESS_STEPS = 500
_MAX_TITLE_ROWS = 100
_SAMPLE_ROWS = 200
_MOST_SENSORS = 5000
_SENSORS_LISTED = 20

_Sensor = tuple[str, ...]


class LogRow(NamedTuple):
    line: int
    time: str
    cells: list[str]
    unit: str = ""
    """From a column of its own."""


class Table:
    def __init__(self, path: Path, column: str | None) -> None:
        """`column` is `NAME` or `QUANTITY=NAME`, where NAME is a column's or a sensor's."""
        self.path = path
        self._file = self._copy_of_pipe() if path.is_fifo() else path
        quantity, self.given_unit, name = headers.split_choice(column)
        top = list(islice(_lines(self._file), _MAX_TITLE_ROWS))
        self._line_bytes = sum(len(line) + 1 for line in top) / max(1, len(top))
        self.header = header = headers.find_header(path, top, name)
        sample = [list(map(clean, cells)) for _, cells in islice(self._cells(), _SAMPLE_ROWS)]
        times = find_time_columns(list(map(words, header.cells)), sample, header.place)
        if times is None:
            raise UserError(
                f"{path}:{header.line}: no column holds times. Give them as 2026-05-05T17:00:02."
            )
        self._times = times
        self.time_heading = self._heading(times.places)
        self.reading_heading = self._heading([header.place])
        self.zone_name = zone_named_in(self.time_heading) or headers.zone_in_titles(
            top[: header.line - 1], header.separator
        )
        self._sensor_places = [at for at in header.sensor_places if self._names_sensors(at, sample)]
        self._sensor, sensor_name = self._chosen_sensor()
        self.sensor_name = sensor_name or ""
        name = name or sensor_name or header.cells[header.place]
        if not (quantity := quantity or header.quantity or self._quantity_of(name)):
            raise UserError(
                f"Say what {name} measures: --column 'ghi={name}', or dni=, csi= or power=."
            )
        self.quantity: Quantity = quantity

    @property
    def has_sensors(self) -> bool:
        """Whether only some of the rows are read."""
        return self._sensor is not None

    def rows(self, *, show_progress: bool = False) -> Iterator[LogRow]:
        times, width, zone_place = self._times, len(self.header.cells), self._times.zone_place
        unit_places = self.header.unit_places if self.quantity == "ac_power" else []
        for line, cells in self._cells(show_progress):
            if self._sensor and self._sensor_in(cells) != self._sensor:
                continue
            time_cells = self._time_cells(cells)
            if not self._has_time(time_cells):
                continue
            if len(cells) > width and any(map(clean, cells[width:])):
                raise UserError(
                    f"{self.path}:{line}: this row has more cells than the header. If its numbers "
                    "have decimal commas, export the file with semicolons between the cells."
                )
            try:
                time = times.join(time_cells)
            except ValueError:
                raise self.not_a_time(line, " ".join(time_cells)) from None
            if zone_place is not None and zone_place < len(cells):
                zone = clean(cells[zone_place])
                time += f" {headers.hours_as_offset(zone) or zone}"
            yield LogRow(line, time, cells, _unit_in(cells, unit_places) if unit_places else "")

    def fault(self, line: int, cell: str, complaint: str) -> UserError:
        return UserError(f"{self.path}:{line}: {cell[:80]!r} {complaint}")

    def not_a_time(self, line: int, cell: str) -> UserError:
        return self.fault(
            line, cell, "is not a time like the rest. Write it as 2026-05-05T17:00:02."
        )

    def _quantity_of(self, name: str) -> Quantity | None:
        """Only power is told by its unit, since W/m² may be any kind of irradiance."""
        described = " ".join([name, self.reading_heading, *(self._sensor or ())])
        is_power = headers.quantity_named(described) == "ac_power"
        return headers.quantity_named(name) or ("ac_power" if is_power else None)

    def _copy_of_pipe(self) -> Path:
        """The table is read more than once."""
        self._copy = NamedTemporaryFile("w", encoding="utf-8")  # noqa: SIM115 (it goes with us)
        self._copy.writelines(f"{line}\n" for line in _lines(self.path))
        self._copy.flush()
        return Path(self._copy.name)

    def _cells(self, show_progress: bool = False) -> Iterator[tuple[int, list[str]]]:
        skipped, place = self.header.line, self.header.place
        body: Iterator[str] = (f"{line}\n" for line in islice(_lines(self._file), skipped, None))
        if show_progress and (size := self._file.stat().st_size) > _SLOW_BYTES:
            body = _with_progress(body, size / self._line_bytes, f"Reading {self.path.name}")
        reader = csv.reader(body, delimiter=self.header.separator, skipinitialspace=True)
        try:
            for cells in reader:
                if len(cells) > place:
                    yield skipped + reader.line_num, cells
        except csv.Error:
            raise UserError(
                f"{self.path}:{skipped + reader.line_num}: a quotation mark above here is never "
                "closed."
            ) from None

    def _time_cells(self, cells: list[str]) -> list[str]:
        return [clean(cells[at]) if at < len(cells) else "" for at in self._times.places]

    @staticmethod
    def _has_time(time_cells: list[str]) -> bool:
        """Rows of units, repeated headers and totals have none."""
        for cell in time_cells:
            if not cell[:1].isdigit() and (
                not has_date(cell) or re.match(r"#|\w+ \w+:? \d{4}-", cell)
            ):
                return False
        return True

    def _heading(self, places: list[int]) -> str:
        rows = (self.header.cells, self.header.units)
        return " ".join(row[at] for row in rows for at in places if at < len(row)).strip()

    def _names_sensors(self, place: int, sample: list[list[str]]) -> bool:
        """A column headed "Sensor" may just as well hold that sensor's readings."""
        cells = [row[place] for row in sample if place < len(row)]
        is_text = sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) > len(cells) / 2
        return is_text or bool(re.search("id$|station|channel", words(self.header.cells[place])))

    def _sensor_in(self, cells: list[str]) -> _Sensor:
        return tuple(clean(cells[at]) for at in self._sensor_places if at < len(cells))

    def _chosen_sensor(self) -> tuple[_Sensor | None, str | None]:
        """The sensor whose rows are to be read, and its name."""
        sensors, wanted = self._sensors(), self.header.sensor
        names = {sensor: _name_among(sensor, sensors) for sensor in sensors}
        if wanted is None and len(sensors) <= 1:
            return None, next(iter(names.values()), None)
        chosen = [s for s in sensors if wanted and words(wanted) in map(words, (names[s], *s))]
        if len(chosen) == 1:
            return chosen[0], wanted
        lack = f"has no column or single sensor named {wanted!r}" if wanted else "mixes sensors"
        if not sensors:
            raise UserError(f"{self.path} {lack}. Check --column against the file.")
        # The likeliest come first, since the list may be cut short.
        listed = sorted(names.values(), key=lambda name: not headers.quantity_named(name))
        listed.sort(key=lambda name: not re.search("radia|ghi|dni|global", name))
        kind = "power" if headers.quantity_named(listed[0]) == "ac_power" else "ghi"
        more = ", ..." if len(listed) > _SENSORS_LISTED else ""
        raise UserError(
            f"{self.path} {lack}. It holds: {', '.join(listed[:_SENSORS_LISTED])}{more}. "
            f"Choose one, and say what it measures: --column '{kind}={listed[0]}'."
        )

    def _sensors(self) -> list[_Sensor]:
        rows = Counter[_Sensor]()
        for _, cells in self._cells() if self._sensor_places else ():
            if self._has_time(self._time_cells(cells)):
                rows[self._sensor_in(cells)] += 1
                if len(rows) > _MOST_SENSORS:
                    break
        # A name that no two rows share is a picture's, or the like.
        return list(rows) if rows.total() > len(rows) else []


def _lines(path: Path) -> Iterator[str]:
    return read_lines(path, MAX_BYTES, is_log=True)


def _with_progress(lines: Iterator[str], about_count: float, doing: str) -> Iterator[str]:
    size = 1 + int(about_count / _PROGRESS_STEPS)
    batches = iter(lambda: list(islice(lines, size)), [])
    return chain.from_iterable(with_progress(batches, doing, _PROGRESS_STEPS))


def _unit_in(cells: list[str], places: list[int]) -> str:
    labels = (cells[at].strip() for at in places if at < len(cells))
    return next((label for label in labels if re.fullmatch("[kM]?Wh?", label)), "")


def _name_among(sensor: _Sensor, sensors: list[_Sensor]) -> str:
    """Only the cells that tell it from the others."""
    differs = (
        any(other[at : at + 1] != (cell,) for other in sensors) for at, cell in enumerate(sensor)
    )
    return " ".join(compress(sensor, differs)) or " ".join(sensor)
