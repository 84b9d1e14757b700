"""Fit a camera to sightings of the sun, and say how far the fit can be trusted.

One arc of the sun pins down some of a camera's unknowns and leaves others open, at times even
whether the picture is mirrored. So the result is not one camera but a spread of those that the
sightings allow, and a question has an answer only where they all agree.

The least squares is done here because scipy.optimize would stay in memory for it alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from sunahead.arrays import Array
from sunahead.solar.view import LOG_FOCAL, UNKNOWNS, Views

SIGMAS = 2.0
PROBE_SIGMAS = 0.05
"""Doubt is scaled up from short steps; long ones would leave the curved valley of good fits."""
LEAST_NOISE = 0.002
"""In picture widths: no sun finder is better, and no lens follows the model more closely."""
WORST_NOISE_RAD = math.radians(1.5)
LEAST_INLIER_SHARE = 0.65
ERROR_PATCH_RAD = math.radians(5)
"""Sightings within a patch of sky this wide share their errors, and count as one."""
RIVAL_MARGIN = 10.0
"""A handedness is ruled out once its chi-squared is worse by this much."""
MIRROR_PENALTY = 4.0


@dataclass(frozen=True)
class Prior:
    """What is known of a camera before it has seen the sun."""

    lens: Array
    lens_sigma: Array
    tilt_sigma_rad: float

    @classmethod
    def plain(cls, height: float) -> "Prior":
        lens = [math.log(0.6), 0.6, 0.5, height / 2, 0]
        return cls(np.array(lens), np.array([0.6, 0.5, 0.06, 0.06, 0.04]), math.radians(50))

    @classmethod
    def fisheye(cls, x: float, y: float, radius: float) -> "Prior":
        lens = [math.log(radius / (math.pi / 2)), -0.1, x, y, 0]
        return cls(np.array(lens), np.array([0.2, 0.4, 0.02, 0.02, 0.02]), math.radians(20))

    def residuals(self, views: Views) -> Array:
        away_from_zenith = (views.axes[:, 2] - (0, 0, 1)) / self.tilt_sigma_rad
        return np.hstack([(views.lens - self.lens) / self.lens_sigma, away_from_zenith])


@dataclass(frozen=True)
class Fit:
    views: Views
    """The best view first. Each handedness still in the running has 1 + `UNKNOWNS` views:
    its own best, then one `PROBE_SIGMAS` along each axis of its covariance."""

    @property
    def focal(self) -> float:
        """Picture widths a radian, at the centre."""
        return math.exp(self.views.lens[0, LOG_FOCAL])

    @staticmethod
    def doubt(answers: Array) -> float:
        """How far the truth may lie from `answers[0]`, given a (view, n) answer from each view."""
        rivals = answers.reshape(-1, 1 + UNKNOWNS, answers.shape[1])
        spread = np.sqrt(((rivals[:, 1:] - rivals[:, :1]) ** 2).sum(axis=(1, 2)))
        apart = np.sqrt(((rivals[:, 0] - answers[0]) ** 2).sum(axis=1))
        return float((spread * SIGMAS / PROBE_SIGMAS + apart).max())


def fit_view(directions: Array, places: Array, prior: Prior) -> Fit | None:
    """None unless most sightings lie on the track of the sun through some believable camera."""
    patches = len(np.unique(np.round(directions / ERROR_PATCH_RAD), axis=0))
    problem = _Problem(directions, places, prior, patches / len(directions))
    candidates = [problem.refine(problem.first_guess(mirrored)) for mirrored in (False, True)]
    noise = min(problem.noise(view) for view in candidates)
    costs = np.array([problem.cost(view, noise)[0] for view in candidates])
    costs[1] += MIRROR_PENALTY
    ranked = [candidates[i] for i in np.argsort(costs) if costs[i] <= costs.min() + RIVAL_MARGIN]
    if not ranked or not problem.is_explained_by(ranked[0], noise):
        return None
    return Fit(Views.joined([problem.spread(view, noise) for view in ranked]))


@dataclass(frozen=True)
class _Problem:
    directions: Array
    places: Array
    prior: Prior
    worth: float
    """Of one sighting, in independent measurements."""

    def misses(self, views: Views) -> Array:
        return np.asarray(np.linalg.norm(views.project(self.directions) - self.places, axis=-1))

    def noise(self, view: Views) -> float:
        return max(LEAST_NOISE, float(np.median(self.misses(view))))

    def cost(self, views: Views, noise: float) -> Array:
        """Chi-squared with Cauchy's loss, which all but ignores a false sun."""
        misfit = 4 * np.log1p((self.misses(views) / (2 * noise)) ** 2).sum(axis=1)
        return np.asarray(self.worth * misfit + (self.prior.residuals(views) ** 2).sum(axis=1))

    def first_guess(self, mirrored: bool) -> Views:
        """The least median miss among cameras that each fit two sightings."""
        count = len(self.places)
        first = np.linspace(0, count - 1, 12).astype(int)
        pairs = np.column_stack([first, (first + count // 3 + 1) % count])
        lenses = np.tile(self.prior.lens, (13, 1))
        lenses[:, LOG_FOCAL] += np.linspace(-2, 2, 13) * self.prior.lens_sigma[LOG_FOCAL]
        rays = Views(np.eye(3)[None], lenses).unproject(self.places[pairs.ravel()])
        in_camera = _triad(rays.reshape(len(lenses), -1, 2, 3))
        in_sky = _triad(self.directions[pairs]) * np.array([[1], [1], [-1 if mirrored else 1]])
        axes = (in_camera.swapaxes(-1, -2) @ in_sky).reshape(-1, 3, 3)
        views = Views(axes, np.repeat(lenses, len(pairs), axis=0))
        some = slice(None, None, count // 40 + 1)
        misses = np.linalg.norm(views.project(self.directions[some]) - self.places[some], axis=-1)
        return views[int(np.argmin(np.median(misses, axis=1)))]

    def refine(self, view: Views) -> Views:
        """Reweighted Gauss-Newton with a line search."""
        lengths = np.array([[0], [1], [0.5], [0.2], [0.05]])
        for _ in range(15):
            noise = self.noise(view)
            jacobian, residuals = self._linearised(view, noise)
            trials = view.stepped(lengths * np.linalg.lstsq(jacobian, -residuals, rcond=None)[0])
            costs = self.cost(trials, noise)
            view = trials[int(np.argmin(costs))]
            if costs[0] - costs.min() < 0.02:
                break
        return view

    def is_explained_by(self, view: Views, noise: float) -> bool:
        inliers = self.misses(view)[0] < 3 * noise
        if inliers.mean() < LEAST_INLIER_SHARE:
            return False
        travelled = float(np.linalg.norm(self.places[inliers].std(axis=0)))
        return bool(
            noise < WORST_NOISE_RAD * math.exp(view.lens[0, LOG_FOCAL])
            and travelled > 3 * noise  # A lamp or a white wall stands still.
            and np.abs(self.prior.residuals(view)).max() < 4
        )

    def spread(self, view: Views, noise: float) -> Views:
        jacobian, _ = self._linearised(view, noise)
        precisions, axes = np.linalg.eigh(jacobian.T @ jacobian + np.eye(UNKNOWNS))
        steps = (axes / np.sqrt(precisions)).T * PROBE_SIGMAS
        return view.stepped(np.vstack([np.zeros(UNKNOWNS), steps]))

    def _linearised(self, view: Views, noise: float) -> tuple[Array, Array]:
        nudge = 1e-5
        nudged = view.stepped(np.vstack([np.zeros(UNKNOWNS), nudge * np.eye(UNKNOWNS)]))
        errors = (nudged.project(self.directions) - self.places) / noise
        weights = np.sqrt(self.worth / (1 + (errors[0] ** 2).sum(axis=1, keepdims=True) / 4))
        rows = np.hstack(
            [(errors * weights).reshape(len(errors), -1), self.prior.residuals(nudged)]
        )
        return (rows[1:] - rows[0]).T / nudge, rows[0]


def _triad(pairs: Array) -> Array:
    """(..., 2, 3) pairs of directions to (..., 3, 3) right-handed frames built on them."""
    middle = pairs[..., 0, :] + pairs[..., 1, :]
    along = pairs[..., 0, :] - pairs[..., 1, :]
    frames = np.stack([middle, along, np.cross(middle, along)], axis=-2)
    return np.asarray(frames / np.maximum(np.linalg.norm(frames, axis=-1, keepdims=True), 1e-12))
