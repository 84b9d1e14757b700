"""Where the sun is: seen in the first POD mode, coasting on its track, or told to us."""

from dataclasses import dataclass, field, replace

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.pod import SlidingPod
from sunahead.sky.sun_disk import Disk, find_disks
from sunahead.sky.sun_track import SunTracker

ZOOM = 2
"""The sun is sought and measured at this multiple of the view's size."""
_USUAL_GLARE_PX = 4.0
_SEEN_QUALITY = 0.5
_SEARCH_EVERY_S = 28.0  # once its track is known: the sun moves a tenth of a degree in that time


@dataclass(frozen=True)
class SunFix:
    """In view pixels."""

    position: Array
    glare_px: float
    quality: float = 0.0
    """Of the disk that the last search found there; 0 if it found none."""
    unsure: bool = False
    screened: bool = False
    """Behind a shadow band, so that its glare says nothing."""
    drift_px_s: Array = field(default_factory=lambda: np.zeros(2))
    confirmed: bool = True
    """False for a likely disk that is good enough to remove as glare, but not to forecast for."""

    @property
    def seen(self) -> bool:
        return self.quality >= _SEEN_QUALITY

    def circle(self, zoom: int = 1) -> Array:
        """x, y and glare radius, on a picture of `zoom` times the view's size."""
        return np.array([*(self.position + 0.5) * zoom - 0.5, self.glare_px * zoom])


class SunLocator:
    def __init__(self, sky: Mask, configured: Array | None) -> None:
        self.glare_px = _USUAL_GLARE_PX
        self._sky = sky.repeat(ZOOM, axis=0).repeat(ZOOM, axis=1)
        self._configured = configured
        self._pod = SlidingPod((self._sky.shape[0], self._sky.shape[1]))
        self._tracker = SunTracker()
        self._searched_s = -np.inf
        self._disks: list[Disk] = []
        self._quality = 0.0

    @property
    def jumps(self) -> int:
        return self._tracker.jumps

    def locate(self, grey: Field, time_s: float, predicted: Array | None) -> SunFix | None:
        """`grey` is zoomed. `predicted` is where the site's geometry puts the sun."""
        self._pod.add(grey, time_s)
        tracker = self._tracker
        if not tracker.is_settled or time_s - self._searched_s >= _SEARCH_EVERY_S:
            self._searched_s = time_s
            self._search()
        disks, quality, unsure = self._disks, self._quality, tracker.is_unsure(time_s)
        if tracker.track and not (unsure and predicted is not None):
            self.glare_px = tracker.track.radius_px
            position = tracker.track.position(time_s)
            drift_px_s = tracker.track.position(time_s + 1) - position
            return SunFix(position, self.glare_px, quality, unsure, drift_px_s=drift_px_s)
        if predicted is not None:
            return SunFix(predicted, self.glare_px)
        if self._configured is not None:
            return SunFix(self._configured, self.glare_px, unsure=True, screened=True)
        if disks:
            return SunFix(disks[0].centre, disks[0].radius_px, disks[0].quality, confirmed=False)
        return None

    def _search(self) -> None:
        mode, mode_s = self._pod.first_mode()
        self._disks = [
            replace(disk, centre=(disk.centre + 0.5) / ZOOM - 0.5, radius_px=disk.radius_px / ZOOM)
            for disk in find_disks(mode, self._sky)
        ]
        self._quality = self._tracker.observe(self._disks, mode_s)
