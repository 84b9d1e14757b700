"""Whether something other than the sky holds the plant down."""

import math
from dataclasses import dataclass

from sunahead.config.site_settings import PlantSettings
from sunahead.maths.trailing import RecentSeries
from sunahead.power.sun_history import CLEAR_CSI, SunHistory
from sunahead.report import ReadingCause, Reference

_RIPPLE = 0.02  # an inverter holds a limit more tightly than this
_NEAR_SET_LIMIT = 0.9
_SHORTFALL = 0.85
_LOAD_KEPT_S = 60.0
_LEAST_CLEAR_CHANGE = 0.07  # in clear-sky power, which would carry a free plant out of the ripple
_DIMMED_CSI, _FEWEST_DIMMED_READINGS = 0.6, 4
_SHORTEST_RUN_S, _FEWEST_RUNS = 40.0, 2


@dataclass
class FlatTop:
    """A level at which the plant has stood in the sun, and the evidence that it is a limit."""

    ac_w: float = math.nan
    since_s: float = math.nan
    lowest_clear_w: float = math.inf
    highest_clear_w: float = 0.0
    dimmed_readings: int = 0
    """Those that stood there too while the picture showed a cloud at the sun."""
    exact_runs: int = 0
    """How often the power has come to this very value, and stayed."""

    @property
    def is_limit(self) -> bool:
        return (
            self.highest_clear_w > (1 + _LEAST_CLEAR_CHANGE) * self.lowest_clear_w
            or self.dimmed_readings >= _FEWEST_DIMMED_READINGS
            or self.exact_runs >= _FEWEST_RUNS
        )


class CurtailmentDetector:
    def __init__(self, plant: PlantSettings) -> None:
        self._plant = plant
        self.flat_top = FlatTop()
        self._loads_w = RecentSeries(_LOAD_KEPT_S)
        """The last readings that were held back under a clear sun."""
        self._last_w, self._run_began_s = math.nan, math.inf

    def cause(
        self, time_s: float, sample: Reference, sun: SunHistory, seen_w: float, clear_w: float
    ) -> ReadingCause | None:
        """`seen_w` is what the picture shows, and `clear_w` the usual power under a clear sun."""
        ac_w = sample.value
        if abs(ac_w / self._plant.limit_w - 1) <= _RIPPLE:
            return ReadingCause.AC_LIMIT
        is_near_limit = sample.limit_w is not None and ac_w >= _NEAR_SET_LIMIT * sample.limit_w
        if sample.limited or is_near_limit:
            return ReadingCause.ANNOUNCED_LIMIT
        if self._plant.held_back:
            return (
                ReadingCause.DECLARED_LIMIT if self._is_short(time_s, ac_w, sun, seen_w) else None
            )
        return ReadingCause.LEARNED_LIMIT if self._is_flat(time_s, ac_w, sun, clear_w) else None

    def _is_short(self, time_s: float, ac_w: float, sun: SunHistory, seen_w: float) -> bool:
        """In shade the picture says little of the power, so it must also still meet the load."""
        is_short, loads_w = ac_w < _SHORTFALL * seen_w, self._loads_w
        if sun.is_clear and is_short:
            loads_w.add(time_s, ac_w)
        elif sun.is_clear:
            loads_w.clear()
        meets_load = bool(loads_w) and ac_w >= _NEAR_SET_LIMIT * max(loads_w.values)
        return is_short and (meets_load or (bool(sun) and sun.csi >= CLEAR_CSI))

    def _is_flat(self, time_s: float, ac_w: float, sun: SunHistory, clear_w: float) -> bool:
        """A level is known whenever the power returns to it, so shade does not end one."""
        top, is_changed, self._last_w = self.flat_top, ac_w != self._last_w, ac_w
        if is_changed:
            self._run_began_s = time_s
        is_at_top = abs(ac_w - top.ac_w) <= _RIPPLE * top.ac_w
        if not is_at_top and (sun.is_clear or not ac_w < top.ac_w):
            self.flat_top = FlatTop(ac_w, time_s)
        # A free plant has level stretches too, but not well below its usual power.
        elif is_at_top and ac_w < _NEAR_SET_LIMIT * clear_w:
            if sun.is_clear:
                top.lowest_clear_w = min(top.lowest_clear_w, clear_w)
                top.highest_clear_w = max(top.highest_clear_w, clear_w)
                if time_s - self._run_began_s >= _SHORTEST_RUN_S:
                    top.exact_runs = top.exact_runs + 1 if ac_w == top.ac_w else 1
                    top.ac_w, self._run_began_s = ac_w, math.inf
            elif top.highest_clear_w and is_changed and sun.highest_csi < _DIMMED_CSI:
                top.dimmed_readings += 1
        return is_at_top and top.is_limit
