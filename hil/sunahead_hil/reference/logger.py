"""A logger's export as times and readings."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.camera.stamps import DAY_S, Stamp
from sunahead.errors import UserError
from sunahead_hil.reference.readings import parse_readings
from sunahead_hil.reference.table import Column, Quantity, read_columns
from sunahead_hil.reference.times import Spelling, parse_time, zone_in_heading

DateOrder: TypeAlias = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class Log:
    name: str
    quantity: Quantity
    stamps: list[Stamp]
    values: Array
    """CSI or W/m²; NaN where the logger had no reading."""
    zone: tzinfo | None = None
    """Of stamps that state none, if the file says it."""


def read_log(
    path: Path,
    column: str | None = None,
    order: DateOrder | None = None,
    near_unix_s: float | None = None,
) -> Log:
    """`near_unix_s`, a time that the log should hold, can settle the order of day and month."""
    times, readings, quantity = read_columns(path, column)
    values = parse_readings(readings, quantity)
    if np.isfinite(values).sum() < 2:
        raise UserError(f"{path} has fewer than two readings under {readings.heading!r}.")
    stamps = _stamps(times, order or _order_in_heading(times.heading), near_unix_s)
    if len(set(stamps)) < max(2, 0.45 * len(stamps)):
        raise UserError(
            f"{path} repeats most of its times, as when a spreadsheet drops the seconds. "
            "Export it again with whole times."
        )
    return Log(str(path), quantity, stamps, values, zone_in_heading(times.heading))


def _order_in_heading(heading: str) -> DateOrder | None:
    if re.search("dd.mm.yy", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search("mm.dd.yy", heading, re.IGNORECASE) else None


def _stamps(times: Column, order: DateOrder | None, near_unix_s: float | None) -> list[Stamp]:
    counts_seconds = False
    with suppress(ValueError):
        counts_seconds = abs(float(times.cells[1]) - float(times.cells[0])) >= 0.1
    orders = (False, True) if order is None else (order == "dmy",)
    attempts = [_parse_while_valid(times, Spelling(first, counts_seconds)) for first in orders]
    whole = [stamps for stamps in attempts if len(stamps) == len(times.cells)]
    if not whole:
        complaint = "is not a time like the rest. Write it as 2026-05-05T17:00:02."
        raise times.fault(max(map(len, attempts)), complaint)
    if whole[0] == whole[-1]:
        return whole[0]
    if near_unix_s is not None:
        near = [s for s in whole if any(abs(stamp.unix_s - near_unix_s) < DAY_S for stamp in s)]
        if len(near) == 1:
            return near[0]
    raise times.fault(0, "could have the day or the month first. Add --dates dmy or --dates mdy.")


def _parse_while_valid(times: Column, spelling: Spelling) -> list[Stamp]:
    stamps: list[Stamp] = []
    for cell in times.cells:
        try:
            stamp = parse_time(cell, spelling)
        except ValueError:
            break
        if stamps and stamp.has_date != stamps[0].has_date:
            break
        stamps.append(stamp)
    return stamps
