"""Exact dynamic mode decomposition with one delay, worked in the snapshots' Gram matrix.

Each snapshot is stacked on its successor. X₁ holds all of these but the last, and X₂ all but the
first. With the SVD X₁ = U Σ Vᵀ cut to the order r:

    Ã = Uᵀ X₂ V Σ⁻¹ = W Λ W⁻¹,    Φ = X₂ V Σ⁻¹ W,    x(k) = Φ Λᵏ Φ⁺ x(0)

Sources: Schmid (2010), J. Fluid Mech. 656, 5-28; Tu et al. (2014), J. Comput. Dyn. 1, 391-421;
Manning and Baldick (2019), section 2.2.

A DMD forecast is a weighted sum of the snapshots that it was fitted to. So after one product
XᵀX nothing touches a pixel, and many clouds are fitted in one batch of tiny eigenproblems.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from sunahead.arrays import Array, Stack
from sunahead.maths.sampling import interpolation_weights

RANK = 3
_NEGLIGIBLE = 1e-10  # of the first mode's energy

Anchor: TypeAlias = Literal["oldest", "newest"]
"""The snapshot that the amplitudes are fitted to. The paper takes the oldest."""


@dataclass(frozen=True)
class DmdModel:
    """Any leading axes of the arrays run over separate systems."""

    eigenvalues: Array
    """(mode,), for one step. A mode that the data cannot support has 0."""
    modes: Array
    """(snapshot, mode): each mode, at its amplitude, as a mix of the snapshots."""
    anchor_steps: int
    """How long before the newest snapshot the amplitudes hold."""

    def weights(self, steps: Array) -> Array:
        """(step, snapshot) weights that give the state so many steps after the newest."""
        rates = np.log(self.eigenvalues + 1e-300)
        exponents = rates[..., None, :] * (np.asarray(steps) + self.anchor_steps)[:, None]
        growth = np.exp(np.clip(exponents.real, -50, 50) + 1j * exponents.imag)
        return np.asarray((growth @ self.modes.swapaxes(-1, -2)).real)

    def capped(self, magnitude: float) -> "DmdModel":
        """The same, with no mode growing by more than `magnitude` a step."""
        excess = np.maximum(np.abs(self.eigenvalues) / magnitude, 1)
        return replace(self, eigenvalues=self.eigenvalues / excess)


def to_even_steps(times_s: Array) -> Array:
    """The (even time, snapshot) matrix that interpolates to the even steps that DMD needs."""
    count = len(times_s)
    even_s = times_s[0] + (times_s[-1] - times_s[0]) / (count - 1) * np.arange(count)
    return interpolation_weights(even_s, times_s)


def fit_dmd(snapshots: Stack, rank: int = RANK, anchor: Anchor = "newest") -> DmdModel:
    """Fit (time, pixel) snapshots, evenly spaced in time."""
    precise = np.asarray(snapshots, np.float64)
    return fit_gram(precise @ precise.T, rank, anchor)


def fit_gram(
    gram: Array, rank: int = RANK, anchor: Anchor = "newest", above_noise: float = 0.0
) -> DmdModel:
    """Fit from (..., time, time) inner products. May raise `numpy.linalg.LinAlgError`.

    The last mode is dropped unless it has `above_noise` times the energy of the next one.
    """
    # Stacking each snapshot on its successor just adds their inner products.
    delayed = gram[..., :-1, :-1] + gram[..., 1:, 1:]
    energies, temporal = np.linalg.eigh(delayed[..., :-1, :-1])
    noise = energies[..., :-rank].max(axis=-1, initial=0)
    energies, temporal = energies[..., : -rank - 1 : -1], temporal[..., : -rank - 1 : -1]
    supported = energies > np.maximum(_NEGLIGIBLE * energies[..., :1], 1e-30)
    supported[..., -1] &= energies[..., -1] >= above_noise * noise
    whiten = temporal / np.sqrt(np.where(supported, energies, np.inf))[..., None, :]  # V Σ⁻¹

    operator = whiten.swapaxes(-1, -2) @ delayed[..., :-1, 1:] @ whiten  # Ã = Uᵀ X₂ V Σ⁻¹
    eigenvalues, eigenvectors = np.linalg.eig(operator)
    shapes = whiten @ eigenvectors.astype(complex)  # Φ = X₂ · shapes

    adjoint = shapes.conj().swapaxes(-1, -2)
    start = delayed[..., 1:, :1] if anchor == "oldest" else delayed[..., 1:, -1:]
    overlaps = adjoint @ delayed[..., 1:, 1:] @ shapes + 1e-12 * np.eye(shapes.shape[-1])
    amplitudes = np.linalg.solve(overlaps, adjoint @ start)  # b = Φ⁺ x

    # Φ's upper half is made of snapshots 1 to M-2, and its lower half of 2 to M-1.
    modes = np.zeros((*gram.shape[:-1], shapes.shape[-1]), complex)
    half = np.s_[..., 1:-1, :] if anchor == "oldest" else np.s_[..., 2:, :]
    modes[half] = shapes * amplitudes.swapaxes(-1, -2)
    anchor_steps = gram.shape[-1] - 1 if anchor == "oldest" else 0
    return DmdModel(eigenvalues.astype(complex), modes, anchor_steps)
