"""A logger's export as times and readings. Only the rows near the recording are kept."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.errors import UserError
from sunahead.recordings.stamps import UNDATED_S, Stamp, day_of
from sunahead.recordings.written_times import TimeStyle, has_two_orders, parse_time
from sunahead.recordings.zones import zone_named_in
from sunahead.units import DAY_S
from sunahead_hil.reference.header import Quantity
from sunahead_hil.reference.readings import Readings
from sunahead_hil.reference.rows import LogRow, Table
from sunahead_hil.terminal import say

DateOrder: TypeAlias = Literal["dmy", "mdy"]

_MARGIN_S = 27 * 3600
"""The zones are not known yet, and any two differ by less than this."""


@dataclass(frozen=True)
class Log:
    name: str
    quantity: Quantity
    stamps: "list[Stamp] | PackedStamps"
    values: Array
    """CSI, W/m² or W; NaN where the logger had no reading."""
    zone: tzinfo | None = None
    """Of stamps that state none, if the user has given it."""
    zone_name: str | None = None
    """What the file itself calls that zone."""
    scale_in_doubt: bool = False
    """A power states no unit, or its 5,230 may be five thousand or five."""
    heading: str = ""

    @property
    def first(self) -> Stamp:
        return next(iter(self.stamps))


class PackedStamps:
    """A list of stamps in an eighth of the memory."""

    _NO_OFFSET = -(2**31)

    def __init__(self, has_date: bool) -> None:
        self.has_date = has_date
        self.clocks_s = array("d")
        self._offsets_s = array("i")

    def append(self, stamp: Stamp) -> None:
        self.clocks_s.append(stamp.clock_s)
        self._offsets_s.append(
            self._NO_OFFSET if stamp.utc_offset_s is None else stamp.utc_offset_s
        )

    def utc_offsets_s(self) -> Array:
        """NaN where a stamp states none."""
        offsets_s = np.frombuffer(self._offsets_s, np.intc)
        return np.where(offsets_s == self._NO_OFFSET, np.nan, offsets_s)

    def __iter__(self) -> Iterator[Stamp]:
        for clock_s, offset_s in zip(self.clocks_s, self._offsets_s, strict=True):
            yield Stamp(clock_s, self.has_date, None if offset_s == self._NO_OFFSET else offset_s)


class _Pass:
    """One reading of the file, with day and month in one order. The tables share their rows."""

    def __init__(
        self, tables: Sequence[Table], style: TimeStyle, span_s: tuple[float, float]
    ) -> None:
        table = tables[0]
        self.stamps = PackedStamps(has_date=True)
        self.readings = [Readings(each) for each in tables]
        self.unreadable: LogRow | None = None
        self.zone_name: str | None = None
        self.first_s, self.last_s = math.inf, -math.inf
        zoneless = None
        for number, row in enumerate(table.rows(show_progress=True)):
            try:
                stamp = parse_time(row.time, style)
            except ValueError:
                stamp = None
            if stamp and number == 0:
                self.stamps.has_date = stamp.has_date
            if stamp is None or stamp.has_date != self.stamps.has_date:
                self.unreadable = row
                return
            if stamp.clock_s < self.first_s:
                self.first_s = stamp.clock_s
            if stamp.clock_s > self.last_s:
                self.last_s = stamp.clock_s
            if not stamp.has_date or span_s[0] <= stamp.clock_s <= span_s[1]:
                self.stamps.append(stamp)
                for readings in self.readings:
                    readings.add(row)
                zoneless = row if stamp.utc_offset_s is None else zoneless
        if zoneless:
            self.zone_name = zone_named_in(zoneless.time) or table.zone_name

    def is_near(self, unix_s: float) -> bool:
        return any(abs(clock_s - unix_s) < DAY_S for clock_s in self.stamps.clocks_s)


def read_log(
    path: Path,
    column: str | None = None,
    order: DateOrder | None = None,
    near_unix_s: float | None = None,
    duration_s: float = math.inf,
) -> Log:
    """`near_unix_s` is when the recording begins, which can settle the order of day and month."""
    table = Table(path, column)
    _warn_of_alternatives(table)
    return _logs([table], order, near_unix_s, duration_s)[0]


def read_parts(path: Path, columns: Sequence[str], order: DateOrder | None = None) -> list[Log]:
    """The columns that are named. With none named, the total, or else each inverter's."""
    if not columns:
        table = Table(path, None)
        if len(table.header.parts) < 2:
            _warn_of_alternatives(table)
            return _logs([table], order)
        columns = [f"power={part}" for part in table.header.parts]
    tables = [Table(path, column) for column in dict.fromkeys(columns)]
    if any(table.has_sensors for table in tables):
        return [log for table in tables for log in _logs([table], order)]
    return _logs(tables, order)


