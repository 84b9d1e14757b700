"""CSI now: how much of the direct beam passes, read from the sun's surroundings."""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Mask, State
from sunahead.maths.sampling import ramp
from sunahead.maths.state import fits
from sunahead.report import Sun
from sunahead.sky.clipping import is_whited_out
from sunahead.sky.exposure import GAMMA
from sunahead.sky.fogging import FogDetector
from sunahead.sky.view import View
from sunahead.sun.network import Network
from sunahead.sun.patch import RINGS, cut_patch, features, ring_floors, to_levels

_NEVER_QUITE = 0.03
_CLEAR_CSI = 0.9
_SURE_CSI = 0.8  # in a huge glare, anything less is the network's way of not knowing
_LEARN_EVERY_S = 9.0
_SETTLED_LEARN_EVERY_S = 28.0
_LEARN_OVER_S = 180.0
_AUREOLE_LASTS_S = 3 * 3600.0  # it changes with the sun's height and its place on the dome
_CLIPPED = 0.97

_SUN_RINGS = 12  # these cover the sun's own disk and no more
_SUDDEN_FALL = 3.0
_BLACK = 0.4  # of the sky's median brightness; a cloud in front of the sun is far brighter
_HOLD_S = 20.0


@dataclass(frozen=True)
class CsiReading:
    csi: float | None
    """None without a sun, or once it has been blocked for too long to hold the last value."""
    blocked: bool = False
    """Something on the dome, such as a bird, is in front of the sun."""
    too_bright: bool = False
    """So much is clipped that the sun cannot be told from cloud."""
    blind: bool = False
    """Neither the sun nor the clouds can be made out."""


class CsiReader:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._aureole = ClearAureole()
        self._fog = FogDetector()
        self._csi: float | None = None
        self._sun_level = 0.0
        self._blocked_since_s: float | None = None
        self._learned_s = -math.inf

    def read(self, view: View, sun: Sun | None, sky: Mask) -> CsiReading:
        reading = self._read_patch(view, sun) if sun else CsiReading(None)
        if reading.blocked:
            return reading
        if (reading.csi or 0) < _SURE_CSI and is_whited_out(view, sun, sky):
            return CsiReading(None, too_bright=True, blind=True)
        if sun and self._fog.is_fogged(view, sun, sky):
            return CsiReading(None, blocked=True, blind=True)
        return reading

    def state(self) -> State:
        return self._aureole.state()

    def restore(self, state: State) -> None:
        self._aureole.restore(state)

    def _read_patch(self, view: View, sun: Sun) -> CsiReading:
        viewport, time_s = view.viewport, view.frame.time_s
        centre = viewport.to_zoomed(np.array(sun.position) * (1, viewport.lens.aspect))
        glare_px = sun.glare_radius / viewport.zoomed_pixel
        levels = to_levels(cut_patch(view.zoomed, centre, glare_px), view.white)
        if (blocked_s := self._blocked_for_s(view, levels)) is not None:
            return CsiReading(self._csi if blocked_s <= _HOLD_S else None, blocked=True)

        # What is clear is judged without the learned aureole, so a wrong one cannot confirm itself.
        learning = time_s - self._learned_s >= self._aureole.learn_every_s(view)
        aureoles = [self._aureole.floors(view), np.zeros(RINGS)][: 1 + learning]
        inputs = features(np.array([levels] * len(aureoles)), np.array(aureoles, np.float32))
        csi = self._network.judge(inputs).csi
        if learning:
            self._learned_s = time_s
            if csi[-1] > _CLEAR_CSI:
                self._aureole.learn(ring_floors(levels), view)
        self._csi = _to_full_scale(float(csi[0]))
        return CsiReading(self._csi)

    def _blocked_for_s(self, view: View, levels: Array) -> float | None:
        """A black patch that arrives within one frame is no cloud."""
        level = float(levels[:_SUN_RINGS, :, :3].mean()) * view.white
        before, self._sun_level = self._sun_level, level
        suspect = self._blocked_since_s is not None or before > _SUDDEN_FALL * level
        if not suspect or level > _BLACK * np.median(view.grey[view.viewport.sky]):
            self._blocked_since_s = None
            return None
        if self._blocked_since_s is None:
            self._blocked_since_s = view.frame.time_s
        return view.frame.time_s - self._blocked_since_s


class ClearAureole:
    """How bright each ring round a clear sun has been on this camera of late."""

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
    """An exposure that is only inferred is left to the network: shade too darkens a picture."""
    return float((view.frame.exposure or 1.0) ** (1 / GAMMA))


def _to_full_scale(csi: float) -> float:
    """A logistic output never quite reaches 0 or 1, though thick cloud and a clear sun do."""
    return float(ramp(csi, _NEVER_QUITE, 1 - _NEVER_QUITE))
