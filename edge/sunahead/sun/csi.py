"""CSI now: how much of the direct beam passes, read from the sun's surroundings."""

import math

import numpy as np

from sunahead.arrays import Array, State
from sunahead.maths.sampling import ramp
from sunahead.maths.state import fits
from sunahead.report import Sun
from sunahead.sky.exposure import GAMMA
from sunahead.sky.view import View
from sunahead.sun.network import Network
from sunahead.sun.patch import RINGS, cut_patch, features, ring_floors, to_levels

_LOGISTIC_MARGIN = 0.03
_CLEAR_CSI = 0.9
_LEARN_EVERY_S = 9.0
_SETTLED_LEARN_EVERY_S = 28.0
_LEARN_OVER_S = 180.0
_AUREOLE_LASTS_S = 3 * 3600.0  # it changes with the sun's height and its place on the dome
_CLIPPED = 0.97


class CsiReader:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._aureole = ClearAureole()
        self._learned_s = -math.inf

    def read(self, view: View, sun: Sun) -> float:
        viewport, time_s = view.viewport, view.frame.time_s
        centre = viewport.to_zoomed(np.array(sun.position) * (1, viewport.lens.aspect))
        glare_px = sun.glare_radius / viewport.zoomed_pixel
        levels = to_levels(cut_patch(view.zoomed, centre, glare_px), view.white)

        # Test for a clear sun without the learned aureole, or a wrong one would confirm itself.
        learning = time_s - self._learned_s >= self._aureole.learn_every_s(view)
        aureoles = [self._aureole.floors(view), np.zeros(RINGS)][: 1 + learning]
        inputs = features(np.array([levels] * len(aureoles)), np.array(aureoles, np.float32))
        csi = self._network.judge(inputs).csi
        if learning:
            self._learned_s = time_s
            if csi[-1] > _CLEAR_CSI:
                self._aureole.learn(ring_floors(levels), view)
        return _to_full_scale(float(csi[0]))

    def state(self) -> State:
        return self._aureole.state()

    def restore(self, state: State) -> None:
        self._aureole.restore(state)


class ClearAureole:
    """How bright each ring round a clear sun has recently been on this camera."""

    def __init__(self) -> None:
        self._floors: Array = np.zeros(RINGS)
        """In grey levels, over `_reported_gain`."""
        self._clipped: Array = np.zeros(RINGS)
        self._unix_s = 0.0
        self._watched_s = 0.0

    def floors(self, view: View) -> Array:
        """At this view's exposure; all 0 if none is known."""
        if not self._is_fresh(view):
            return np.zeros(RINGS)
        dimmed = np.minimum(self._floors * _reported_gain(view) / view.white, 1)
        return np.asarray(dimmed + self._clipped * (1 - dimmed))

    def learn_every_s(self, view: View) -> float:
        settled = self._is_fresh(view) and self._watched_s >= _LEARN_OVER_S
        return _SETTLED_LEARN_EVERY_S if settled else _LEARN_EVERY_S

    def learn(self, floors: Array, view: View) -> None:
        weight_s = float(np.clip(view.step_s, self.learn_every_s(view), _LEARN_OVER_S / 2))
        kept_s = self._watched_s if self._is_fresh(view) else 0.0
        self._watched_s, self._unix_s = min(kept_s + weight_s, _LEARN_OVER_S), view.frame.unix_s
        rate = weight_s / self._watched_s
        self._floors = self._floors + rate * (
            floors * view.white / _reported_gain(view) - self._floors
        )
        self._clipped = self._clipped + rate * ((floors > _CLIPPED) - self._clipped)

    def state(self) -> State:
        return {
            "rings": np.array([self._floors, self._clipped]),
            "times_s": np.array([self._unix_s, self._watched_s]),
        }

    def restore(self, state: State) -> None:
        if fits(state, self.state()):
            self._floors, self._clipped = np.abs(state["rings"])
            self._unix_s, self._watched_s = np.abs(state["times_s"]).tolist()

    def _is_fresh(self, view: View) -> bool:
        return self._watched_s > 0 and abs(view.frame.unix_s - self._unix_s) < _AUREOLE_LASTS_S


def _reported_gain(view: View) -> float:
    """Only an exposure that the camera reports. One inferred from the picture would hide shade."""
    return float((view.frame.exposure or 1.0) ** (1 / GAMMA))


def _to_full_scale(csi: float) -> float:
    """A logistic output never quite reaches 0 or 1, though thick cloud and a clear sun do."""
    return float(ramp(csi, _LOGISTIC_MARGIN, 1 - _LOGISTIC_MARGIN))
