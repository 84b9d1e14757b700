"""Fit a camera to sightings of the sun, and say how far the fit can be trusted.

The fit is the maximum a posteriori estimate, with a Cauchy loss on the reprojection errors and a
Gaussian prior on the lens. Its covariance is (JᵀJ + I)⁻¹, which is Laplace's approximation.

One arc of the sun leaves some parameters undetermined, at times even whether the picture is
mirrored. So the result is a set of cameras that samples the covariance, and the σ of any
quantity comes from their spread.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from sunahead.arrays import Array
from sunahead.geometry.camera_model import LOG_FOCAL, UNKNOWNS, Cameras
from sunahead.sun.prediction import GATE_SIGMAS, Prediction

PROBE_SIGMAS = 0.05
"""σ is scaled up from short steps. Long ones would leave the curved valley of good fits."""
LEAST_NOISE = 0.002
"""In picture widths: no sun finder is better, and no lens follows the model more closely."""
WORST_NOISE_RAD = math.radians(1.5)
LEAST_INLIER_SHARE = 0.65
ERROR_PATCH_RAD = math.radians(5)
"""Sightings within a patch of sky this wide share their errors, and count as one."""
HANDEDNESS_MARGIN = 10.0
"""A handedness is ruled out once its chi-squared is worse by this much."""
MIRROR_PENALTY = 4.0
_TRIAL_PAIRS = 8
_TRIAL_FOCALS = np.linspace(-2, 2, 9)  # in sigmas of the prior
_NOISE_ROUNDS = 3
_INLIER_NOISES = 3.0
_WORST_PRIOR_SIGMAS = 4.0
_FINITE_DIFFERENCE = 1e-6
_STIFFNESS = np.array([0.01, 0.01, 0.15])  # against a turn about each axis, in sightings


@dataclass(frozen=True)
class Prior:
    """What is known of a camera before it has seen the sun."""

    lens: Array
    """The camera model's five lens parameters, in its order."""
    lens_sigma: Array
    tilt_sigma_rad: float

    @classmethod
    def plain(cls, aspect: float) -> "Prior":
        lens = [math.log(0.6), 0.6, 0.5, aspect / 2, 0]
        return cls(np.array(lens), np.array([0.6, 0.5, 0.06, 0.06, 0.04]), math.radians(50))

    @classmethod
    def fisheye(cls, x: float, y: float, radius: float) -> "Prior":
        lens = [math.log(radius / (math.pi / 2)), -0.1, x, y, 0]
        return cls(np.array(lens), np.array([0.2, 0.4, 0.02, 0.02, 0.02]), math.radians(20))

    def residuals(self, cameras: Cameras) -> Array:
        away_from_zenith = (cameras.axes[:, 2] - (0, 0, 1)) / self.tilt_sigma_rad
        return np.hstack([(cameras.lens - self.lens) / self.lens_sigma, away_from_zenith])


@dataclass(frozen=True)
class Fit:
    cameras: Cameras
    """The best camera first. Each handedness that is not ruled out has 1 + `UNKNOWNS` cameras:
    its own best, then one `PROBE_SIGMAS` along each axis of its covariance."""
    noise: float
    """The median reprojection error, in picture widths."""

    @property
    def focal(self) -> float:
        """Picture widths a radian, at the centre."""
        return math.exp(self.cameras.lens[0, LOG_FOCAL])

    def predict(self, directions: Array) -> list[Prediction]:
        by_direction = self.cameras.project(directions).swapaxes(0, 1)
        return [Prediction(places[0], self.sigma(places)) for places in by_direction]

    @staticmethod
    def sigma(values: Array) -> float:
        """The σ of `values[0]`, given each camera's (camera, n) value of some quantity.

        It is widened until a gate round the best value also covers the other handedness.
        """
        by_handedness = values.reshape(-1, 1 + UNKNOWNS, values.shape[1])
        spread = np.sqrt(((by_handedness[:, 1:] - by_handedness[:, :1]) ** 2).sum(axis=(1, 2)))
        apart = np.sqrt(((by_handedness[:, 0] - values[0]) ** 2).sum(axis=1))
        return float((spread / PROBE_SIGMAS + apart / GATE_SIGMAS).max())


def fit_camera(directions: Array, places: Array, prior: Prior) -> Fit | None:
    """None unless most sightings lie on the track of the sun through some believable camera."""
    patches = len(np.unique(np.round(directions / ERROR_PATCH_RAD), axis=0))
    problem = _FitProblem(directions, places, prior, patches / len(directions))
    candidates = [problem.refine(problem.first_guess(mirrored)) for mirrored in (False, True)]
    noise = min(problem.noise(camera) for camera in candidates)
    costs = np.array([(problem.residuals(camera, noise) ** 2).sum() for camera in candidates])
    costs[1] += MIRROR_PENALTY
    ranked = [
        candidates[i] for i in np.argsort(costs) if costs[i] <= costs.min() + HANDEDNESS_MARGIN
    ]
    if not ranked or not problem.is_explained_by(ranked[0], noise):
        return None
    return Fit(Cameras.joined([problem.spread(camera, noise) for camera in ranked]), noise)


