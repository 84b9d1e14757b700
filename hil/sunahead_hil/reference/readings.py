"""The numbers in a logger's column, in any country's spelling."""

import math
import re
from array import array

import numpy as np

from sunahead.arrays import Array
from sunahead_hil.reference.rows import Row, Table

_NO_READING = re.compile(
    r"|[-–—?*.]+|#.*|[-+]?(nan|inf)|n\W?[av]\W?|null|none|missing|error|unavailable|unknown"
    r"|undefined|offline|invalid|no_?data",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\s*(%|k?W\W?m\S*)$", re.IGNORECASE)
_PLAUSIBLE = {"csi": (-0.2, 2.0), "dni": (-50.0, 1500.0), "ghi": (-50.0, 2000.0)}
_SMALLEST_ERROR_CODE = 6999


class Readings:
    """Collects a column row by row, at a few bytes for each."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._scale = _scale(table.reading_heading)
        self._values = array("d")
        self._lines = array("I")
        # In irradiance, a mark groups thousands if it only ever comes after a leading 1.
        marks = ",." if table.quantity != "csi" and self._scale == 1 else ""
        self._maybe_thousands = {mark: array("I") for mark in marks}

    def add(self, row: Row) -> None:
        cell, scale = row.reading, self._scale
        if not cell.replace(".", "").isdigit():
            scale = _scale(cell, scale)
            cell = re.sub(r"[\s'’]", "", _UNIT.sub("", cell)).replace("−", "-")
        for mark in [mark for mark in self._maybe_thousands if mark in cell and cell[0] != "-"]:
            if re.fullmatch(rf"1[{mark}]\d{{3}}", cell) and scale == 1:
                self._maybe_thousands[mark].append(len(self._values))
            elif not re.match(rf"1[{mark}]\d{{3}}\D", cell):
                del self._maybe_thousands[mark]
        try:
            self._values.append(math.nan if _NO_READING.fullmatch(cell) else _number(cell) * scale)
        except ValueError:
            complaint = "is not a number. Correct it or leave it empty."
            raise self._table.fault(row.line, row.reading, complaint) from None
        self._lines.append(row.line)

    def values(self) -> Array:
        """CSI or W/m². NaN stands for an empty cell, and for an error code such as -9999."""
        values, quantity = np.array(self._values), self._table.quantity
        values[np.array(next(filter(None, self._maybe_thousands.values()), []), int)] *= 1000
        low, high = _PLAUSIBLE[quantity]
        too_high = (values > high) & (values < _SMALLEST_ERROR_CODE)
        if too_high.sum() > 0.1 * len(values):
            first = int(too_high.argmax())
            unit = "CSI runs from 0 to 1; if these are percent, add % to the heading."
            unit = unit if quantity == "csi" else "Give irradiance in W/m²."
            raise self._table.fault(
                self._lines[first], f"{values[first]:g}", f"is too high. {unit}"
            )
        values[(values < low) | (values > high)] = math.nan
        return values


def _scale(text: str, otherwise: float = 1.0) -> float:
    return 0.01 if "%" in text else 1000.0 if "kw" in text.lower() else otherwise


def _number(cell: str) -> float:
    if "," in cell and "." in cell:
        cell = cell.replace(min(",.", key=cell.index), "")
    return float(cell.replace(",", "."))
