"""Numbers as other devices store them in registers."""

import math
from collections.abc import Sequence

from pymodbus.client.mixin import ModbusClientMixin

from sunahead.config.reference_settings import WordType

_NO_VALUE = {"uint16": 0xFFFF, "int16": -0x8000, "uint32": 0xFFFF_FFFF, "int32": -0x8000_0000}
"""In SunSpec, and in most sensors. A float has NaN."""


def size_of(kind: WordType) -> int:
    return int(ModbusClientMixin.DATATYPE[kind.upper()].value[1])


def number(words: Sequence[int], kind: WordType, *, low_word_first: bool = False) -> float | None:
    """The number that `words` begins with, or None if the device has none."""
    value = ModbusClientMixin.convert_from_registers(
        list(words[: size_of(kind)]),
        ModbusClientMixin.DATATYPE[kind.upper()],
        "little" if low_word_first else "big",
    )
    assert isinstance(value, int | float)
    return float(value) if value != _NO_VALUE.get(kind) and math.isfinite(value) else None