def _warn_of_alternatives(table: Table) -> None:
    header = table.header
    if header.alternatives:
        part = ", which is only a part of the plant" * bool(header.parts)
        say(
            f"Warning: {table.path} has several columns of {_label(table.quantity)}. Using "
            f"{header.cells[header.place]!r}{part}; --column can name another, such as "
            f"{header.alternatives[0]!r}."
        )


def _logs(
    tables: Sequence[Table],
    order: DateOrder | None,
    near_unix_s: float | None = None,
    duration_s: float = math.inf,
) -> list[Log]:
    path = tables[0].path
    span_s = (-math.inf, math.inf)
    if near_unix_s is not None and near_unix_s > UNDATED_S and duration_s < math.inf:
        span_s = (near_unix_s - _MARGIN_S, near_unix_s + duration_s + _MARGIN_S)
    read = _read(tables, order or _order_in_heading(tables[0].time_heading), near_unix_s, span_s)
    if near_unix_s and read.last_s > read.first_s and not read.stamps.clocks_s:
        raise UserError(
            f"{path} runs from {day_of(read.first_s)} to {day_of(read.last_s)}, which misses the "
            f"frames; they begin on {day_of(near_unix_s)}. Check --start, --dates and the file."
        )
    logs = []
    for table, readings in zip(tables, read.readings, strict=True):
        values, heading = readings.values(), table.sensor_name or table.reading_heading
        if np.isfinite(values).sum() < 2:
            raise UserError(f"{path} has fewer than two readings under {table.reading_heading!r}.")
        _check_repeats(path, np.frombuffer(read.stamps.clocks_s), values)
        about = read.zone_name, readings.scale_in_doubt, heading
        logs.append(Log(str(path), table.quantity, read.stamps, values, None, *about))
    return logs


def _label(quantity: Quantity) -> str:
    return "power" if quantity == "ac_power" else quantity.upper()


def _order_in_heading(heading: str) -> DateOrder | None:
    if re.search("dd.mm.yy", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search("mm.dd.yy", heading, re.IGNORECASE) else None


def _read(
    tables: Sequence[Table],
    order: DateOrder | None,
    near_unix_s: float | None,
    span_s: tuple[float, float],
) -> _Pass:
    table = tables[0]
    firsts = list(islice(table.rows(), 2))
    counts_seconds = False
    with suppress(ValueError, IndexError):
        counts_seconds = abs(float(firsts[1].time) - float(firsts[0].time)) >= 0.1
    is_ambiguous = order is None and any(has_two_orders(row.time) for row in firsts)
    orders = (False, True) if is_ambiguous else (order == "dmy",)
    passes = [_Pass(tables, TimeStyle(day_first, counts_seconds), span_s) for day_first in orders]
    if not (whole := [each for each in passes if each.unreadable is None]):
        row = max(filter(None, (each.unreadable for each in passes)))
        raise table.not_a_time(row.line, row.time)
    if (
        len(whole) == 1
        or len({(each.first_s, each.last_s, each.stamps.clocks_s.tobytes()) for each in whole}) == 1
    ):
        return whole[0]
    near = [each for each in whole if near_unix_s is not None and each.is_near(near_unix_s)]
    if len(near) == 1:
        return near[0]
    complaint = "could have the day or the month first. Add --dates dmy or --dates mdy."
    raise table.fault(firsts[0].line, firsts[0].time, complaint)


def _check_repeats(path: Path, clocks_s: Array, values: Array) -> None:
    if (clocks_s[1:] > clocks_s[:-1]).all():
        return
    order = np.argsort(clocks_s, kind="stable")
    repeats = np.flatnonzero(np.diff(clocks_s[order]) == 0)
    if len(clocks_s) - len(repeats) < max(2, 0.45 * len(clocks_s)):
        raise UserError(
            f"{path} repeats most of its times, as when a spreadsheet drops the seconds or "
            "several sensors share a file. Export one sensor, with whole times."
        )
    differences = np.abs(values[order[repeats + 1]] - values[order[repeats]])
    if (differences > 0.2 * np.nanmax(np.abs(values))).sum() > len(values) / 5:
        raise UserError(
            f"{path} gives two quite different readings for most of its times, as when two "
            "sensors share a file. Export one sensor alone."
        )
