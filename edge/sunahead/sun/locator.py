"""Where the sun is in this frame: the best prediction, unless the picture contradicts it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from sunahead.arrays import Array, State
from sunahead.frame import Frame
from sunahead.maths.sampling import value_at
from sunahead.maths.state import nest, part_of
from sunahead.report import Point, Sun
from sunahead.sky.lens import VIEW_SIDE_PX
from sunahead.sky.view import View, Viewport
from sunahead.sun.network import Network
from sunahead.sun.prediction import Expectation, Prediction
from sunahead.sun.search import Sighting, SunSearch
from sunahead.sun.track import UNSURE_SIGMA, Track, Tracker

_SEARCH_EVERY_S = 9.0
_SETTLED_SEARCH_EVERY_S = 58.0  # the sun moves a quarter of a degree in that time
_SUDDEN_DIMMING = 0.7
_FIRST_GLARE_PX = 4.0  # assumed until a clear sun has been seen

# In picture widths.
_SAME_SUN = 0.02
_FARTHEST_OUTSIDE = 0.05  # so far beyond the edge, the glare still shows how much sun passes
_WIDEST_PLACED_GLARE = 0.16
_LARGEST_LENS_ERROR = 0.04
_LENS_ERROR_FADES_S = 3600.0


@dataclass(frozen=True)
class SunFix:
    sun: Sun | None = None
    """None if it is out of view, has not been found, or a clear sun is seen elsewhere."""
    drift_per_s: Array = field(default_factory=lambda: np.zeros(2))
    """In picture fractions."""
    unsure: bool = False
    screened: bool = False
    """Behind a shadow band, so that CSI cannot be read from its glare."""
    best_guess: Sun | None = None
    """While there is no `sun`: a spot that is likely enough to be removed as glare."""
    sunshine: float = 0.0
    """The most direct light that any spot in the picture is expected to give."""
    clear_sighting: Point | None = None
    """Where this very frame showed a clear sun, whole. The orientation learns from these."""
    leapt: bool = False
    """The sun has appeared far from a settled track."""


class SunLocator:
    def __init__(self, network: Network, configured: Point | None) -> None:
        self.usual_glare_px = _FIRST_GLARE_PX
        """The glare's radius at working size, for a sun that is predicted before it is seen."""
        self._configured = configured
        self._search = SunSearch(network)
        self._tracker = Tracker()
        self._viewport: Viewport | None = None
        self._sightings: list[Sighting] = []
        self._searched_s = -math.inf
        self._seen = self._disputed = False
        self._last_place: Array | None = None
        self._last_level = 0.0
        self._lens_error: Array = np.zeros(2)
        self._clock_offset_s = 0.0
        self._saved_track: State = {}

    def locate(self, view: View, expected: Expectation) -> SunFix:
        frame, aspect = view.frame, view.viewport.lens.aspect
        self._resume(frame)
        self._lens_error = self._lens_error * math.exp(-view.step_s / _LENS_ERROR_FADES_S)
        searching = self._add(view)
        sighting = self._search_and_track(view, expected) if searching else None

        best = self._best_prediction(frame, expected)
        place, drift_per_s = (best.place, best.velocity_per_s) if best else (None, np.zeros(2))
        unsure = bool(best and not expected.from_orientation and best.sigma > UNSURE_SIGMA)
        self._disputed = best is not None and self._is_disputed(best, aspect)
        margin = 0.0 if unsure else _FARTHEST_OUTSIDE
        if place is not None and (self._disputed or not view.viewport.shows(place, margin)):
            place = None
        self._last_place, self._last_level = place, _level_at(view, place)
        glare_radius = self.usual_glare_px / VIEW_SIDE_PX
        if place is None and self._configured:
            return SunFix(
                Sun(self._configured, glare_radius, seen=False), unsure=True, screened=True
            )
        likely = (each for each in self._sightings if each.log_odds > 0)
        guesses = (Sun(_position(each.place, aspect), each.glare_radius, False) for each in likely)
        return SunFix(
            sun=None if place is None else Sun(_position(place, aspect), glare_radius, self._seen),
            drift_per_s=drift_per_s / (1, aspect),
            unsure=unsure and place is not None,
            best_guess=next(guesses, None),
            sunshine=max((each.sunshine for each in self._sightings), default=0.0),
            clear_sighting=_whole_sun(sighting, aspect),
            leapt=searching and self._tracker.has_leapt,
        )

    def forget_track(self) -> None:
        self._tracker, self._saved_track, self._searched_s = Tracker(), {}, -math.inf
        self._lens_error = np.zeros(2)

    def state(self) -> State:
        confirmed = self._tracker.confirmed
        return nest(track=confirmed.state(self._clock_offset_s) if confirmed else self._saved_track)

    def restore(self, state: State) -> None:
        self._saved_track = part_of(state, "track")

    def _resume(self, frame: Frame) -> None:
        """A saved track is in Unix time, since the steady clock starts anew with each run."""
        self._clock_offset_s = frame.unix_s - frame.time_s
        saved, self._saved_track = self._saved_track, {}
        with suppress(LookupError, ValueError):
            self._tracker.confirmed = Track.restored(saved, self._clock_offset_s)

    def _add(self, view: View) -> bool:
        """Take in a view. True if it is time to search."""
        time_s, tracker = view.frame.time_s, self._tracker
        # Sudden dimming is most often a cloud, but it may also be a knock to the camera.
        vanished = _level_at(view, self._last_place) < _SUDDEN_DIMMING * self._last_level
        restart = vanished or view.viewport is not self._viewport
        if restart:
            self._viewport = view.viewport
            self._search.restart()
        self._search.add(view)
        if restart or self._disputed or tracker.has_fresh_tentative:
            return True
        every_s = _SETTLED_SEARCH_EVERY_S if tracker.is_settled(time_s) else _SEARCH_EVERY_S
        return time_s - self._searched_s >= every_s

    def _search_and_track(self, view: View, expected: Expectation) -> Sighting | None:
        """Search, and return the sighting that is the sun."""
        frame, tracker = view.frame, self._tracker
        self._searched_s, self._sightings = frame.time_s, self._search.sightings(view)
        fisheye = view.viewport.lens.horizon is not None
        # The glow of a sun that has left the picture would hold the track at the edge for hours.
        placed = [each for each in self._sightings if not each.on_edge]
        sighting = tracker.observe(placed, frame.time_s, whole_sky=fisheye)
        self._seen = sighting is not None and sighting.is_clear_sun
        if sighting and tracker.confirmed and self._seen:
            place = tracker.confirmed.predict(frame.time_s).place
            self.usual_glare_px = tracker.confirmed.glare_radius * VIEW_SIDE_PX
            if expected.from_orientation:
                error = place - expected.from_orientation.place
                self._lens_error = error * (np.hypot(*error) < _LARGEST_LENS_ERROR)
        return sighting

    def _best_prediction(self, frame: Frame, expected: Expectation) -> Prediction | None:
        if fitted := expected.from_orientation:
            return replace(fitted, place=fitted.place + self._lens_error)
        tracked = self._tracker.confirmed.predict(frame.time_s) if self._tracker.confirmed else None
        if tracked and tracked.sigma <= UNSURE_SIGMA:
            return tracked
        return expected.from_earlier_days or tracked

    def _is_disputed(self, prediction: Prediction, aspect: float) -> bool:
        """With a clear sun elsewhere in the picture, reading shade here would be a wrong number."""
        best = self._sightings[0] if self._sightings else None
        if best is None or not best.is_clear_sun:
            return False
        if best.on_edge:
            prediction = replace(prediction, place=np.clip(prediction.place, 0, (1, aspect)))
        # Past a cloud's edge, only a part of the usual glare shines, and that is off centre.
        margin = max(_SAME_SUN, best.glare_radius, self.usual_glare_px / VIEW_SIDE_PX)
        # CSI is read at the predicted place itself, so a large σ must not widen this gate.
        return not prediction.admits(best.place, sigmas=0, margin=margin)


def _position(place: Array, aspect: float) -> Point:
    return float(place[0]), float(place[1] / aspect)


def _level_at(view: View, place: Array | None) -> float:
    if place is None:
        return 0.0
    lens = view.viewport.lens
    return value_at(view.grey, lens.picture_to_view(place / (1, lens.aspect)))


def _whole_sun(sighting: Sighting | None, aspect: float) -> Point | None:
    """A huge disk, or one that the picture's edge cuts, has its centre in the wrong place."""
    if sighting is None or not sighting.is_clear_sun:
        return None
    x, y = sighting.place
    whole = sighting.glare_radius < min(x, 1 - x, y, aspect - y, _WIDEST_PLACED_GLARE)
    return _position(sighting.place, aspect) if whole else None