def small_turn(camera: Cameras, directions: Array, places: Array) -> Array:
    """The matrix that takes what the camera shows at these places to these directions.

    This is Wahba's problem for a small angle. It is regularised to prefer a tilt to a roll.
    """
    seen, axes = camera.unproject(places)[0], camera.axes[0]
    stiffness = len(seen) * np.eye(3) - seen.T @ seen + axes.T * _STIFFNESS @ axes
    turn = np.linalg.solve(stiffness, np.cross(seen, directions).sum(axis=0))
    return np.asarray(Rotation.from_rotvec(turn).as_matrix())


@dataclass(frozen=True)
class _FitProblem:
    directions: Array
    places: Array
    prior: Prior
    sample_weight: float
    """How many independent measurements one sighting counts for."""

    def reprojection_errors(self, cameras: Cameras) -> Array:
        return np.asarray(np.linalg.norm(cameras.project(self.directions) - self.places, axis=-1))

    def noise(self, camera: Cameras) -> float:
        return max(LEAST_NOISE, float(np.median(self.reprojection_errors(camera))))

    def residuals(self, cameras: Cameras, noise: float) -> Array:
        """(camera, residual). The squares sum to Cauchy's loss, 4 log(1 + e² / 4), per sighting.

        That ignores a false sun. It is applied here because scipy's would also soften the prior.
        """
        errors = (cameras.project(self.directions) - self.places) / noise
        squares = (errors**2).sum(axis=-1, keepdims=True) / 4 + 1e-12
        softened = errors * np.sqrt(self.sample_weight * np.log1p(squares) / squares)
        return np.hstack([softened.reshape(len(errors), -1), self.prior.residuals(cameras)])

    def first_guess(self, mirrored: bool) -> Cameras:
        """Least median of squares, over cameras that each fit two sightings exactly."""
        count = len(self.places)
        first = np.linspace(0, count - 1, _TRIAL_PAIRS).astype(int)
        pairs = np.column_stack([first, (first + count // 3 + 1) % count])
        lenses = np.tile(self.prior.lens, (len(_TRIAL_FOCALS), 1))
        lenses[:, LOG_FOCAL] += _TRIAL_FOCALS * self.prior.lens_sigma[LOG_FOCAL]
        mirror = np.diag([-1.0 if mirrored else 1.0, 1, 1])
        with warnings.catch_warnings(action="ignore"):  # A degenerate pair just fits badly.
            axes = [
                Rotation.align_vectors(rays[pair], self.directions[pair] @ mirror)[0].as_matrix()
                for rays in Cameras(np.eye(3)[None], lenses).unproject(self.places)
                for pair in pairs
            ]
        cameras = Cameras(np.array(axes) @ mirror, np.repeat(lenses, len(pairs), axis=0))
        return cameras[int(np.argmin(np.median(self.reprojection_errors(cameras), axis=1)))]

    def refine(self, camera: Cameras) -> Cameras:
        """What counts as an outlier depends on the noise, which falls as the fit improves."""
        for _ in range(_NOISE_ROUNDS):
            camera = self._least_squares(camera, self.noise(camera))
        return camera

    def is_explained_by(self, camera: Cameras, noise: float) -> bool:
        inliers = self.reprojection_errors(camera)[0] < _INLIER_NOISES * noise
        if inliers.mean() < LEAST_INLIER_SHARE:
            return False
        travelled = float(np.linalg.norm(self.places[inliers].std(axis=0)))
        return bool(
            noise < WORST_NOISE_RAD * math.exp(camera.lens[0, LOG_FOCAL])
            and travelled > _INLIER_NOISES * noise  # A lamp or a white wall stands still.
            and np.abs(self.prior.residuals(camera)).max() < _WORST_PRIOR_SIGMAS
        )

    def spread(self, camera: Cameras, noise: float) -> Cameras:
        jacobian = self._jacobian(camera, np.zeros(UNKNOWNS), noise)
        precisions, axes = np.linalg.eigh(jacobian.T @ jacobian + np.eye(UNKNOWNS))
        steps = (axes / np.sqrt(precisions)).T * PROBE_SIGMAS
        return camera.stepped(np.vstack([np.zeros(UNKNOWNS), steps]))

    def _least_squares(self, camera: Cameras, noise: float) -> Cameras:
        solution = least_squares(
            lambda step: self.residuals(camera.stepped(step[None]), noise)[0],
            np.zeros(UNKNOWNS),
            lambda step: self._jacobian(camera, step, noise),
            ftol=1e-3,
            max_nfev=20,
        )
        return camera.stepped(solution.x[None])

    def _jacobian(self, camera: Cameras, step: Array, noise: float) -> Array:
        differences = np.vstack([np.zeros(UNKNOWNS), _FINITE_DIFFERENCE * np.eye(UNKNOWNS)])
        rows = self.residuals(camera.stepped(step + differences), noise)
        return np.asarray((rows[1:] - rows[0]).T / _FINITE_DIFFERENCE)
