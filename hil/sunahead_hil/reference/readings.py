"""The numbers in a logger's column, in any country's spelling, and their units."""

import math
import re
from array import array

import numpy as np

from sunahead.arrays import Array
from sunahead_hil.reference.header import Quantity, clean
from sunahead_hil.reference.rows import LogRow, Table

_NO_READING = re.compile(
    r"|[-–—?*.]+|#.*|[-+]?(nan|inf)|n\W?[av]\W?|null|none|missing|error|unavailable|unknown"
    r"|undefined|offline|invalid|no_?data",
    re.IGNORECASE,
)
_PLAUSIBLE = {"csi": (-0.2, 2.0), "dni": (-50.0, 1500.0), "ghi": (-50.0, 2000.0)}
_SMALLEST_ERROR_CODE = 6999
_MOST_ERROR_CODES = 10
_POWER_ERROR_CODES = (-9999, -99999, -(2**31), 2**31 - 1, 2**31, 2**32 - 1)
_ERROR_CODE_DIGITS = 10
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,.])\d{3}")

_WATTS_IN = {"w": 1.0, "kw": 1e3, "mw": 1e6}
_LUX_PER_W_M2 = 126.7
"""What home weather stations take for daylight. The log's own clear sky then corrects it."""
_LUX_PER_FOOT_CANDLE = 10.764

_POWER = re.compile(r"(?<![a-z])([km]?w)(?:atts?|_?ac)?(?![a-z])", re.IGNORECASE)
_ENERGY = re.compile(r"(?<![a-z])[kmg]?wh(?![a-z])", re.IGNORECASE)
_LIGHT = re.compile(r"(?<![a-z])(k?)(lux|lx|fc)(?![a-z])", re.IGNORECASE)
_UNIT_AFTER_NUMBER = re.compile(r"\s*(%|k?W\W?m\S*|[km]?W|k?(lux|lx|fc))$", re.IGNORECASE)


class _Thousands:
    """Finds the cells such as 1,023 in which a mark groups thousands, and is no decimal mark."""

    def __init__(self) -> None:
        self._places = {",": array("I"), ".": array("I")}
        self.is_sure = False
        """Other cells are written in a way that only fits that reading."""

    def note(self, place: int, cell: str, may_group: bool) -> None:
        marks = re.findall("[,.]", cell)
        if may_group and _GROUPED.fullmatch(cell):
            self._places.get(marks[0], array("I")).append(place)
        elif marks and marks.count(marks[-1]) == 1:
            self._places.pop(marks[-1], None)
            self.is_sure = True
        elif re.fullmatch(r"-?[1-9]\d{0,2}", cell):
            self.is_sure = True
        elif may_group and re.fullmatch(r"-?\d{4,}", cell):
            self._places.clear()

    @property
    def decimal_mark(self) -> str | None:
        """Known once a mark cannot be one of thousands, and no cell is in doubt."""
        marks = [mark for mark in ".," if mark not in self._places]
        return marks[0] if marks and not any(self._places.values()) else None

    def places(self) -> Array:
        return np.array(next(filter(None, self._places.values()), []), int)


