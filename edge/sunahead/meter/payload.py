"""The value in an MQTT message: a bare number or word, or a field of a JSON object."""

import json
import math
from typing import Any

from sunahead.meter.faults import NoField, NoSample, NoValue

MAX_BYTES = 100_000
_NO_VALUE = ("", "unavailable", "unknown", "none", "null", "nan")
"""What Home Assistant, Victron and others publish for a device that they have lost."""


def value_in(payload: bytes, topic: str, field: str | None) -> float | str:
    """A number, or else a word in lower case."""
    if len(payload) > MAX_BYTES:
        raise NoSample(f"{topic} holds over {MAX_BYTES // 1000} kB. Check reference.topic")
    text = payload.decode("utf-8-sig", "replace")
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    if field and isinstance(value, dict | list):
        value = _field_of(value, field, topic)
    if isinstance(value, dict | list):
        raise NoSample(f"{topic} holds JSON with {_names(value)}. Name one in reference.field")
    found = number_or_word(str(value))
    if found in _NO_VALUE:
        raise NoValue(f"{topic} says that there is no value. Check what publishes it")
    return found


def number_or_word(text: str) -> float | str:
    word = text.strip().lower()
    try:
        number = float(int(word, 16) if word.startswith("0x") else word)
    except (ValueError, OverflowError):
        return word
    return number if math.isfinite(number) else word


def _field_of(value: Any, field: str, topic: str) -> Any:
    """A dot steps into an object or a list, unless it is part of a name."""
    steps = field.split(".")
    while steps:
        inner = _by_name(value)
        names = (".".join(steps[:count]) for count in range(len(steps), 0, -1))
        if (name := next((name for name in names if name in inner), None)) is None:
            raise NoField(f"{topic} has no {field}, but {_names(value)}. Check reference.field")
        value, steps = inner[name], steps[name.count(".") + 1 :]
    return value


def _by_name(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _names(value: Any) -> str:
    return ", ".join(map(repr, _by_name(value)))[:200] or "nothing"
