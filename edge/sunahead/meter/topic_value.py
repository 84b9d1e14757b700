"""One value on one MQTT topic: its newest message, and whether that is still valid."""

import json
import math
from collections import deque
from collections.abc import Callable
from statistics import median_low
from typing import Any, NamedTuple

from sunahead.config.reference_settings import MeterSettings, ValueSettings
from sunahead.meter.sample import NoField, NoSample, NotYet, NoValue

_GAPS_TO_WAIT = 2.5
_LONGEST_AGE_S = 600.0

_MAX_PAYLOAD_BYTES = 100_000
_NO_VALUE = ("", "unavailable", "unknown", "none", "null", "nan")
"""What Home Assistant, Victron and others publish for a device that they have lost."""


class _Message(NamedTuple):
    value: float | str | NoSample
    at_s: float | None
    """None if the broker had retained it, so that it may be of any age."""


class TopicValue:
    """paho's thread calls `on_message` and `clear`, and the event loop calls the rest."""

    def __init__(
        self,
        value: ValueSettings,
        meter: MeterSettings,
        clock: Callable[[], float],
        *,
        is_state: bool,
    ) -> None:
        """A state is sent only as it changes, so it may be of any age."""
        self.topic = str(value.topic)
        self.messages = 0
        """Those that held the value."""
        self.usual_gap_s = 0.0
        self._field = value.field
        self._meter = meter
        self._clock = clock
        self._is_state = is_state
        self._newest: _Message | None = None
        self._gaps_s: deque[float] = deque(maxlen=5)
        self._updated_s: float | None = None
        self._first_asked_s: float | None = None

    def on_message(self, payload: bytes, *, is_retained: bool) -> None:
        now_s = None if is_retained else self._clock()
        try:
            value = _parse_payload(payload, self.topic, self._field)
        except NoField as fault:
            # A Shelly sends only the fields that have changed, so the last value is kept.
            last = self._newest
            is_kept = last and (last.at_s is not None or self._is_state)
            self._newest = _Message(last.value if last and is_kept else fault, now_s)
        except NoSample as fault:
            self._newest = _Message(fault, now_s)
        else:
            self._note_update(now_s)
            self._newest = _Message(value, now_s)
            self.messages += 1

    def clear(self) -> None:
        self._newest = self._updated_s = None

    def current(self) -> float | str:
        now_s, newest, max_age_s = self._clock(), self._newest, self._max_age_s
        if self._first_asked_s is None:
            self._first_asked_s = now_s
        kind = NotYet if now_s - self._first_asked_s <= max_age_s else NoSample
        if newest is None:
            cure = ", and publish it as retained" if self._is_state else ""
            raise kind(f"nothing has come on {self.topic}. Check its spelling{cure}")
        if not self._is_state and newest.at_s is None:
            raise kind(f"{self.topic} has only a retained value. Check what publishes it")
        if not self._is_state and now_s - (newest.at_s or 0) > max_age_s:
            raise NoSample(
                f"{self.topic} has been silent for over {max_age_s:.0f} s. "
                "Check what publishes it, or raise reference.max_age_s"
            )
        if isinstance(newest.value, NoSample):
            # A new exception each time, or one traceback would grow with every poll.
            fault = kind if isinstance(newest.value, NoField) else type(newest.value)
            raise fault(str(newest.value))
        return newest.value

    @property
    def _max_age_s(self) -> float:
        if "max_age_s" in self._meter.model_fields_set:
            return self._meter.max_age_s
        return min(max(self._meter.max_age_s, _GAPS_TO_WAIT * self.usual_gap_s), _LONGEST_AGE_S)

    def _note_update(self, now_s: float | None) -> None:
        if now_s is not None and self._updated_s is not None:
            self._gaps_s.append(now_s - self._updated_s)
            self.usual_gap_s = median_low(self._gaps_s)
        self._updated_s = now_s


def _parse_payload(payload: bytes, topic: str, field: str | None) -> float | str:
    """A number, or else a word in lower case."""
    if len(payload) > _MAX_PAYLOAD_BYTES:
        raise NoSample(f"{topic} holds over {_MAX_PAYLOAD_BYTES // 1000} kB. Check reference.topic")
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
