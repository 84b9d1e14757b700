"""Which way the camera faces: a calibration from sightings of the sun and its ephemeris."""

import math
from enum import Enum
from functools import reduce

import numpy as np

from sunahead.arrays import Array, State
from sunahead.geometry.camera_fit import Fit, Prior, fit_camera, small_turn
from sunahead.report import Point
from sunahead.sun.prediction import GATE_SIGMAS, Prediction
from sunahead.units import DAY_S

LEAST_SIGHTINGS = 12
SETTLED_SIGHTINGS = 90
YOUNG_S = 0.8 * DAY_S
TOLERANCE_RAD = math.radians(2)
"""A position is given only if the sun is surely within this angle of it."""
OUTLIER_NOISES = 5.0
"""An uneven glare and an imperfect lens explain a residual of this many times the fit's noise."""
COMPASS_TOLERANCE_RAD = math.radians(15)
STEEPEST_FISHEYE_RAD = math.radians(20)
LOWEST_CLOUD_SINE = 0.05
OUTLIER_FRAMES = 3
OUTLIER_SIGHTINGS = 6
OUTLIER_MEMORY_S = 900
SUN_SPEED_RANGE = (0.5, 3.0)
"""The sun's speed in the picture, over its speed at the centre. Clouds are far faster."""
NUDGE_RAD = math.radians(6)
"""After a move this small, the track that was learned is turned along with the camera."""

SIGHTING_S = 120
CAPACITY = 300

UNIX_S, DIRECTION, PLACE = 0, slice(1, 4), slice(4, 6)
COLUMNS = 6
"""A sighting is one row: when, where in the sky, and where in the picture."""


class SightingAverager:
    """Reduces each `SIGHTING_S` of frames to their median, which drops brief false suns."""

    def __init__(self) -> None:
        self._rows: list[Array] = []

    def add(self, unix_s: float, direction: Array, place: Array) -> Array | None:
        """Returns a sighting when this frame is too late to be part of it."""
        sighting = None
        if self._rows and not 0 <= unix_s - self._rows[0][UNIX_S] < SIGHTING_S:
            sighting = np.median(self._rows, axis=0)
            self._rows = []
        self._rows.append(np.concatenate([(unix_s,), direction, place]))
        return sighting


