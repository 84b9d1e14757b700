"""A hybrid inverter's PV power: the DC inputs of SunSpec model 160, less those of its battery."""

import re
import struct
from collections.abc import Sequence

from sunahead.meter.sample import NoSample
from sunahead.meter.sunspec_models import Models, Point

_MODEL = 160
_STORAGE_MODELS = (124, 713, 802)
_HEAD_WORDS, _INPUT_WORDS = 10, 20
_MOST_INPUTS = 64
_THROTTLED = 5
_BATTERY_NAME = re.compile(r"^st\s*(dis)?cha|batt|\bbat(?![a-z])|storage|charg", re.IGNORECASE)
"""Fronius calls the two directions of its battery StCha and StDisCha."""


def has_battery(models: Models) -> bool:
    """SolarEdge lists a storage model even if it has no battery, but seldom its DC inputs."""
    return _MODEL in models and any(model_id in models for model_id in _STORAGE_MODELS)


class DcInputs:
    def __init__(self, models: Models, numbers: Sequence[int]) -> None:
        self._models = models
        self._powers = [Point(_start(number) + 11, scale_offset=4) for number in numbers]
        self._states = [Point(_start(number) + 17) for number in numbers]
        self._most_readings = 0

    @classmethod
    async def discover(cls, models: Models, pv_inputs: Sequence[int]) -> "DcInputs":
        if _MODEL not in models:
            raise NoSample(
                "it lacks SunSpec model 160. Name it in reference.device, such as "
                "solaredge-hybrid, or give the register of its PV power as reference.address"
            )
        names = await _names(models)
        numbers = sorted({*pv_inputs}) or [n for n in names if not _BATTERY_NAME.search(names[n])]
        # Some put the battery on an input like any other, and others do not list it at all.
        is_unclear = not pv_inputs and has_battery(models) and len(numbers) == len(names)
        if is_unclear or not numbers or not names.keys() >= {*numbers}:
            listing = ", ".join(f"{number} ({name!r})" for number, name in names.items())
            raise NoSample(
                f"its DC inputs are {listing or 'not listed'}. "
                "Give the numbers of those with panels as reference.pv_inputs"
            )
        return cls(models, numbers)

    async def read(self) -> tuple[float, bool]:
        """Their power in W, and whether it may be less than the panels could give."""
        values = await self._models.read(_MODEL, *self._powers, *self._states)
        powers_w = [power_w for power_w in values[: len(self._powers)] if power_w is not None]
        # An unused input never has a reading. One that loses its reading must not look like shade.
        self._most_readings = max(self._most_readings, len(powers_w))
        is_short = len(powers_w) < self._most_readings
        return sum(powers_w, 0.0), is_short or _THROTTLED in values[len(self._powers) :]


async def _names(models: Models) -> dict[int, str]:
    _, length = await models.words(_MODEL, 2)
    count = min(max(2 + length - _HEAD_WORDS, 0) // _INPUT_WORDS, _MOST_INPUTS)
    words = await models.words(_MODEL, _start(count + 1))

    def name(number: int) -> str:
        text = struct.pack(">8H", *words[_start(number) + 1 :][:8])
        return text.partition(b"\0")[0].decode("ascii", "replace").strip()

    return {number: name(number) for number in range(1, count + 1)}


def _start(number: int) -> int:
    return _HEAD_WORDS + _INPUT_WORDS * (number - 1)
