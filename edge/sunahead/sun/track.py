"""Choosing the sun among the sightings, and coasting while it is hidden.

Each likely spot starts a track. As in a sequential probability ratio test, a track adds up the
log-odds of its sightings, and is confirmed as the sun when that score passes a threshold.
"""

import math
from typing import Self

import numpy as np

from sunahead.arrays import Array, State
from sunahead.sun.prediction import Prediction
from sunahead.sun.search import Sighting

# In picture widths. The sun moves a quarter of a degree a minute, and a picture is 60° to 200°.
_SPEED_SIGMA_PER_S = 4e-5
_PROCESS_NOISE_PER_S3 = 2.3e-14
_LEAST_SIGMA = 0.0007
UNSURE_SIGMA = 0.0125
_LOST_SIGMA = 0.04

_CLEAR_PULL, _CLOUD_PULL = 0.05, 0.4  # in glare radii
_GATE_SIGMAS, _LEAP_SIGMAS = 3.0, 6.0
_ERROR_LASTS_S = 30.0  # sightings closer together than this share their errors
_GLARE_MEMORY = 12.0  # in sightings of a clear sun

# Evidence is in log-odds. One picture never confirms a track, and quick frames count for less.
_MOST_EVIDENCE_A_SIGHTING = 3.0
_INDEPENDENT_AFTER_S = 5.0
_NARROW_VIEW_PENALTY = 1.0
_EVIDENCE_TO_CONFIRM = 5.0
_EVIDENCE_TO_OVERRULE = 12.0
_TENTATIVE_FADES_S = 900.0
_MOST_TENTATIVE = 4
_LEAST_SUNSHINE = 0.4
_SETTLED_S = 120.0


class Track:
    """A constant-velocity Kalman filter. Both axes share one covariance P.

    Predict: x ← Fx, P ← FPFᵀ + Q. Update: K = PHᵀ / (HPHᵀ + R), x ← x + K(z − Hx), P ← P − KHP.
    R is inflated for sightings in quick succession, since their errors are correlated.
    """

    def __init__(self, place: Array, sigma: float, glare_radius: float, time_s: float) -> None:
        self.born_s = self.seen_s = time_s
        self.evidence = 0.0
        self.glare_radius = glare_radius
        self._glare_weight = 0.0
        self._origin = place
        self._motion = np.array([place, [0.0, 0.0]])
        self._covariance = np.diag([sigma**2, _SPEED_SIGMA_PER_S**2])

    def predict(self, time_s: float) -> Prediction:
        place, velocity_per_s = self._motion
        place = place + velocity_per_s * (time_s - self.seen_s)
        return Prediction(place, self.sigma(time_s), velocity_per_s)

    def sigma(self, time_s: float) -> float:
        return math.sqrt(self._covariance_at(time_s)[0, 0])

    def admits(self, sighting: Sighting, time_s: float) -> bool:
        predicted = self.predict(time_s)
        innovation = Prediction(
            predicted.place, math.hypot(predicted.sigma, _sighting_sigma(sighting))
        )
        return innovation.admits(sighting.place, sigmas=_GATE_SIGMAS)

    def is_outrun_by(self, sighting: Sighting, time_s: float) -> bool:
        """A lit cloud drifts faster than the sun can."""
        sigma = _sighting_sigma(sighting) / 2 + _SPEED_SIGMA_PER_S * (time_s - self.born_s)
        return not Prediction(self._origin, sigma).admits(sighting.place, sigmas=_GATE_SIGMAS)

    def update(self, sighting: Sighting, time_s: float) -> None:
        expected, covariance = self.predict(time_s).place, self._covariance_at(time_s)
        inflation = np.clip(_ERROR_LASTS_S / max(time_s - self.seen_s, 0.1), 1, 1 + self.evidence)
        gain = covariance[0] / (covariance[0, 0] + _sighting_sigma(sighting) ** 2 * inflation)
        innovation = sighting.place - expected
        self._motion = np.array([expected, self._motion[1]]) + np.outer(gain, innovation)
        self._covariance = covariance - np.outer(gain, covariance[0])
        self.seen_s = time_s
        # Only a clear sun shows the glare's true size.
        weight = sighting.sunshine**4 + 1e-6
        self._glare_weight = min(self._glare_weight + weight, _GLARE_MEMORY)
        share = weight / self._glare_weight
        self.glare_radius += share * (sighting.glare_radius - self.glare_radius)

    def state(self, clock_offset_s: float) -> State:
        """`clock_offset_s` turns this run's steady clock into Unix time."""
        return {
            "times_unix_s": np.array([self.born_s, self.seen_s]) + clock_offset_s,
            "motion": self._motion,
            "covariance": self._covariance,
            "glare": np.array([self.glare_radius, self._glare_weight]),
        }

    @classmethod
    def restored(cls, state: State, clock_offset_s: float) -> Self:
        """Raises LookupError or ValueError if the state does not fit."""
        born_s, seen_s = (state["times_unix_s"].reshape(2) - clock_offset_s).tolist()
        radius, weight = np.abs(state["glare"].reshape(2)).tolist()
        motion, covariance = state["motion"].reshape(2, 2), state["covariance"].reshape(2, 2)
        if not np.isfinite([born_s, seen_s, radius, weight, *motion.flat, *covariance.flat]).all():
            raise ValueError("not finite")
        np.linalg.cholesky(covariance)
        track = cls(motion[0], 0, radius, seen_s)
        track.born_s, track.evidence, track._glare_weight = born_s, _EVIDENCE_TO_CONFIRM, weight
        track._motion, track._covariance = motion, covariance
        return track

    def _covariance_at(self, time_s: float) -> Array:
        dt = abs(time_s - self.seen_s)
        step = np.array([[1, dt], [0, 1]])
        drift = _PROCESS_NOISE_PER_S3 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.asarray(step @ self._covariance @ step.T + drift)


