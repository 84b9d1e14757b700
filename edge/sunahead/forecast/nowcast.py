"""CSI now at the sun, and how it is changing."""

from dataclasses import dataclass

from sunahead.maths.trailing import Trail

_TREND_S = 10.0
_SLOWEST_STEP_S = 30.0  # slower frames show no trend


@dataclass(frozen=True)
class CsiNow:
    csi: float
    trend: float
    """Its change over the last seconds."""


class Nowcast:
    def __init__(self) -> None:
        self._readings = Trail(_TREND_S)

    def update(self, time_s: float, csi: float) -> CsiNow:
        readings = self._readings
        if readings and time_s - readings.times_s[-1] > _SLOWEST_STEP_S:
            readings.clear()
        readings.add(time_s, csi)
        return CsiNow(csi, csi - float(readings.at(time_s - _TREND_S)))
