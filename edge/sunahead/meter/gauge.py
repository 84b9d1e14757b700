"""Power or irradiance from one register or topic: its number, scaled and checked."""

from sunahead.config.reference_settings import Kind, MeterSettings
from sunahead.meter.channels import ReadValue
from sunahead.meter.faults import NoSample
from sunahead.report import Reference

# A thermopile reads a little below zero at night, and cloud edges can lift GHI above 1500.
_LOWEST_W_M2, _HIGHEST_W_M2 = -50, 2000
_MOST_W = 4e9
_STANDBY_W = 100.0


class Gauge:
    def __init__(self, read: ReadValue, settings: MeterSettings, kind: Kind) -> None:
        self._read = read
        self._scale = settings.scale
        self._kind = kind
        self._keys = "reference.scale"
        if not settings.topic:
            self._keys += ", reference.type and reference.low_word_first"
        self._peak_w = _STANDBY_W

    async def sample(self) -> Reference:
        count = await self._read()
        if isinstance(count, str):
            raise NoSample("it holds text. Publish a number with a decimal point and no unit")
        value = count * self._scale
        if self._kind == "ac_power":
            self._check_power(value)
        elif not _LOWEST_W_M2 <= value <= _HIGHEST_W_M2:
            raise NoSample(
                f"it reads outside {_LOWEST_W_M2} to {_HIGHEST_W_M2} W/m². Check {self._keys}"
            )
        return Reference(self._kind, max(0.0, value))

    def _check_power(self, power_w: float) -> None:
        if abs(power_w) > _MOST_W:
            raise NoSample(f"it reads more than any plant gives. Check {self._keys}")
        # A plant draws a little at night, but never more than it gives by day.
        if power_w < -self._peak_w:
            raise NoSample(
                "it reads far below zero. If it counts generation as negative, change the sign of "
                f"the scale. Otherwise check {self._keys}"
            )
        self._peak_w = max(self._peak_w, power_w)
