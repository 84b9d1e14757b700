"""Where the sun is: seen in the first POD mode, coasting on its track, or told to us."""

from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Array, Field, Mask
from sunahead.pod import SlidingPod
from sunahead.sky.sun_disk import Disk, find_disks
from sunahead.sky.sun_track import SunTracker

ZOOM = 2
"""The sun is sought and measured at this multiple of the view's size."""
_USUAL_GLARE_PX = 4.0
_SEEN_QUALITY = 0.5


@dataclass(frozen=True)
class SunFix:
    """In view pixels."""

    position: Array
    glare_px: float
    quality: float = 0.0
    """Of the disk found there just now; 0 if none was."""
    unsure: bool = False
    screened: bool = False
    """Behind a shadow band, so that its glare says nothing."""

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

    @property
    def jumps(self) -> int:
        return self._tracker.jumps

    def locate(self, grey: Field, time_s: float, predicted: Array | None) -> SunFix | None:
        """`grey` is zoomed. `predicted` is where the site's geometry puts the sun."""
        self._pod.add(grey, time_s)
        mode, mode_s = self._pod.first_mode()
        disks = self._find(mode)
        disk = self._tracker.follow(disks, mode_s)
        if disk is None:
            # A drifting cloud smears into a fair likeness of the sun, which one frame gives away.
            sharp = self._find(grey) if disks else []
            self._tracker.consider(_in_both(disks, sharp), mode_s)

        track = self._tracker.track
        unsure = self._tracker.is_unsure(time_s)
        if track and not (unsure and predicted is not None):
            self.glare_px = track.radius_px
            return SunFix(
                track.position(time_s), self.glare_px, disk.quality if disk else 0, unsure
            )
        if predicted is not None:
            return SunFix(predicted, self.glare_px)
        if self._configured is not None:
            return SunFix(self._configured, self.glare_px, unsure=True, screened=True)
        return None

    def _find(self, grey: Field) -> list[Disk]:
        return [
            replace(disk, centre=(disk.centre + 0.5) / ZOOM - 0.5, radius_px=disk.radius_px / ZOOM)
            for disk in find_disks(grey, self._sky)
        ]


def _in_both(disks: list[Disk], others: list[Disk]) -> list[Disk]:
    return [
        replace(disk, quality=min(disk.quality, (disk.quality + other.quality) / 2))
        for disk in disks
        for other in others
        if np.hypot(*(disk.centre - other.centre)) < 0.5 + 0.3 * disk.radius_px
    ]
