"""The numbers in a logger's column, in any country's spelling."""

import math
import re

import numpy as np

from sunahead.arrays import Array
from sunahead_hil.reference.table import Column, Quantity

_NO_READING = re.compile(r"|[-–—?*.]+|#.*|[-+]?(nan|inf)|n\W?[av]\W?|null|none|missing|error", re.I)
_UNIT = re.compile(r"\s*(%|k?W\W?m\S*)$", re.IGNORECASE)
_PLAUSIBLE = {"csi": (-0.2, 2.0), "dni": (-50.0, 1500.0), "ghi": (-50.0, 2000.0)}


def parse_readings(column: Column, quantity: Quantity) -> Array:
    """CSI or W/m². NaN stands for an empty cell, and for a logger's error code such as -9999."""
    scale = _scale(column.heading)
    cells = [re.sub(r"[\s'’]", "", _UNIT.sub("", cell)).replace("−", "-") for cell in column.cells]
    grouping = "" if quantity == "csi" or scale != 1 else _thousands_mark(cells)
    values = np.full(len(cells), math.nan)
    for index, cell in enumerate(cells):
        if _NO_READING.fullmatch(cell):
            continue
        try:
            values[index] = _number(cell, grouping) * _scale(column.cells[index], scale)
        except ValueError:
            raise column.fault(index, "is not a number. Correct it or leave it empty.") from None
    low, high = _PLAUSIBLE[quantity]
    too_high = (values > high) & (values < 6999)
    if too_high.sum() > 0.1 * len(values):
        unit = "CSI runs from 0 to 1; if these are percent, add % to the heading."
        unit = unit if quantity == "csi" else "Give irradiance in W/m²."
        raise column.fault(int(too_high.argmax()), f"is too high. {unit}")
    return np.where((values >= low) & (values <= high), values, math.nan)


def _scale(text: str, otherwise: float = 1.0) -> float:
    return 0.01 if "%" in text else 1000.0 if "kw" in text.lower() else otherwise


def _thousands_mark(cells: list[str]) -> str:
    """In irradiance, a mark groups thousands if it only ever comes after a leading 1."""
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell and not cell.startswith("-")]
        if marked and all(re.match(rf"1[{mark}]\d{{3}}(?!\d)", cell) for cell in marked):
            return mark
    return ""


def _number(cell: str, grouping: str) -> float:
    if "," in cell and "." in cell:
        grouping = min(",.", key=cell.index)
    return float(cell.replace(grouping, "").replace(",", "."))
