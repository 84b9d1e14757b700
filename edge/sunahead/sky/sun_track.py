"""Following the sun as it drifts, and coasting on its track while it is hidden."""

import numpy as np

from sunahead.arrays import Array
from sunahead.sky.sun_disk import Disk

# In view pixels. The sun moves a quarter of a degree a minute, and a pixel is 0.4° to 1.2°.
_SPEED_PX_S = 0.006
_SPEED_DRIFT_PX2_S3 = 6e-10
_ERROR_LASTS_S = 30.0  # sightings closer together than this share their errors
_UNSURE_PX = 2.0
_LOST_PX = 6.0

_EVIDENCE_TO_FIND = 2.2  # in sightings of perfect quality
_EVIDENCE_TO_CONTEST = 0.7
_EVIDENCE_TO_MOVE = 6.0
_TIME_TO_MOVE_S = 60.0
_TIME_TO_SETTLE_S = 120.0
_RIVAL_PATIENCE_S = 300.0


class Track:
    """A constant-velocity Kalman filter. Both axes share one covariance."""

    def __init__(self, disk: Disk, time_s: float) -> None:
        self.born_s = self.seen_s = time_s
        self.evidence = disk.quality
        self.radius_px = disk.radius_px
        self._origin = disk.centre
        self._motion = np.array([disk.centre, [0.0, 0.0]])
        self._covariance = np.diag([_error_px(disk) ** 2, _SPEED_PX_S**2])

    def position(self, time_s: float) -> Array:
        return np.asarray(self._motion[0] + self._motion[1] * (time_s - self.seen_s))

    def doubt_px(self, time_s: float) -> float:
        return float(np.sqrt(self._covariance_at(time_s)[0, 0]))

    def outruns_the_sun(self, latest: Disk) -> bool:
        leeway_px = 0.2 + 0.25 * self.radius_px + 1.5 * _SPEED_PX_S * (self.seen_s - self.born_s)
        return bool(np.hypot(*(latest.centre - self._origin)) > leeway_px)

    def follow(self, disks: list[Disk], time_s: float) -> Disk | None:
        """Take in the best of the disks that lie on this track, and return it."""
        expected = self.position(time_s)
        covariance = self._covariance_at(time_s)
        for disk in disks:
            miss = disk.centre - expected
            if np.hypot(*miss) > 3 * np.sqrt(covariance[0, 0] + _error_px(disk) ** 2) + 0.3:
                continue
            sharing = max(1.0, _ERROR_LASTS_S / max(time_s - self.seen_s, 0.1))
            variance = _error_px(disk) ** 2 * min(sharing, 1 + self.evidence)
            gain = covariance[0] / (covariance[0, 0] + variance)
            self._motion = np.array([expected, self._motion[1]]) + np.outer(gain, miss)
            self._covariance = covariance - np.outer(gain, covariance[0])
            self.seen_s = time_s
            self.evidence += disk.quality
            self.radius_px += (
                (disk.radius_px - self.radius_px) * disk.quality / min(self.evidence, 20)
            )
            return disk
        return None

    def _covariance_at(self, time_s: float) -> Array:
        dt = max(0.0, time_s - self.seen_s)
        step = np.array([[1, dt], [0, 1]])
        drift = _SPEED_DRIFT_PX2_S3 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.asarray(step @ self._covariance @ step.T + drift)


class SunTracker:
    """A disk becomes the sun by holding still, which a lit cloud does not."""

    def __init__(self) -> None:
        self.track: Track | None = None
        self.jumps = 0
        """How often the sun has turned up far from its track, as it does when the mount moves."""
        self._rival: Track | None = None

    def observe(self, disks: list[Disk], time_s: float) -> float:
        """Return the quality of the disk that is the sun, or 0 if none is."""
        if self.track and self.track.doubt_px(time_s) > _LOST_PX:
            self.track = None
        if self.track and (disk := self.track.follow(disks, time_s)):
            self._rival = None
            return disk.quality
        if self._rival and time_s - self._rival.seen_s > _RIVAL_PATIENCE_S:
            self._rival = None
        if not disks:
            return 0.0
        disk = self._rival.follow(disks, time_s) if self._rival else None
        if self._rival is None or disk is None or self._rival.outruns_the_sun(disk):
            self._rival = Track(disks[0], time_s)
            return 0.0
        if not self._deserves_the_title(self._rival):
            return 0.0
        if self.track:
            leap_px = np.hypot(*(self._rival.position(time_s) - self.track.position(time_s)))
            self.jumps += bool(leap_px > 6 * self.track.doubt_px(time_s) + self.track.radius_px)
        self.track, self._rival = self._rival, None
        return disk.quality

    @property
    def is_settled(self) -> bool:
        """The track is well known, and no other disk claims to be the sun."""
        contested = self._rival is not None and self._rival.evidence >= _EVIDENCE_TO_CONTEST
        followed_s = self.track.seen_s - self.track.born_s if self.track else 0.0
        return followed_s >= _TIME_TO_SETTLE_S and not contested

    def is_unsure(self, time_s: float) -> bool:
        return self.track is not None and self.track.doubt_px(time_s) > _UNSURE_PX

    def _deserves_the_title(self, rival: Track) -> bool:
        if self.track is None:
            return rival.evidence >= _EVIDENCE_TO_FIND
        return (
            rival.evidence >= _EVIDENCE_TO_MOVE and rival.seen_s - rival.born_s >= _TIME_TO_MOVE_S
        )


def _error_px(disk: Disk) -> float:
    return 0.1 + disk.radius_px * (0.04 + 0.25 * (1 - disk.quality))
