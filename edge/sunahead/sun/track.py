"""Choosing the sun among the sightings by evidence over time, and coasting while it is hidden."""

import math
from typing import Self

import numpy as np

from sunahead.arrays import Array, State
from sunahead.sun.search import Sighting

# In picture widths. The sun moves a quarter of a degree a minute, and a picture is 60° to 200°.
_SPEED_PER_S = 4e-5
_SPEED_DRIFT_PER_S3 = 2.3e-14
_LEAST_ERROR = 0.0007
_UNSURE = 0.0125
_LOST = 0.04

_CLEAR_PULL, _CLOUD_PULL = 0.05, 0.4  # in glare radii
_GATE_SIGMAS = 3.0
_ERROR_LASTS_S = 30.0  # sightings closer together than this share their errors
_GLARE_MEMORY = 12.0  # in sightings of a clear sun

# Evidence is in log-odds. No one picture is proof, and frames in quick succession count for less.
_MOST_EVIDENCE_A_SIGHTING = 3.0
_INDEPENDENT_AFTER_S = 5.0
_PART_OF_SKY_BAR = 1.0
_EVIDENCE_TO_LEAD = 5.0
_EVIDENCE_TO_OVERRULE = 12.0
_RIVAL_FADES_S = 900.0
_MOST_RIVALS = 4
_LEAST_SUNSHINE = 0.4
_SETTLED_S = 120.0


class Track:
    """A constant-velocity Kalman filter. Both axes share one covariance."""

    def __init__(self, place: Array, error: float, glare_radius: float, time_s: float) -> None:
        self.born_s = self.seen_s = time_s
        self.evidence = 0.0
        self.glare_radius = glare_radius
        self._glare_weight = 0.0
        self._origin = place
        self._motion = np.array([place, [0.0, 0.0]])
        self._covariance = np.diag([error**2, _SPEED_PER_S**2])

    @property
    def velocity_per_s(self) -> Array:
        return np.asarray(self._motion[1])

    def place(self, time_s: float) -> Array:
        return np.asarray(self._motion[0] + self._motion[1] * (time_s - self.seen_s))

    def doubt(self, time_s: float) -> float:
        return math.sqrt(self._covariance_at(time_s)[0, 0])

    def is_unsure(self, time_s: float) -> bool:
        return self.doubt(time_s) > _UNSURE

    def admits(self, sighting: Sighting, time_s: float) -> bool:
        spread = math.hypot(self.doubt(time_s), _error(sighting))
        return math.dist(sighting.place, self.place(time_s)) < _GATE_SIGMAS * spread

    def is_outrun_by(self, sighting: Sighting, time_s: float) -> bool:
        """A lit cloud drifts faster than the sun can."""
        leeway = _GATE_SIGMAS * (_error(sighting) / 2 + _SPEED_PER_S * (time_s - self.born_s))
        return math.dist(sighting.place, self._origin) > leeway

    def follow(self, sighting: Sighting, time_s: float) -> None:
        expected, covariance = self.place(time_s), self._covariance_at(time_s)
        sharing = np.clip(_ERROR_LASTS_S / max(time_s - self.seen_s, 0.1), 1, 1 + self.evidence)
        gain = covariance[0] / (covariance[0, 0] + _error(sighting) ** 2 * sharing)
        miss = sighting.place - expected
        self._motion = np.array([expected, self._motion[1]]) + np.outer(gain, miss)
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
        track.born_s, track.evidence, track._glare_weight = born_s, _EVIDENCE_TO_LEAD, weight
        track._motion, track._covariance = motion, covariance
        return track

    def _covariance_at(self, time_s: float) -> Array:
        dt = abs(time_s - self.seen_s)
        step = np.array([[1, dt], [0, 1]])
        drift = _SPEED_DRIFT_PER_S3 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.asarray(step @ self._covariance @ step.T + drift)


