"""Which way the camera faces, learned from the sun's track."""

import math
from enum import Enum
from functools import reduce

import numpy as np

from sunahead.arrays import Array, State
from sunahead.geometry.camera_fit import Fit, Prior, fit_camera, small_turn
from sunahead.geometry.sighting_log import (
    COLUMNS,
    DIRECTION,
    PLACE,
    UNIX_S,
    SightingAverager,
    with_sighting,
)
from sunahead.report import Point

LEAST_SIGHTINGS = 12
SETTLED_SIGHTINGS = 90
TOLERANCE_RAD = math.radians(2)
"""A position is given only if the sun is surely within this angle of it."""
STRAY_NOISES = 5.0
"""A lopsided glare and an imperfect lens explain a miss of this many times the fit's noise."""
COMPASS_TOLERANCE_RAD = math.radians(15)
STEEPEST_FISHEYE_RAD = math.radians(20)
LOWEST_CLOUD_SINE = 0.05
STRAY_FRAMES = 3
STRAY_SIGHTINGS = 6
STRAY_MEMORY_S = 900
SUNS_PACE = (0.5, 3.0)
"""Against the fit's centre: a lens stretches its rim, and clouds are far faster still."""
NUDGE_RAD = math.radians(6)
"""After a move this small, the track that was learned is turned along with the camera."""


class Stage(Enum):
    LEARNING = "learning"
    FITTED = "fitted"
    CONTRADICTED = "contradicted"
    """The sun is being seen away from where the fit puts it."""