class Readings:
    """Collects a column row by row, at a few bytes for each."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._is_power = table.quantity == "ac_power"
        self._heading = table.reading_heading
        if self._is_power:
            self._heading = f"{table.sensor_name} {self._heading} {table.given_unit}"
        self._scale = _unit_scale(self._heading, table.quantity)
        self._has_unit = self._scale is not None
        self._values = array("d")
        self._lines = array("I")
        self._thousands = _Thousands()
        self._place = table.header.place
        self._mark = "."
        self._plain_scales: dict[str, float] = {}
        """By the row's unit. Once the decimal mark is known, plain numbers take a fast path."""

    def add(self, row: LogRow) -> None:
        cell = row.cells[self._place] if self._place < len(row.cells) else ""
        is_plain = cell.replace(self._mark, "", 1).isdecimal()
        if is_plain and len(cell) < _ERROR_CODE_DIGITS and row.unit in self._plain_scales:
            self._values.append(float(cell.replace(",", ".")) * self._plain_scales[row.unit])
        else:
            scale = self._add_any(row, clean(cell))
            if mark := self._thousands.decimal_mark:
                self._mark = mark
                if is_plain:
                    self._plain_scales[row.unit] = scale
        self._lines.append(row.line)

    def _add_any(self, row: LogRow, reading: str) -> float:
        """Gives the scale that it used."""
        cell, own_scale = reading, None
        if not cell.replace(".", "").isdigit():
            own_scale = _unit_scale(cell, self._table.quantity)
            cell = re.sub(r"[\s'’]", "", _UNIT_AFTER_NUMBER.sub("", cell)).replace("−", "-")
        scale = (
            self._power_scale(row, reading) if self._is_power else own_scale or self._scale
        ) or 1
        try:
            number = math.nan if _NO_READING.fullmatch(cell) else _number(cell)
        except ValueError:
            complaint = "is not a number. Correct it or leave it empty."
            raise self._table.fault(row.line, reading, complaint) from None
        if self._is_power and number in _POWER_ERROR_CODES:
            number = math.nan
        elif self._is_power and not math.isnan(number):
            # A program that picks each cell's unit has no need for thousands of kilowatts.
            self._thousands.note(len(self._values), cell, may_group=own_scale in (None, 1))
        elif number >= 0 and self._table.quantity != "csi":
            is_possible = 1000 * number * scale < _PLAUSIBLE["ghi"][1]
            self._thousands.note(len(self._values), cell, may_group=is_possible)
        self._values.append(number * scale)
        return scale

    @property
    def scale_in_doubt(self) -> bool:
        """Whether a power may be a thousand or a million times what `values` gives."""
        marks_in_doubt = len(self._thousands.places()) > 0 and not self._thousands.is_sure
        return self._is_power and (marks_in_doubt or not self._has_unit)

    def values(self) -> Array:
        """CSI, W/m² or W. NaN stands for an empty cell, and for an error code such as -9999."""
        values = np.array(self._values)
        if self._thousands.is_sure or not self._is_power:
            values[self._thousands.places()] *= 1000
        return values if self._is_power else self._plausible(values)

    def _plausible(self, values: Array) -> Array:
        low, high = _PLAUSIBLE[self._table.quantity]
        too_high = values > high
        if len(np.unique(values[values >= _SMALLEST_ERROR_CODE])) <= _MOST_ERROR_CODES:
            too_high &= values < _SMALLEST_ERROR_CODE
        if too_high.sum() > 0.1 * len(values):
            first = int(too_high.argmax())
            unit = "CSI runs from 0 to 1; if these are percent, add % to the heading."
            if self._table.quantity != "csi":
                unit = "Give irradiance in W/m²; if these are lux, add lux to the heading."
            raise self._table.fault(
                self._lines[first], f"{values[first]:g}", f"is too high. {unit}"
            )
        return np.where((values < low) | (values > high), math.nan, values)

    def _power_scale(self, row: LogRow, reading: str) -> float | None:
        """The cell's own unit comes first, since Grafana changes it from row to row."""
        table = self._table
        below = table.header.units[self._place]
        for text in (reading, table.given_unit, row.unit, below, self._heading):
            if _is_energy(text):
                complaint = "is energy, not power. Export the power, in W or kW."
                raise self._table.fault(row.line, text.strip(), complaint)
            if scale := _unit_scale(text, "ac_power"):
                self._has_unit = True
                return scale
        return None


def _number(cell: str) -> float:
    if "," in cell and "." in cell:
        cell = cell.replace(min(",.", key=cell.index), "")
    elif re.fullmatch(r"-?\d{1,3}([,.]\d{3}){2,}", cell):
        cell = re.sub("[,.]", "", cell)
    return float(cell.replace(",", "."))


def _unit_scale(text: str, quantity: Quantity) -> float | None:
    """What turns the unit that `text` names into CSI, W/m² or W. None if it names none."""
    if quantity == "ac_power":
        if not (units := _POWER.findall(text)):
            return None
        # Grafana writes a small power in milliwatts.
        return 1e-3 if units[-1] == "mW" else _WATTS_IN[units[-1].lower()]
    if quantity != "csi" and (light := _LIGHT.search(text)):
        lux = (1000 if light[1] else 1) * (_LUX_PER_FOOT_CANDLE if "f" in light[2].lower() else 1)
        return lux / _LUX_PER_W_M2
    return 0.01 if "%" in text else 1000.0 if "kw" in text.lower() else None


def _is_energy(text: str) -> bool:
    return bool(_ENERGY.search(text)) and not _POWER.search(text)