class Tracker:
    """One track leads. Every other likely spot starts a rival, which may come to replace it."""

    def __init__(self) -> None:
        self.leader: Track | None = None
        self.has_leapt = False
        """The last sightings put the sun far from a track that was well known."""
        self._rivals: list[Track] = []
        self._observed_s = -math.inf

    @property
    def has_fresh_rival(self) -> bool:
        return any(rival.seen_s == self._observed_s for rival in self._rivals)

    def is_settled(self, time_s: float) -> bool:
        leader = self.leader
        return bool(
            leader and leader.seen_s - leader.born_s >= _SETTLED_S and not leader.is_unsure(time_s)
        )

    def observe(
        self, sightings: list[Sighting], time_s: float, *, whole_sky: bool
    ) -> Sighting | None:
        """Returns the sighting that is the sun.

        A view of the `whole_sky` has the sun in it somewhere. Any other may not, so there a spot
        must be likelier to count, and must shine.
        """
        step_s, self._observed_s, self.has_leapt = time_s - self._observed_s, time_s, False
        if self.leader and self.leader.doubt(time_s) > _LOST:
            self.leader = None
        likely = [each for each in sightings if each.log_odds > 0]
        # The leader needs the best sighting; else a lit cloud could hold it against the real sun.
        if self.leader and likely and self.leader.admits(likely[0], time_s):
            self.leader.follow(likely[0], time_s)
            self.leader.evidence += 1
            self._rivals = []
            return likely[0]

        for track in self._rivals:
            track.evidence *= math.exp(-step_s / _RIVAL_FADES_S)
        bar = 0.0 if whole_sky else _PART_OF_SKY_BAR
        backed = [(self._back_rival(each, time_s, step_s, bar), each) for each in sightings]
        alive = [each for each in self._rivals if each.evidence > 0 and each.doubt(time_s) < _LOST]
        self._rivals = sorted(alive, key=lambda rival: -rival.evidence)[:_MOST_RIVALS]
        for rival, sighting in backed:
            shines = whole_sky or sighting.sunshine > _LEAST_SUNSHINE
            if rival and shines and self._should_replace_leader(rival, sighting, time_s):
                self._promote(rival, time_s)
                return sighting
        return None

    def _back_rival(
        self, sighting: Sighting, time_s: float, step_s: float, bar: float
    ) -> Track | None:
        evidence = float(np.clip(sighting.log_odds - bar, -1, _MOST_EVIDENCE_A_SIGHTING))
        unseen = (each for each in self._rivals if each.seen_s < time_s)
        rival = next((each for each in unseen if each.admits(sighting, time_s)), None)
        if rival and rival.is_outrun_by(sighting, time_s):
            self._rivals.remove(rival)
            rival = None
        if rival:
            evidence *= min(step_s / _INDEPENDENT_AFTER_S, 1)
        elif evidence > 0:
            rival = Track(sighting.place, _error(sighting), sighting.glare_radius, time_s)
            self._rivals.append(rival)
        else:
            return None
        if evidence > 0:
            rival.follow(sighting, time_s)
        rival.evidence = max(rival.evidence + evidence, 0)
        return rival

    def _should_replace_leader(self, rival: Track, sighting: Sighting, time_s: float) -> bool:
        if self.is_settled(time_s):
            return rival.evidence >= _EVIDENCE_TO_OVERRULE and sighting.is_clear_sun
        return rival.evidence >= _EVIDENCE_TO_LEAD

    def _promote(self, rival: Track, time_s: float) -> None:
        if self.leader and self.is_settled(time_s):
            leap = math.dist(rival.place(time_s), self.leader.place(time_s))
            reach = 2 * _GATE_SIGMAS * self.leader.doubt(time_s) + self.leader.glare_radius
            self.has_leapt = leap > reach
        self.leader, self._rivals = rival, []


def _error(sighting: Sighting) -> float:
    """Cloud beside the sun pulls the glare's centre aside, by a share of the glare's size."""
    return _LEAST_ERROR + sighting.glare_radius * (
        _CLEAR_PULL + _CLOUD_PULL * (1 - sighting.sunshine)
    )