class Orientation:
    """`aspect` is the picture's height over its width."""

    def __init__(self, aspect: float) -> None:
        self.aspect = aspect
        self.fisheye: tuple[Point, float] | None = None
        self.has_learned = False
        """It holds sightings of this run, and not only saved ones."""
        self._scale = np.array([1, aspect])
        self._averager = SightingAverager()
        self._track: Array = np.empty((0, COLUMNS))
        self._strays: Array = self._track
        self._stray_frames = 0
        self._unchecked_s = 0.0
        self._nudged_unix_s = -math.inf
        self._until_refit = LEAST_SIGHTINGS
        self._fit: Fit | None = None

    @property
    def stage(self) -> Stage:
        if self._fit is None:
            return Stage.LEARNING
        return Stage.CONTRADICTED if self._stray_frames >= STRAY_FRAMES else Stage.FITTED

    @property
    def is_settled(self) -> bool:
        """Fitted to enough sun to be worth announcing; a younger fit answers few questions."""
        return self.stage is Stage.FITTED and len(self._track) >= SETTLED_SIGHTINGS

    @property
    def is_contradicted(self) -> bool:
        return self.stage is Stage.CONTRADICTED

    @property
    def has_new_track(self) -> bool:
        """The sightings that stray from the fit keep pace with the sun, so they are the sun."""
        if self._fit is None or len(self._strays) < STRAY_SIGHTINGS:
            return False
        seen, due = (
            np.linalg.norm(self._strays[3:, columns] - self._strays[:-3, columns], axis=1)
            for columns in (PLACE, DIRECTION)
        )
        pace = seen / (self._fit.focal * np.maximum(due, 1e-9))
        return bool(pace.min() > SUNS_PACE[0] and pace.max() < SUNS_PACE[1])

    @property
    def span_s(self) -> float:
        return float(np.ptp(self._track[:, UNIX_S])) if len(self._track) else 0.0

    def age(self, elapsed_s: float) -> None:
        """Let a contradiction lapse, so that one lit cloud edge does not cost a whole grey day."""
        self._unchecked_s += elapsed_s
        if self._unchecked_s > STRAY_MEMORY_S:
            self._stray_frames = 0

    @property
    def is_implausible(self) -> bool:
        """A fisheye looks straight up. If the track says otherwise, the site or clock is wrong."""
        if self._fit is None or self.fisheye is None:
            return False
        axes = self._fit.cameras.axes[:, 2]
        return math.acos(min(axes[0, 2], 1)) - Fit.doubt(axes) > STEEPEST_FISHEYE_RAD

    def locate(self, directions: Array) -> Array:
        """The place of each direction, or NaN where the sightings leave real doubt."""
        located = np.full((len(directions), 2), np.nan)
        if self._fit is None or self.stage is not Stage.FITTED:
            return located
        for row, places in enumerate(self._fit.cameras.project(directions).swapaxes(0, 1)):
            outside = max(*-places[0], *(places[0] - self._scale))
            # Well outside the picture, it is enough to be sure of that.
            if Fit.doubt(places) <= max(TOLERANCE_RAD * self._fit.focal, outside / 2):
                located[row] = places[0]
        return located

    def likeliest_positions(self, directions: Array) -> Array:
        """By the best fit, however doubtful. Needs a fit."""
        assert self._fit is not None
        return np.asarray(self._fit.cameras[0].project(directions)[0] / self._scale)

    def bearing_deg(self, origin: Point, heading: Point) -> float | None:
        """The compass bearing of level motion that the picture shows as `heading` at `origin`."""
        step = self._scale * heading
        if self._fit is None or self.stage is not Stage.FITTED or not step.any():
            return None
        places = self._scale * origin + np.outer([0, 1e-3 / math.hypot(*step)], step)
        rays = self._fit.cameras.unproject(places)
        if rays[..., 2].min() < LOWEST_CLOUD_SINE:
            return None
        on_cloud_base = (rays[..., 0] + 1j * rays[..., 1]) / rays[..., 2]
        moves = on_cloud_base[:, 1] - on_cloud_base[:, 0]
        if not Fit.doubt(np.angle(moves * moves[0].conj())[:, None]) < COMPASS_TOLERANCE_RAD:
            return None
        return math.degrees(math.atan2(moves[0].real, moves[0].imag)) % 360

    def check(self, direction: Array, position: Point) -> bool | None:
        """Is the sun seen where the fit puts it? None if the fit cannot tell."""
        if self._fit is None:
            return None
        miss, doubt = self._miss(self._fit, direction, self._scale * position)
        self._unchecked_s = 0.0
        agrees = miss < _leeway(self._fit) + doubt
        self._stray_frames = 0 if agrees else self._stray_frames + 1
        return None if agrees and doubt > TOLERANCE_RAD * self._fit.focal else agrees

    def is_early_or_late(self, direction: Array, position: Point, pole: Array) -> bool:
        """Is the sun seen on today's track, only at another hour?"""
        if self._fit is None:
            return False
        seen = self._fit.cameras[0].unproject((self._scale * position)[None])[0, 0]
        return bool(abs(np.arcsin(seen @ pole) - np.arcsin(direction @ pole)) < TOLERANCE_RAD)

    def learn(self, unix_s: float, direction: Array, position: Point) -> None:
        sighting = self._averager.add(unix_s, direction, self._scale * position)
        if sighting is None:
            return
        if self._fit is not None:
            miss, doubt = self._miss(self._fit, sighting[DIRECTION], sighting[PLACE])
            if miss > _leeway(self._fit) + doubt:
                self._strays = np.vstack([self._strays, sighting])[-STRAY_SIGHTINGS:]
                return
        self._strays = self._strays[:0]
        self._track, self.has_learned = with_sighting(self._track, sighting), True
        self._until_refit -= 1
        if self._until_refit <= 0:
            self._refit()

    def take_new_track(self) -> None:
        """Go over to the strays. Call it only while `has_new_track`."""
        fit = self._fit
        assert fit is not None
        strays, self._strays, self._stray_frames = self._strays, self._strays[:0], 0
        misses = strays[:, PLACE] - fit.cameras[0].project(strays[:, DIRECTION])[0]
        if math.hypot(*np.median(misses, axis=0)) < NUDGE_RAD * fit.focal:
            self._track = reduce(with_sighting, strays, self._track)
            self._nudged_unix_s = float(strays[0, UNIX_S])
            self._refit()
        else:
            self._track, self._fit = strays, None
            self._until_refit = LEAST_SIGHTINGS - STRAY_SIGHTINGS

    def state(self) -> State:
        (x, y), radius = self.fisheye or ((0, 0), 0)
        return {"sun_track": self._track, "picture": np.array([self.aspect, x, y, radius])}

    @classmethod
    def restored(cls, state: State) -> "Orientation":
        """Raises LookupError, TypeError or ValueError if the state does not fit."""
        aspect, x, y, radius = map(float, state["picture"])
        orientation = cls(aspect)
        orientation.fisheye = ((x, y), radius) if radius > 0 else None
        orientation._track = state["sun_track"].reshape(-1, COLUMNS)
        if len(orientation._track) >= LEAST_SIGHTINGS:
            orientation._refit()
        return orientation

    @staticmethod
    def _miss(fit: Fit, direction: Array, place: Array) -> tuple[float, float]:
        """How far off the fit is here, and how far off it may be, in picture widths."""
        places = fit.cameras.project(direction[None])[:, 0]
        return math.dist(places[0], place), Fit.doubt(places)

    def _turn_older_sightings(self, fit: Fit) -> None:
        """The first sightings after a nudge leave the turn about the sun open. Later ones tell."""
        is_older = self._track[:, UNIX_S] < self._nudged_unix_s
        if is_older.any() and not is_older.all():
            older, newer = (
                small_turn(fit.cameras[0], part[:, DIRECTION], part[:, PLACE])
                for part in (self._track[is_older], self._track[~is_older])
            )
            self._track = self._track.copy()
            self._track[is_older, DIRECTION] = self._track[is_older, DIRECTION] @ older @ newer.T

    def _refit(self) -> None:
        if self._fit:
            self._turn_older_sightings(self._fit)
        if self.fisheye:
            (x, y), radius = self.fisheye
            prior = Prior.fisheye(x, y * self.aspect, radius)
        else:
            prior = Prior.plain(self.aspect)
        self._fit = fit_camera(self._track[:, DIRECTION], self._track[:, PLACE], prior)
        if self._fit is None and len(self._track) > 4 * LEAST_SIGHTINGS:
            # No one camera saw all of these, and the older ones are the likelier to be wrong.
            self._track = self._track[len(self._track) // 3 :]
        self._until_refit = min(max(4, len(self._track) // 5), 20)


def _leeway(fit: Fit) -> float:
    return max(TOLERANCE_RAD * fit.focal, STRAY_NOISES * fit.noise)
