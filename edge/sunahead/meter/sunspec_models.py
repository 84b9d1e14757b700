"""Finding SunSpec models on an inverter, and where in them the points that we need lie.

Offsets count from a model's ID register, as in the SunSpec Alliance's model definitions.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum

from sunahead.config.reference_settings import WordType
from sunahead.meter.modbus_unit import ModbusUnit, decode_number, device_hint, register_count
from sunahead.meter.sample import DeviceFailure, NoSample, NotYet, RegisterRefused

_BASES = (40000, 0, 50000)
_MARKER = [0x5375, 0x6E53]
_END_IDS = (0xFFFF, 0)
_MAX_MODELS = 100
_BLANK_STATE = 7
"""What Fronius sends, after a row of zeros, when it has lost its inverter for a moment."""
_MOST_WORDS = 125
_LAST_READABLE_START = 0xFFFF - _MOST_WORDS


class ModelsMoved(NoSample):
    """A model is no longer where it was found, as after an update of the firmware."""


@dataclass(frozen=True)
class Point:
    offset: int
    type: WordType = "uint16"
    scale_offset: int | None = None

    @property
    def end(self) -> int:
        return max(self.offset + register_count(self.type), (self.scale_offset or 0) + 1)

    def value(self, words: Sequence[int], scale_words: Sequence[int]) -> float | None:
        """From the registers at its two offsets. None if the inverter does not implement it."""
        count = decode_number(words, self.type)
        if count is None or self.scale_offset is None:
            return count
        exponent = decode_number(scale_words, "int16")
        return None if exponent is None or abs(exponent) > 10 else count * 10**exponent


class OperatingState(IntEnum):
    OFF = 0
    SLEEPING = 1
    STARTING = 2
    TRACKING = 3
    THROTTLED = 4
    SHUTTING_DOWN = 5
    FAULT = 6
    STANDBY = 7


@dataclass(frozen=True)
class Output:
    power_w: Point
    dc_power_w: Point | None
    state: Point
    first_state: int
    """The code for `OperatingState.OFF`. The other states follow it in the same order."""


@dataclass(frozen=True)
class Limit:
    enabled: Point
    percent: Point


OUTPUTS = {
    **dict.fromkeys(
        (101, 102, 103), Output(Point(14, "int16", 15), Point(31, "int16", 32), Point(38), 1)
    ),
    **dict.fromkeys(
        (111, 112, 113), Output(Point(22, "float32"), Point(38, "float32"), Point(48), 1)
    ),
    701: Output(Point(10, "int16", 116), None, Point(4), 0),
}
LIMITS = {
    123: Limit(Point(9), Point(5, scale_offset=23)),
    704: Limit(Point(14), Point(15, scale_offset=54)),
}
RATINGS_W = (
    # The installer's setting comes before the nameplate, since limits are a share of it.
    (121, Point(2, scale_offset=22)),
    (702, Point(26, scale_offset=45)),
    (702, Point(2, scale_offset=45)),
    (120, Point(3, scale_offset=4)),
)


class Models:
    """The chain of models on one device."""

    def __init__(self, unit: ModbusUnit, addresses: dict[int, int]) -> None:
        self._unit = unit
        self._addresses = addresses
        self._read_singly: set[int] = set()
        """The models that could not be read in one request."""

    @classmethod
    async def discover(cls, unit: ModbusUnit) -> "Models":
        address = await _find_marker(unit) + len(_MARKER)
        addresses: dict[int, int] = {}
        with suppress(RegisterRefused):  # Some devices end the chain with no end model.
            for _ in range(_MAX_MODELS):
                model_id, length = await unit.read(address, 2)
                if model_id in _END_IDS:
                    break
                addresses.setdefault(model_id, address)
                address += 2 + length
                if address > _LAST_READABLE_START:
                    break
        return cls(unit, addresses)

    def __contains__(self, model_id: int) -> bool:
        return model_id in self._addresses

    async def read(self, model_id: int, *points: Point) -> list[float | None]:
        """In one request, since an inverter may change a value and its scale factor together."""
        model = await self.words(model_id, max(p.end for p in points))
        is_blank = model_id in OUTPUTS and not any(model[2:-1]) and model[-1] == _BLANK_STATE
        if is_blank and self._unit.settings.skip_blank_frames:
            raise NotYet("it answers with zeros. Check the link from its data logger to it")
        return [p.value(model[p.offset :], model[p.scale_offset :]) for p in points]

    async def words(self, model_id: int, count: int) -> list[int]:
        """A model's first registers, in as few requests as Modbus allows."""
        address = self._addresses[model_id]
        words: list[int] = []
        while len(words) < count:
            size = min(count - len(words), _MOST_WORDS)
            words += await self._unit.read(address + len(words), size)
        if words[0] != model_id:
            raise ModelsMoved("its SunSpec models have moved")
        return words

    async def read_optional(self, model_id: int, *points: Point) -> list[float | None]:
        """A point that the inverter refuses is None, like one that it does not implement.

        Some SMA inverters refuse any request that spans one of their write-only registers, so
        after a refusal the points are asked for one by one.
        """
        if model_id not in self._read_singly:
            try:
                return await self.read(model_id, *points)
            except (RegisterRefused, DeviceFailure):
                self._read_singly.add(model_id)
        return [await self._read_point(self._addresses[model_id], point) for point in points]

    async def _read_point(self, model_address: int, point: Point) -> float | None:
        scale_words: Sequence[int] = ()
        try:
            words = await self._unit.read(model_address + point.offset, register_count(point.type))
            if point.scale_offset is not None:
                scale_words = await self._unit.read(model_address + point.scale_offset, 1)
        except (RegisterRefused, DeviceFailure):
            return None
        return point.value(words, scale_words)


async def _find_marker(unit: ModbusUnit) -> int:
    for base in _BASES:
        with suppress(RegisterRefused):
            if list(await unit.read(base, len(_MARKER))) == _MARKER:
                return base
    cure = "Enable SunSpec on it, or check reference.unit"
    raise NoSample(f"it has no SunSpec marker. {cure}{device_hint(unit.settings)}")
