"""Where in a reading each register's value comes from."""

import math
from collections.abc import Callable

from sunahead.arrays import Series
from sunahead.outputs.registers.layout import Source
from sunahead.outputs.snapshot import LowestPower, Reading, lowest_power
from sunahead.report import Forecast, Power, Report


def report(pick: Callable[[Report], float | Series | None]) -> Source:
    return lambda reading: pick(reading.report) if reading.report else None


def forecast(pick: Callable[[Forecast], float | Series | None]) -> Source:
    return _while_usable(report(lambda r: pick(r.forecast) if r.forecast else None))


def clear_sky(pick: Callable[[Power], float | Series | None]) -> Source:
    """What geometry alone gives, which holds even where there is no forecast."""
    return report(lambda r: pick(r.power) if r.power else None)


def power(pick: Callable[[Power], float | Series | None]) -> Source:
    return _while_usable(clear_sky(pick))


def lowest(pick: Callable[[LowestPower], float | None]) -> Source:
    def source(reading: Reading) -> float | None:
        forecast_power = reading.report.power if reading.report else None
        return pick(lowest_power(forecast_power, reading.warning_window_s))

    return _while_usable(source)


def now(series: Source) -> Source:
    """Lead 0 of a series."""

    def source(reading: Reading) -> float | None:
        value = series(reading)
        return value if value is None or isinstance(value, int | float) else float(value[0])

    return source


def skill(lead_s: int) -> Source:
    return report(lambda r: r.skill.get(lead_s))


def cloud_speed_per_min(report: Report) -> float | None:
    velocity = _velocity_widths_per_s(report)
    return None if velocity is None else 60 * math.hypot(*velocity)


def cloud_from_picture_deg(report: Report) -> float | None:
    velocity = _velocity_widths_per_s(report)
    if velocity is None or velocity == (0, 0):
        return None
    rightward, downward = velocity
    return math.degrees(math.atan2(-rightward, downward))


def _velocity_widths_per_s(report: Report) -> tuple[float, float] | None:
    if report.wind is None:
        return None
    height, width = report.frame.pixels.shape[:2]
    rightward, downward = report.wind.velocity_per_s
    return rightward, downward * height / width


def _while_usable(source: Source) -> Source:
    return lambda reading: source(reading) if reading.status.usable else None
