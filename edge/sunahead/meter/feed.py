"""One value on one MQTT topic: its newest message, and whether that still counts."""

from collections import deque
from collections.abc import Callable
from statistics import median_low
from typing import NamedTuple

from sunahead.config.reference_settings import MeterSettings, ValueSettings
from sunahead.meter.faults import NoField, NoSample, NotYet
from sunahead.meter.payload import value_in

_GAPS_TO_WAIT = 2.5
_LONGEST_AGE_S = 600.0


class Heard(NamedTuple):
    value: float | str | NoSample
    at_s: float | None
    """None if the broker had retained it, so that it may be of any age."""


class Feed:
    """paho's thread calls `hear` and `forget`, and the event loop all else."""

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
        self._heard: Heard | None = None
        self._gaps_s: deque[float] = deque(maxlen=5)
        self._updated_s: float | None = None
        self._first_asked_s: float | None = None

    def hear(self, payload: bytes, *, is_retained: bool) -> None:
        now_s = None if is_retained else self._clock()
        try:
            value = value_in(payload, self.topic, self._field)
        except NoField as fault:
            # A Shelly sends only the fields that have changed, so the last value stands.
            last = self._heard
            stands = last and (last.at_s is not None or self._is_state)
            self._heard = Heard(last.value if last and stands else fault, now_s)
        except NoSample as fault:
            self._heard = Heard(fault, now_s)
        else:
            self._note_update(now_s)
            self._heard = Heard(value, now_s)
            self.messages += 1

    def forget(self) -> None:
        self._heard = self._updated_s = None

    def value(self) -> float | str:
        now_s, heard, max_age_s = self._clock(), self._heard, self._max_age_s
        if self._first_asked_s is None:
            self._first_asked_s = now_s
        kind = NotYet if now_s - self._first_asked_s <= max_age_s else NoSample
        if heard is None:
            cure = ", and publish it as retained" if self._is_state else ""
            raise kind(f"nothing has come on {self.topic}. Check its spelling{cure}")
        if not self._is_state and heard.at_s is None:
            raise kind(f"{self.topic} has only a retained value. Check what publishes it")
        if not self._is_state and now_s - (heard.at_s or 0) > max_age_s:
            raise NoSample(
                f"{self.topic} has been silent for over {max_age_s:.0f} s. "
                "Check what publishes it, or raise reference.max_age_s"
            )
        if isinstance(heard.value, NoSample):
            # A new exception each time, or one traceback would grow with every poll.
            fault = kind if isinstance(heard.value, NoField) else type(heard.value)
            raise fault(str(heard.value))
        return heard.value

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
