"""The SunSpec chain: marker, model 1, model 302, our vendor model, end.

The vendor model repeats registers 0 to 100, so it too fits one read.
"""

import struct
from typing import Any

from sunahead import __version__
from sunahead.outputs.identity import MANUFACTURER, MODEL, serial_number
from sunahead.outputs.registers.layout import NO_VALUE, Register
from sunahead.outputs.registers.register_map import AGE, IRRADIANCE, OVERVIEW
from sunahead.outputs.registers.sources import now, power
from sunahead.outputs.snapshot import Reading
from sunahead.status import Flag, Status

VENDOR_MODEL_ID = 64900
"""From the vendors' range, but not registered with the SunSpec Alliance."""

_MARKER = [0x5375, 0x6E53]
_END = [0xFFFF, 0]
_NO_SIGNED_VALUE = _PAD = 0x8000

VENDOR_START = 40079
"""Where the copy of register 0 is."""
ADDRESSES = range(40000, VENDOR_START + len(OVERVIEW.addresses) + len(_END))
AGE_ADDRESS = VENDOR_START + AGE.address

_FLAGS, _MORE_FLAGS = 2, 39
_BITS = 15
"""SunSpec has a client ignore a bitfield whose top bit is set, so flag 15 takes a second one."""

_SIGNED = [register for register in OVERVIEW.registers if register.format.zero]
_MODEL_302 = (
    now(power(lambda p: p.ghi_w_m2.expected if p.ghi_w_m2 else None)),
    power(lambda p: p.poa_now_w_m2),
    power(lambda p: p.dhi_now_w_m2),
    power(lambda p: p.dni_now_w_m2),
)


def encode(reading: Reading, unit: int) -> list[int]:
    """The words at `ADDRESSES`."""
    return [
        *_MARKER,
        *_model(1, _common(unit)),
        *_model(302, _irradiance(reading)),
        *_model(VENDOR_MODEL_ID, _vendor(reading)),
        *_END,
    ]


def _model(model_id: int, words: list[int]) -> list[int]:
    return [model_id, len(words), *words]


def _common(unit: int) -> list[int]:
    texts = (MANUFACTURER, MODEL, "", __version__, serial_number())
    packed = struct.pack("32s32s16s16s32s", *(text.encode() for text in texts))
    return [*struct.unpack(">64H", packed), unit, _PAD]


def _irradiance(reading: Reading) -> list[int]:
    """GHI, POAI, DFI and DNI. The fifth point, "other", is not implemented."""
    values = (source(reading) for source in _MODEL_302)
    words = (IRRADIANCE.encode(None if value is None else float(value)) for value in values)
    return [*(word for (word,) in words), NO_VALUE]


def _vendor(reading: Reading) -> list[int]:
    words = OVERVIEW.encode(reading)
    words[_MORE_FLAGS], words[_FLAGS] = divmod(reading.flags, 1 << _BITS)
    # SunSpec scales but cannot shift, and has a signed type with a "no value" of its own.
    for register in _SIGNED:
        word = words[register.address]
        signed = _NO_SIGNED_VALUE if word == NO_VALUE else word - register.format.zero
        words[register.address] = signed & 0xFFFF
    return words


def model_definition() -> dict[str, Any]:
    """The vendor model in SunSpec's JSON form."""
    *scalars, series = OVERVIEW.registers
    points = {register.address: _point(register) for register in scalars}
    points[_FLAGS] |= _bitfield(first_flag=0)
    points[_MORE_FLAGS] |= _bitfield(first_flag=_BITS)
    fixed = {"type": "uint16", "size": 1, "mandatory": "M", "static": "S"}
    return {
        "id": VENDOR_MODEL_ID,
        "group": {
            "name": "sunahead_forecast",
            "label": "Sunshine forecast",
            "desc": "The share of direct sunlight (CSI) for the next ten minutes",
            "type": "group",
            "points": [
                {"name": "ID", "value": VENDOR_MODEL_ID, **fixed},
                {"name": "L", "value": len(OVERVIEW.addresses), **fixed},
                *(points[address] for address in sorted(points)),
            ],
            "groups": [
                {"name": "Lead", "type": "group", "count": series.count, "points": [_point(series)]}
            ],
        },
    }


def _point(register: Register) -> dict[str, Any]:
    form = register.format
    point: dict[str, Any] = {
        "name": register.name.title().replace("_", ""),
        "desc": register.meaning,
        "type": "int16" if form.zero else f"uint{16 * form.size}",
        "size": form.size,
    }
    if form.decimals:
        point["sf"] = -form.decimals
    if form.unit:
        point["units"] = form.unit.replace("²", "2").replace("°", "Degrees")
    if register.name == "status":
        codes = [{"name": status.name, "value": status.value} for status in Status]
        point |= {"type": "enum16", "symbols": codes}
    return point


def _bitfield(first_flag: int) -> dict[str, Any]:
    bits = {flag.name: flag.bit_length() - 1 - first_flag for flag in Flag}
    symbols = [{"name": name, "value": bit} for name, bit in bits.items() if 0 <= bit < _BITS]
    meaning = f"Flags {first_flag} to {first_flag + _BITS - 1}, from bit 0"
    return {"desc": meaning, "type": "bitfield16", "symbols": symbols}
