"""Numbers as other devices store them in registers."""

import math
from collections.abc import Sequence

from pymodbus.client.mixin import ModbusClientMixin

from sunahead.config.reference_settings import WordType

_USUAL_NO_VALUE: dict[WordType, Sequence[int]] = {
    "uint16": [0xFFFF],
    "int16": [0x8000],
    "uint32": [0xFFFF_FFFF],
    "int32": [0x8000_0000, 0x7FFF_FFFF],
    "float32": [0xFF7F_FFFF, 0x7F7F_FFFF],
}


def size_of(kind: WordType) -> int:
    return int(ModbusClientMixin.DATATYPE[kind.upper()].value[1])


def number(
    words: Sequence[int],
    kind: WordType,
    *,
    low_word_first: bool = False,
    no_value: Sequence[int] = (),
) -> float | None:
    """The number that `words` begins with, or None if the device has none."""

    def read_as(name: str) -> float:
        value = ModbusClientMixin.convert_from_registers(
            list(words[: size_of(kind)]),
            ModbusClientMixin.DATATYPE[name.upper()],
            "little" if low_word_first else "big",
        )
        assert isinstance(value, int | float)
        return float(value)

    value, code = read_as(kind), read_as(f"uint{16 * size_of(kind)}")
    is_missing = code in (no_value or _USUAL_NO_VALUE[kind]) or value in no_value
    return None if is_missing or not math.isfinite(value) else value