def with_sighting(track: Array, sighting: Array) -> Array:
    """The track comes to span all hours and seasons.

    When it is full, drop the older of the two sightings that lie closest in the sky.
    """
    track = np.vstack([track, sighting])
    if len(track) <= CAPACITY:
        return track
    directions = track[:, DIRECTION] / np.linalg.norm(track[:, DIRECTION], axis=1, keepdims=True)
    closeness = np.triu(directions @ directions.T, k=1)
    return np.delete(track, np.argmax(closeness) // len(track), axis=0)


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
        self._has_learned = False
        """It holds sightings of this run, and not only saved ones."""
        self._scale = np.array([1, aspect])
        self._averager = SightingAverager()
        self._track: Array = np.empty((0, COLUMNS))
        self._outliers: Array = self._track
        self._outlier_frames = 0
        self._unchecked_s = 0.0
        self._nudged_unix_s = -math.inf
        self._until_refit = LEAST_SIGHTINGS
        self._fit: Fit | None = None

    @property
    def stage(self) -> Stage:
        if self._fit is None:
            return Stage.LEARNING
        return Stage.CONTRADICTED if self._outlier_frames >= OUTLIER_FRAMES else Stage.FITTED

    @property
    def is_settled(self) -> bool:
        """Fitted to enough sightings for the compass and the yearly view."""
        return self.stage is Stage.FITTED and len(self._track) >= SETTLED_SIGHTINGS

    @property
    def is_contradicted(self) -> bool:
        return self.stage is Stage.CONTRADICTED

    @property
    def has_new_track(self) -> bool:
        """The outliers move at the sun's speed, so they are the sun and the fit is wrong."""
        if self._fit is None or len(self._outliers) < OUTLIER_SIGHTINGS:
            return False
        seen, predicted = (
            np.linalg.norm(self._outliers[3:, columns] - self._outliers[:-3, columns], axis=1)
            for columns in (PLACE, DIRECTION)
        )
        speed = seen / (self._fit.focal * np.maximum(predicted, 1e-9))
        return bool(speed.min() > SUN_SPEED_RANGE[0] and speed.max() < SUN_SPEED_RANGE[1])

    @property
    def is_young(self) -> bool:
        """It has learned in this run, and all its sightings lie within one day."""
        return self._has_learned and bool(np.ptp(self._track[:, UNIX_S]) < YOUNG_S)

    def age(self, elapsed_s: float) -> None:
        """Let a contradiction expire, or one lit cloud would disable the fit for a grey day."""
        self._unchecked_s += elapsed_s
        if self._unchecked_s > OUTLIER_MEMORY_S:
            self._outlier_frames = 0

    @property
    def is_implausible(self) -> bool:
        """A fisheye looks straight up. If the track says otherwise, the site or clock is wrong."""
        if self._fit is None or self.fisheye is None:
            return False
        axes = self._fit.cameras.axes[:, 2]
        return math.acos(min(axes[0, 2], 1)) - GATE_SIGMAS * Fit.sigma(axes) > STEEPEST_FISHEYE_RAD

    def predict(self, directions: Array) -> list[Prediction | None]:
        """For each direction. None where the fit is too uncertain to place the sun."""
        fit = self._fit
        if fit is None or self.is_contradicted:
            return [None] * len(directions)

        def is_precise(prediction: Prediction) -> bool:
            # Far outside the picture, it is enough to be sure that the sun is outside.
            outside = max(*-prediction.place, *(prediction.place - self._scale))
            return bool(GATE_SIGMAS * prediction.sigma <= max(_tolerance(fit), outside / 2))

        return [each if is_precise(each) else None for each in fit.predict(directions)]

    def likeliest_positions(self, directions: Array) -> Array:
        """By the best fit, however uncertain. Needs a fit."""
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
        sigma_rad = Fit.sigma(np.angle(moves * moves[0].conj())[:, None])
        if not GATE_SIGMAS * sigma_rad < COMPASS_TOLERANCE_RAD:
            return None
        return math.degrees(math.atan2(moves[0].real, moves[0].imag)) % 360

    def test(self, direction: Array, position: Point) -> bool | None:
        """Whether the sun is seen where the fit predicts it. None if the fit cannot tell."""
        if self._fit is None:
            return None
        [prediction] = self._fit.predict(direction[None])
        agrees = prediction.admits(self._scale * position, margin=_margin(self._fit))
        self._unchecked_s = 0.0
        self._outlier_frames = 0 if agrees else self._outlier_frames + 1
        return None if agrees and GATE_SIGMAS * prediction.sigma > _tolerance(self._fit) else agrees

    def is_early_or_late(self, direction: Array, position: Point, pole: Array) -> bool:
        """Whether the sun is seen at today's declination, so that only the hour is wrong."""
        if self._fit is None:
            return False
        seen = self._fit.cameras[0].unproject((self._scale * position)[None])[0, 0]
        return bool(abs(np.arcsin(seen @ pole) - np.arcsin(direction @ pole)) < TOLERANCE_RAD)

    def learn(self, unix_s: float, direction: Array, position: Point) -> None:
        sighting = self._averager.add(unix_s, direction, self._scale * position)
        if sighting is None:
            return
        if self._fit is not None:
            [prediction] = self._fit.predict(sighting[None, DIRECTION])
            if not prediction.admits(sighting[PLACE], margin=_margin(self._fit)):
                self._outliers = np.vstack([self._outliers, sighting])[-OUTLIER_SIGHTINGS:]
                return
        self._outliers = self._outliers[:0]
        self._track, self._has_learned = with_sighting(self._track, sighting), True
        self._until_refit -= 1
        if self._until_refit <= 0:
            self._refit()

    def take_new_track(self) -> None:
        """Switch to the track of the outliers. Call it only while `has_new_track`."""
        fit = self._fit
        assert fit is not None
        outliers, self._outliers, self._outlier_frames = self._outliers, self._outliers[:0], 0
        residuals = outliers[:, PLACE] - fit.cameras[0].project(outliers[:, DIRECTION])[0]
        if math.hypot(*np.median(residuals, axis=0)) < NUDGE_RAD * fit.focal:
            self._track = reduce(with_sighting, outliers, self._track)
            self._nudged_unix_s = float(outliers[0, UNIX_S])
            self._refit()
        else:
            self._track, self._fit = outliers, None
            self._until_refit = LEAST_SIGHTINGS - OUTLIER_SIGHTINGS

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

    def _turn_older_sightings(self, fit: Fit) -> None:
        """Rotate the sightings from before a nudge. Each refit knows the rotation better."""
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


def _tolerance(fit: Fit) -> float:
    return TOLERANCE_RAD * fit.focal


def _margin(fit: Fit) -> float:
    return max(_tolerance(fit), OUTLIER_NOISES * fit.noise)
