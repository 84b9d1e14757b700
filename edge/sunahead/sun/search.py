"""Looking for the sun in the newest pictures."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array, Field, Picture
from sunahead.maths.pod import WINDOW_FRAMES, first_mode
from sunahead.maths.sampling import rings, sample
from sunahead.sky.view import View, Viewport
from sunahead.sun.candidates import Candidate, darkest_channel, find_candidates
from sunahead.sun.network import Network
from sunahead.sun.patch import RINGS, cut_patch, features, spread, to_levels

_SPAN_S = 20.0  # the sun moves a twelfth of a degree, far less than a pixel
_STRIDE = 4
_CLEAR_LOG_ODDS = 1.0
_CLEAR_CSI = 0.6
_SMALLEST_GLARE_PX = 2.5
_FLAT = 0.99


@dataclass(frozen=True)
class Sighting:
    """A bright spot, and what the network makes of it."""

    place: Array
    glare_radius: float
    log_odds: float
    """That it is the sun."""
    csi: float
    """If it is the sun."""
    on_edge: bool
    """It is only the glow of something beyond the picture's edge."""

    @property
    def sunshine(self) -> float:
        """The share of direct light that is expected to come from it."""
        return float(self.csi * (1 + np.tanh(self.log_odds / 2)) / 2)

    @property
    def is_clear_sun(self) -> bool:
        return self.log_odds > _CLEAR_LOG_ODDS and self.csi > _CLEAR_CSI

    def surrounds(self, other: "Sighting") -> bool:
        return other.glare_radius < self.glare_radius > math.dist(self.place, other.place)


class SunSearch:
    """Spots are taken from the first POD mode, in which moving clouds blur and the sun stays."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._recent: deque[tuple[float, Picture]] = deque(maxlen=WINDOW_FRAMES)

    def add(self, view: View) -> None:
        time_s = view.frame.time_s
        self._recent.append((time_s, view.zoomed))
        while time_s - self._recent[0][0] > _SPAN_S:
            self._recent.popleft()

    def restart(self) -> None:
        self._recent.clear()

    def sightings(self, view: View) -> list[Sighting]:
        """The likeliest first. `view` is the one that was added last."""
        mode = first_mode([darkest_channel(picture) for _, picture in self._recent], _STRIDE)
        viewport = view.viewport
        candidates = find_candidates(mode, viewport.sun_allowed)
        if not candidates:
            return []
        levels = np.array([_levels(view, mode, each) for each in candidates])
        no_clear_sun = np.zeros((len(levels), RINGS), np.float32)
        judgement = self._network.judge(features(levels, no_clear_sun))
        sightings = [
            _sighting(candidate, viewport, float(log_odds), float(csi))
            for candidate, csi, log_odds in zip(candidates, *judgement, strict=True)
        ]
        # The glow round a sun is a spot too, and looks like the glare of a brighter camera.
        suns = [each for each in sightings if each.is_clear_sun]
        kept = (each for each in sightings if not any(map(each.surrounds, suns)))
        return sorted(kept, key=lambda each: -each.log_odds)


def _levels(view: View, brightness: Field, spot: Candidate) -> Array:
    """Until a camera has clipped, its brightest level is taken for white. A bright overcast would
    then look like a huge glare, so a large spot counts as clipped only if its top is flat."""
    white = view.white
    if spread(spot.radius_px) > 1:
        radii_px = spot.radius_px * np.array([0.3, 0.8])
        inner, outer = np.median(sample(brightness, rings(spot.centre, radii_px, 16)), axis=1)
        white = white if outer > _FLAT * inner else 255
    return to_levels(cut_patch(view.zoomed, spot.centre, spot.radius_px), white)


def _sighting(spot: Candidate, viewport: Viewport, log_odds: float, csi: float) -> Sighting:
    disk = np.array([*spot.centre, spot.radius_px]) if spot.disk is None else spot.disk
    glare_radius = max(float(disk[2]), _SMALLEST_GLARE_PX) * viewport.zoomed_pixel
    return Sighting(viewport.to_place(disk[:2]), glare_radius, log_odds, csi, spot.disk is None)
