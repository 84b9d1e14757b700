"""Horn–Schunck optical flow, coarse to fine. For a picture I, the flow u minimises

    Σ weight · (∇I · u + ∂I/∂t)² + smoothness · Σ |∇u|²

Source: Horn and Schunck (1981), Artificial Intelligence 17, 185-203.

Wind varies slowly over the sky, so the flow has one vector for each cell of a coarse grid. The
Horn–Schunck energy is then small enough to minimise exactly, with no Jacobi iterations.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import cv2
import numpy as np

from sunahead.arrays import Array, Field
from sunahead.maths.sampling import blur, pixel_grid, resize, sample

CELL_PX = 20
_SCALES = (4, 2, 1)
_PAIR_SMOOTHNESS = 2.0  # one pair of pictures is noisy, so its flow is kept very smooth
_FAINT_SLOPE = 0.004  # brightness a pixel; fainter gradients are mostly noise
_JUMP_PX = 3.0  # gradients can correct a guess that is closer than this
_JUMP_MISFIT = 0.85  # of the guess's; repeating clouds also correlate at wrong shifts
_PRIOR_SHARE, _LEAST_PRIOR = 1e-3, 1e-7  # just enough to make a blank sky solvable
_NOISE_PX, _SHADING_PX = 0.8, 11  # detail lies between these two scales


@dataclass(frozen=True)
class DataTerm:
    """The Horn–Schunck data term, uᵀ·tensor·u − 2·uᵀ·moment, of each (row, column) cell."""

    tensor: Array
    """The structure tensor: the mean products of the picture's gradients."""
    moment: Array

    @cached_property
    def strength(self) -> float:
        """0 for a blank sky, near 1 for one full of sharp detail."""
        return float(np.trace(self.tensor.mean(axis=(0, 1))))

    def energy(self, flow: Array) -> float:
        quadratic = np.einsum("rci,rcij,rcj->", flow, self.tensor, flow)
        return float(quadratic - 2 * np.vdot(flow, self.moment))

    def best_field(self, smoothness: float, prior: Array) -> Array:
        """The flow of least energy. `prior` settles whatever the data leaves open."""
        rows, columns = self.moment.shape[:2]
        cells = np.arange(rows * columns)
        hold = _PRIOR_SHARE * self.strength + _LEAST_PRIOR
        system = smoothness * self.strength * _laplacian(rows, columns)
        blocks = self.tensor.reshape(-1, 2, 2) + hold * np.eye(2)
        system.reshape(len(cells), 2, len(cells), 2)[cells, :, cells, :] += blocks
        return np.linalg.solve(system, (self.moment + hold * prior).ravel()).reshape(
            self.moment.shape
        )

    def best_uniform(self, prior: Array) -> Array:
        """The same for infinite smoothness: one vector everywhere."""
        hold = _PRIOR_SHARE * self.strength + _LEAST_PRIOR
        tensor = self.tensor.mean(axis=(0, 1)) + hold * np.eye(2)
        vector = np.linalg.solve(tensor, (self.moment + hold * prior).mean(axis=(0, 1)))
        return np.broadcast_to(vector, self.moment.shape).copy()


def still_air(shape: tuple[int, ...]) -> Array:
    """The (row, column, 2) cells of zero flow for a picture of this shape."""
    return np.zeros((max(1, round(shape[0] / CELL_PX)), max(1, round(shape[1] / CELL_PX)), 2))


def measure_flow(before: Field, after: Field, weight: Field, guess_px: Array) -> DataTerm:
    """What two pictures say of the shift between them, counting each pixel by its `weight`."""
    flow_px = guess_px
    for scale in _SCALES:
        shape = (before.shape[0] // scale, before.shape[1] // scale)
        level = [_detail(resize(picture, shape)) for picture in (before, after)]
        weights = resize(weight, shape)
        if scale == _SCALES[0]:
            flow_px = scale * _find_jump(level[0], level[1], weights, flow_px / scale)
        data = _linearise(level[0], level[1], weights, flow_px, scale)
        if scale != _SCALES[-1]:
            flow_px = data.best_field(_PAIR_SMOOTHNESS, flow_px)
    return data


def _detail(picture: Field) -> Field:
    """Without its broad shading, which changes with the light and not with the wind."""
    return np.asarray(blur(picture, _NOISE_PX) - cv2.blur(picture, (_SHADING_PX, _SHADING_PX)))


def _warp(picture: Field, flow_px: Array) -> Field:
    dense = cv2.resize(flow_px.astype(np.float32), picture.shape[::-1])
    return sample(picture, pixel_grid(*picture.shape) - dense, outside=np.nan)


def _find_jump(before: Field, after: Field, weight: Field, guess_px: Array) -> Array:
    """Gradients reach about a pixel. Correlation finds the long shifts of slow cameras."""
    padding = (0, before.shape[0] // 2, 0, before.shape[1] // 2, cv2.BORDER_CONSTANT)
    first, second = (cv2.dft(cv2.copyMakeBorder(x * weight, *padding)) for x in (before, after))
    match = cv2.idft(cv2.mulSpectrums(second, first, 0, conjB=True))
    size = np.array(match.shape[::-1])
    jump_px = (np.array(cv2.minMaxLoc(match)[3]) + size // 2) % size - size // 2
    if np.hypot(*(jump_px - guess_px.mean(axis=(0, 1)))) * _SCALES[0] < _JUMP_PX:
        return guess_px

    def misfit(flow_px: Array) -> float:
        warped = _warp(before, flow_px)
        shared = np.where(np.isnan(warped), 0, weight)
        error = np.vdot(shared, np.abs(np.nan_to_num(warped) - after))
        return float((error + 1e-6) / (np.vdot(shared, np.abs(after)) + 1e-6))

    jumped_px = np.zeros_like(guess_px) + jump_px
    return jumped_px if misfit(jumped_px) < _JUMP_MISFIT * misfit(guess_px) else guess_px


def _linearise(before: Field, after: Field, weight: Field, flow_px: Array, scale: int) -> DataTerm:
    warped = _warp(before, flow_px / scale)
    shared = ~np.isnan(warped)
    warped = np.where(shared, warped, after)
    middle = warped + after
    dx = cv2.Sobel(middle, cv2.CV_32F, 1, 0, scale=1 / 16, borderType=cv2.BORDER_REPLICATE)
    dy = cv2.Sobel(middle, cv2.CV_32F, 0, 1, scale=1 / 16, borderType=cv2.BORDER_REPLICATE)
    change = after - warped
    # Bright edges weigh no more than faint ones, and clouds that are changing shape weigh less.
    spread = cv2.blur(dx * dx + dy * dy + 2 * change * change, (5, 5))
    weight = weight * shared / (spread + np.float32(_FAINT_SLOPE**2))
    wx, wy = weight * dx, weight * dy
    cells = flow_px.shape[1::-1]
    xx, xy, yy, xt, yt = (
        cv2.resize(product, cells, interpolation=cv2.INTER_AREA).astype(np.float64)
        for product in (wx * dx, wx * dy, wy * dy, wx * change, wy * change)
    )
    tensor = np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2)
    moment = (tensor @ flow_px[..., None])[..., 0] - scale * np.stack([xt, yt], axis=-1)
    return DataTerm(tensor, moment)


@cache
def _laplacian(rows: int, columns: int) -> Array:
    """The smoothness term: the sum of squared differences between neighbouring cells."""
    down, across = (np.diff(np.eye(side), axis=0) for side in (rows, columns))
    laplacian = np.kron(down.T @ down, np.eye(columns)) + np.kron(np.eye(rows), across.T @ across)
    return np.kron(laplacian, np.eye(2))
