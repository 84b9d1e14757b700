"""Noticing that what was learned belongs to a camera that has since been moved or changed."""

from collections.abc import Callable
from dataclasses import astuple
from enum import IntEnum

import numpy as np

from sunahead.arrays import Array, State
from sunahead.maths.state import fits
from sunahead.report import Point
from sunahead.sky.fisheye import same_horizon
from sunahead.sky.lens import Horizon, Lens, same_aspect
from sunahead.sky.view import View
from sunahead.sun.almanac import DAY_S
from sunahead.sun.locator import SunFix

# Generous bounds, in picture fractions, for a lens as narrow as 50°.
_SUN_DRIFT_PER_S = 1.2e-4
_SUN_DRIFT_PER_DAY = 0.01
_SLACK = 0.04


class Move(IntEnum):
    """What gave the move away."""

    NONE = 0
    LENS = 1
    """The picture's proportions or a fisheye's circle."""
    SUN = 2
    """A wrong clock looks the same, so the orientation decides for itself."""
    SKYLINE = 3


class Mount:
    """The lens, and where the sun was last seen through it."""

    def __init__(self) -> None:
        self._lens: Array = np.zeros(4)  # aspect, then the horizon; radius 0 for a plain lens
        self._sighting: Array = np.zeros(3)  # Unix time, x, y
        self._saved_sighting: Array | None = None

    def check(self, view: View, fix: SunFix, recognises: Callable[[View], bool | None]) -> Move:
        """`recognises` says whether the known skyline is in a view, or None if it cannot tell."""
        if not self._takes(view.viewport.lens):
            self._saved_sighting = None
            return Move.LENS
        if fix.sun is None or not fix.sun.seen:
            return Move.NONE
        # A skyline looks different at dusk and in fog, so it is checked only in sunshine.
        restarted = self._saved_sighting is not None
        misplaced = not self._expects_sun(view.frame.unix_s, fix.sun.position) or fix.leapt
        same_skyline = recognises(view) if restarted or misplaced else None
        if same_skyline is None:
            return Move.SUN if misplaced else Move.NONE
        return Move.NONE if same_skyline else Move.SKYLINE

    def state(self) -> State:
        return {"lens": self._lens, "sighting": self._sighting}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._lens = state["lens"]
            self._sighting = self._saved_sighting = state["sighting"]

    def _takes(self, lens: Lens) -> bool:
        """Note the lens in use; False if another was known before."""
        aspect, *circle = self._lens.tolist()
        known = Horizon(*circle) if circle[-1] else None
        self._lens = np.array(
            [lens.aspect, *(astuple(lens.horizon) if lens.horizon else (0, 0, 0))]
        )
        return not aspect or (
            same_aspect(aspect, lens.aspect) and same_horizon(known, lens.horizon)
        )

    def _expects_sun(self, unix_s: float, position: Point) -> bool:
        """Note a sighting; False if it cannot follow from the saved one."""
        saved, self._saved_sighting = self._saved_sighting, None
        self._sighting = np.array([unix_s, *position])
        if saved is None or not saved[0]:
            return True
        days = round((unix_s - saved[0]) / DAY_S)
        rest_s = unix_s - saved[0] - days * DAY_S
        reach = _SLACK + abs(days) * _SUN_DRIFT_PER_DAY + abs(rest_s) * _SUN_DRIFT_PER_S
        return bool(np.hypot(*(saved[1:] - position)) <= reach)
