"""Predicting the sun from where it was seen before, with no site and no model of the lens."""

import numpy as np

from sunahead.arrays import Array, State
from sunahead.maths.state import fits
from sunahead.sun.prediction import GATE_SIGMAS, Prediction
from sunahead.units import DAY_S, HOUR_S

_SLOT_S = 300
_SLOTS = DAY_S // _SLOT_S
_FIT_HALF_WIDTH_S = 2400  # The path is nearly straight for this long either way.
_LONGEST_EXTRAPOLATION_S = 600
_CACHED_S = 25.0  # The sun moves a tenth of a degree in this time.
_LEAST_SIGHTINGS = 3
_EARLIER_DAY_S = DAY_S / 2
_OLDEST_S = 7 * DAY_S  # The sun's path moves by up to 0.4° a day.
_PATH_SIGMA = 0.02  # In picture widths. A fit with a larger residual is not used.
_LONGEST_CONTRADICTION_S = HOUR_S

# Generous bounds, in picture fractions, for a lens as narrow as 50°.
_SUN_DRIFT_PER_S = 1.2e-4
_SUN_DRIFT_PER_DAY = 0.01
_SIGHTING_ERROR = 0.04


class DailyPath:
    """The sun's place by time of day, from a local linear regression on the last days."""

    def __init__(self) -> None:
        self.contradicted_since_s: float | None = None
        self._sightings: Array = np.zeros((_SLOTS, 3))
        """The newest in each slot of the day: Unix time, x and y. A time of 0 marks none."""
        self._cached: tuple[float, Prediction | None] | None = None
        self._places: Array | None = None

    @property
    def is_contradicted(self) -> bool:
        return self.contradicted_since_s is not None

    def add(self, unix_s: float, place: Array) -> None:
        self._sightings[int(unix_s % DAY_S // _SLOT_S)] = unix_s, *place
        self._cached = None

    def clear(self) -> None:
        self._sightings[:] = 0
        self._cached = self._places = self.contradicted_since_s = None

    def predict(self, unix_s: float) -> Prediction | None:
        """None unless an earlier day showed the sun at about this time."""
        if self._cached is None or abs(unix_s - self._cached[0]) > _CACHED_S:
            self._cached = unix_s, self._fit(unix_s)
        return self._cached[1]

    def record_test(self, agrees: bool | None, time_s: float) -> None:
        """Whether a sighting agreed with the earlier ones. None if that could not be tested."""
        self._places = None
        if agrees:
            self.contradicted_since_s = None
        elif self.contradicted_since_s is None:
            self.contradicted_since_s = None if agrees is None else time_s
        elif time_s - self.contradicted_since_s > _LONGEST_CONTRADICTION_S:
            # Whether the clock or the camera has changed, a new path takes only a day to learn.
            self.clear()

    def places(self, unix_s: float) -> Array:
        """(time, 2), from morning to evening. They are kept until the sun is next seen."""
        if self._places is None:
            slots = np.flatnonzero(self._is_recent(unix_s))
            gaps = (slots - np.roll(slots, 1)) % _SLOTS  # The longest gap is the night.
            slots = np.roll(slots, -gaps.argmax()) if len(slots) else slots
            self._places = self._sightings[slots, 1:]
        return self._places

    def state(self) -> State:
        return {"path": self._sightings.copy()}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._sightings, self._cached = state["path"].astype(float), None

    def _fit(self, unix_s: float) -> Prediction | None:
        ages_s = unix_s - self._sightings[:, 0]
        offsets_s = (DAY_S / 2 - ages_s) % DAY_S - DAY_S / 2  # in time of day
        near = self._is_recent(unix_s) & (np.abs(offsets_s) < _FIT_HALF_WIDTH_S)
        offsets_s, places = offsets_s[near], self._sightings[near, 1:]
        if len(places) < _LEAST_SIGHTINGS or ages_s[near].max() < _EARLIER_DAY_S:
            return None
        if max(offsets_s.min(), -offsets_s.max()) > _LONGEST_EXTRAPOLATION_S:
            return None
        slope, place = np.polyfit(offsets_s, places, 1)
        residuals = np.abs(place + np.outer(offsets_s, slope) - places)
        return Prediction(place, _PATH_SIGMA) if residuals.max() < _PATH_SIGMA else None

    def _is_recent(self, unix_s: float) -> Array:
        times_s = self._sightings[:, 0]
        return np.asarray((times_s != 0) & (np.abs(unix_s - times_s) < _OLDEST_S))


class LastSighting:
    """Where the sun was last seen before a restart, for the first day, which has no path yet.

    It is stored, and so it predicts, in fractions of the picture.
    """

    def __init__(self) -> None:
        self._sighting: Array = np.zeros(3)  # Unix time, x and y
        self._is_from_last_run = False

    def add(self, unix_s: float, position: Array) -> None:
        self._sighting, self._is_from_last_run = np.array([unix_s, *position]), False

    def predict(self, unix_s: float) -> Prediction | None:
        """None once this run has seen the sun."""
        if not self._is_from_last_run:
            return None
        days = round((unix_s - self._sighting[0]) / DAY_S)
        rest_s = unix_s - self._sighting[0] - days * DAY_S
        drift = abs(days) * _SUN_DRIFT_PER_DAY + abs(rest_s) * _SUN_DRIFT_PER_S
        return Prediction(self._sighting[1:], (_SIGHTING_ERROR + drift) / GATE_SIGMAS)

    def state(self) -> State:
        return {"sighting": self._sighting}

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._sighting, self._is_from_last_run = state["sighting"], bool(state["sighting"][0])
