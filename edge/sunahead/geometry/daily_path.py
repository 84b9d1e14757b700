"""Where the sun passed on the last days. It serves today, with no site and no model of the lens."""

import numpy as np

from sunahead.arrays import Array, State
from sunahead.geometry.almanac import DAY_S
from sunahead.maths.state import fits

_SLOT_S = 300
_SLOTS = DAY_S // _SLOT_S
_REACH_S = 2400  # the path is nearly straight for this long either way
_EDGE_S = 600  # and may be carried on for this long
_SAME_TIME_S = 25.0  # the sun moves a tenth of a degree
_LEAST_SIGHTINGS = 3
_EARLIER_DAY_S = DAY_S / 2
_OLDEST_S = 7 * DAY_S  # the sun's path moves by up to 0.4° a day
_WORST_MISS = 0.02  # in picture widths

# Generous bounds, in picture fractions, for a lens as narrow as 50°.
_SUN_DRIFT_PER_S = 1.2e-4
_SUN_DRIFT_PER_DAY = 0.01
_SLACK = 0.04


class DailyPath:
    def __init__(self) -> None:
        self._sightings: Array = np.zeros((_SLOTS, 3))
        """The newest in each slot of the day: Unix time, x and y. A time of 0 marks none."""
        self._placed: tuple[float, Array | None] | None = None

    def add(self, unix_s: float, place: Array) -> None:
        self._sightings[int(unix_s % DAY_S // _SLOT_S)] = unix_s, *place
        self._placed = None

    def agrees(self, unix_s: float, place: Array) -> bool | None:
        """Is the sun where it was on the last days? None if that is not known."""
        due = self.place(unix_s)
        return None if due is None else bool(np.hypot(*(due - place)) <= 2 * _WORST_MISS)

    def place(self, unix_s: float) -> Array | None:
        """None unless an earlier day showed the sun at about this time."""
        if self._placed is None or abs(unix_s - self._placed[0]) > _SAME_TIME_S:
            self._placed = unix_s, self._fitted_place(unix_s)
        return self._placed[1]

    def places(self, unix_s: float) -> Array:
        """(time, 2), from the end of the longest gap, which is the night."""
        slots = np.flatnonzero(self._known(unix_s))
        gaps = (slots - np.roll(slots, 1)) % _SLOTS
        return self._sightings[np.roll(slots, -gaps.argmax()) if len(slots) else slots, 1:]

    def state(self) -> State:
        return {"path": self._sightings.copy()}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._sightings, self._placed = state["path"].astype(float), None

    def _fitted_place(self, unix_s: float) -> Array | None:
        ages_s = unix_s - self._sightings[:, 0]
        later_s = (DAY_S / 2 - ages_s) % DAY_S - DAY_S / 2
        near = self._known(unix_s) & (np.abs(later_s) < _REACH_S)
        later_s, places = later_s[near], self._sightings[near, 1:]
        if len(places) < _LEAST_SIGHTINGS or ages_s[near].max() < _EARLIER_DAY_S:
            return None
        if later_s.min() > _EDGE_S or later_s.max() < -_EDGE_S:
            return None
        slope, place = np.polyfit(later_s, places, 1)
        misses = np.abs(place + np.outer(later_s, slope) - places)
        return np.asarray(place) if misses.max() < _WORST_MISS else None

    def _known(self, unix_s: float) -> Array:
        times_s = self._sightings[:, 0]
        return np.asarray((times_s != 0) & (np.abs(unix_s - times_s) < _OLDEST_S))


class LastSighting:
    """Where the sun was seen before a restart. It speaks on the first day, when no path can."""

    def __init__(self) -> None:
        self._sighting: Array = np.zeros(3)  # Unix time, x and y
        self._is_saved = False

    def leads_to(self, unix_s: float, position: Array) -> bool:
        """Note a sighting; False if it is the first of this run and cannot follow the saved."""
        saved, was_saved = self._sighting, self._is_saved
        self._sighting, self._is_saved = np.array([unix_s, *position]), False
        if not was_saved:
            return True
        days = round((unix_s - saved[0]) / DAY_S)
        rest_s = unix_s - saved[0] - days * DAY_S
        reach = _SLACK + abs(days) * _SUN_DRIFT_PER_DAY + abs(rest_s) * _SUN_DRIFT_PER_S
        return bool(np.hypot(*(saved[1:] - position)) <= reach)

    def state(self) -> State:
        return {"sighting": self._sighting}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._sighting, self._is_saved = state["sighting"], bool(state["sighting"][0])
