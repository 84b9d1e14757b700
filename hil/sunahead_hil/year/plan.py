"""The two roofs, and what happens on them in each month."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from sunahead.config import Config
from sunahead_hil.simulator import Camera

YEAR = 2026
KWP, AC_LIMIT_KW = 10, 8
_CONFIGURED_KWP = 12  # A config is seldom right, and this gives the calibration something to learn.


@dataclass(frozen=True)
class Roof:
    latitude: float
    longitude: float
    timezone: str
    tilt_deg: float
    camera: Camera
    has_snow: bool
    days_of_month: Mapping[int, int] = field(default_factory=dict)
    """Those on which the clocks change or the moon is full. Other months have their 15th."""

    @property
    def azimuth_deg(self) -> float:
        return 180 if self.latitude > 0 else 0

    @property
    def config(self) -> Config:
        site = {"latitude": self.latitude, "longitude": self.longitude, "timezone": self.timezone}
        plant = {"kwp": _CONFIGURED_KWP, "ac_limit_kw": AC_LIMIT_KW, "tilt_deg": self.tilt_deg}
        return Config.model_validate({"site": site, "plant": plant})

    def date_in(self, month: int) -> date:
        """Month 13 is the next January."""
        return date(
            YEAR + (month - 1) // 12, (month - 1) % 12 + 1, self.days_of_month.get(month, 15)
        )


_FISHEYE = Camera((288, 288), "fisheye", obstacles=True, jpeg_quality=None)
_WIDE_LENS = Camera((288, 216), half_width=1.6, aim=-0.35j, obstacles=True, jpeg_quality=None)
ROOFS = {
    "north": Roof(52.0, 13.0, "Europe/Berlin", 35, _FISHEYE, True, {3: 29, 8: 28, 10: 25}),
    "south": Roof(-20.2, -70.1, "America/Santiago", 20, _WIDE_LENS, False, {4: 4, 8: 28, 9: 6}),
}


class Hours(NamedTuple):
    """Of mean solar time."""

    begin: float = 0.0
    end: float = 0.0

    def hold(self, hour: float) -> bool:
        return self.begin <= hour < self.end


_NEVER = Hours()


@dataclass(frozen=True)
class DayPlan:
    cover: float
    dew: Hours = _NEVER
    snow_on_dome: Hours = _NEVER
    snow_on_panels: Hours = _NEVER
    moonlit: Hours = _NEVER
    meter_silent: Hours = _NEVER
    power_cut: Hours = _NEVER
    late_clock: Hours = _NEVER
    """The clock stood still during the power cut, and is put right only after these hours."""


PLANS = {
    1: DayPlan(0.3),
    2: DayPlan(0.35),
    3: DayPlan(0.25, snow_on_dome=Hours(0, 9), snow_on_panels=Hours(0, 13)),
    4: DayPlan(0.3, dew=Hours(0, 8.5)),
    5: DayPlan(0.25, power_cut=Hours(9, 11), late_clock=Hours(11, 12.5)),
    6: DayPlan(0.35, meter_silent=Hours(0, 24)),
    7: DayPlan(0.0),
    8: DayPlan(
        0.25,
        moonlit=Hours(0, 2),
        dew=Hours(3, 8.5),
        power_cut=Hours(9.5, 10),
        late_clock=Hours(10, 11),
    ),
    9: DayPlan(0.5),
    10: DayPlan(0.25, dew=Hours(0, 9)),
    11: DayPlan(1.0, power_cut=Hours(10, 10.5), late_clock=Hours(10.5, 11)),
    12: DayPlan(0.3, snow_on_panels=Hours(0, 24)),
    13: DayPlan(0.3),
}
NEXT_JANUARY = 13
KNOCK = (8, 13.0)
"""The month and the hour."""