class Tracker:
    """One track is confirmed as the sun. The others are tentative, and may come to replace it."""

    def __init__(self) -> None:
        self.confirmed: Track | None = None
        self.has_leapt = False
        """The last sightings put the sun far from a settled track."""
        self._tentative: list[Track] = []
        self._observed_s = -math.inf

    @property
    def has_fresh_tentative(self) -> bool:
        return any(track.seen_s == self._observed_s for track in self._tentative)

    def is_settled(self, time_s: float) -> bool:
        confirmed = self.confirmed
        if confirmed is None or confirmed.seen_s - confirmed.born_s < _SETTLED_S:
            return False
        return confirmed.sigma(time_s) <= UNSURE_SIGMA

    def observe(
        self, sightings: list[Sighting], time_s: float, *, whole_sky: bool
    ) -> Sighting | None:
        """Returns the sighting that is the sun.

        A view of the `whole_sky` always holds the sun. A narrower view may not, so there a spot
        needs higher odds and direct light.
        """
        step_s, self._observed_s, self.has_leapt = time_s - self._observed_s, time_s, False
        if self.confirmed and self.confirmed.sigma(time_s) > _LOST_SIGMA:
            self.confirmed = None
        likely = [each for each in sightings if each.log_odds > 0]
        # Only the best sighting counts, or a lit cloud could keep a wrong track alive.
        if self.confirmed and likely and self.confirmed.admits(likely[0], time_s):
            self.confirmed.update(likely[0], time_s)
            self.confirmed.evidence += 1
            self._tentative = []
            return likely[0]

        for each in self._tentative:
            each.evidence *= math.exp(-step_s / _TENTATIVE_FADES_S)
        penalty = 0.0 if whole_sky else _NARROW_VIEW_PENALTY
        updated = [
            (self._update_tentative(each, time_s, step_s, penalty), each) for each in sightings
        ]
        alive = [
            each
            for each in self._tentative
            if each.evidence > 0 and each.sigma(time_s) < _LOST_SIGMA
        ]
        self._tentative = sorted(alive, key=lambda track: -track.evidence)[:_MOST_TENTATIVE]
        for track, sighting in updated:
            shines = whole_sky or sighting.sunshine > _LEAST_SUNSHINE
            if track and shines and self._should_confirm(track, sighting, time_s):
                self._confirm(track, time_s)
                return sighting
        return None

    def _update_tentative(
        self, sighting: Sighting, time_s: float, step_s: float, penalty: float
    ) -> Track | None:
        evidence = float(np.clip(sighting.log_odds - penalty, -1, _MOST_EVIDENCE_A_SIGHTING))
        unseen = (each for each in self._tentative if each.seen_s < time_s)
        track = next((each for each in unseen if each.admits(sighting, time_s)), None)
        if track and track.is_outrun_by(sighting, time_s):
            self._tentative.remove(track)
            track = None
        if track:
            evidence *= min(step_s / _INDEPENDENT_AFTER_S, 1)
        elif evidence > 0:
            track = Track(sighting.place, _sighting_sigma(sighting), sighting.glare_radius, time_s)
            self._tentative.append(track)
        else:
            return None
        if evidence > 0:
            track.update(sighting, time_s)
        track.evidence = max(track.evidence + evidence, 0)
        return track

    def _should_confirm(self, track: Track, sighting: Sighting, time_s: float) -> bool:
        if self.is_settled(time_s):
            return track.evidence >= _EVIDENCE_TO_OVERRULE and sighting.is_clear_sun
        return track.evidence >= _EVIDENCE_TO_CONFIRM

    def _confirm(self, track: Track, time_s: float) -> None:
        if self.confirmed and self.is_settled(time_s):
            self.has_leapt = not self.confirmed.predict(time_s).admits(
                track.predict(time_s).place, sigmas=_LEAP_SIGMAS, margin=self.confirmed.glare_radius
            )
        self.confirmed, self._tentative = track, []


def _sighting_sigma(sighting: Sighting) -> float:
    """Cloud beside the sun pulls the glare's centre aside, by a share of the glare's size."""
    return _LEAST_SIGMA + sighting.glare_radius * (
        _CLEAR_PULL + _CLOUD_PULL * (1 - sighting.sunshine)
    )
