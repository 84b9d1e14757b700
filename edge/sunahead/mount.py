"""Noticing, after a restart, that what was saved belongs to a camera that has since moved."""

from dataclasses import astuple

import numpy as np

from sunahead.arrays import Array, State
from sunahead.learned import fits
from sunahead.report import Point
from sunahead.sky.fisheye import same_horizon
from sunahead.sky.lens import Horizon, Lens

_DAY_S = 86400.0
# Generous bounds, in picture fractions, for a lens as narrow as 50°.
_SUN_DRIFT_PER_S = 1.2e-4
_SUN_DRIFT_PER_DAY = 0.01
_SLACK = 0.04


class Mount:
    """The lens, and where the sun was last seen through it."""

    def __init__(self) -> None:
        self._lens: Array = np.zeros(4)  # aspect, then the horizon; radius 0 for a plain lens
        self._sighting: Array = np.zeros(3)  # Unix time, x, y
        self._saved_sighting: Array | None = None

    def takes(self, lens: Lens) -> bool:
        """Note the lens in use; False if another was known before."""
        aspect, *circle = self._lens.tolist()
        known = Horizon(*circle) if circle[-1] else None
        self._lens = np.array(
            [lens.aspect, *(astuple(lens.horizon) if lens.horizon else (0, 0, 0))]
        )
        return not aspect or (
            abs(aspect - lens.aspect) < 0.01 and same_horizon(known, lens.horizon)
        )

    def expects_sun(self, unix_s: float, position: Point) -> bool:
        """Note a sighting; False if it cannot follow from the saved one."""
        saved, self._saved_sighting = self._saved_sighting, None
        self._sighting = np.array([unix_s, *position])
        if saved is None or not saved[0]:
            return True
        days = round((unix_s - saved[0]) / _DAY_S)
        rest_s = unix_s - saved[0] - days * _DAY_S
        reach = _SLACK + abs(days) * _SUN_DRIFT_PER_DAY + abs(rest_s) * _SUN_DRIFT_PER_S
        return bool(np.hypot(*(saved[1:] - position)) <= reach)

    def state(self) -> State:
        return {"lens": self._lens, "sighting": self._sighting}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._lens = state["lens"]
            self._sighting = self._saved_sighting = state["sighting"]
