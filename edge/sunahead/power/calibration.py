"""The plant's own curve from CSI to light, learned from its reference."""

import numpy as np

from sunahead.arrays import Array, State
from sunahead.power.samples import Samples
from sunahead.sun.almanac import Limits

KINDS = ("ghi", "poa", "dni", "ac_power")

PRIOR_COVARIANCE = np.diag([0.15, 0.2, 0.08]) ** 2
SCATTER = 0.1
"""How far a minute of readings strays from the true curve, as a share of the clear-sky value."""
DRIFT_S = 200 * 3600
"""How much sky it takes for the curve to wander as far as the prior allows."""


def _shapes(csi: Array) -> Array:
    """Full shade, clear sun, and a bulge between them; the last axis."""
    shade = 1 - csi
    return np.stack([shade, csi, 4 * csi * shade], axis=-1)


class Calibration:
    """A Kalman filter on three weights that correct the default straight line.

    Corrections are shares of the clear-sky value, so that they hold at any height of the sun.
    """

    def __init__(self, kind: str | None = None) -> None:
        self.kind = kind
        self.learned_s = 0.0
        self._weights: Array = np.zeros(3)
        self._covariance: Array = PRIOR_COVARIANCE

    def correction(self, csi: Array) -> Array:
        shade, clear, bulge = self._weights
        return np.asarray(shade + csi * (clear - shade + 4 * bulge * (1 - csi)))

    def corrected(self, limits: Limits, csi: Array) -> Array:
        return np.asarray(np.maximum(limits.at(csi) + limits.clear * self.correction(csi), 0))

    def levels(self, kind: str, limits: Limits) -> tuple[float, float]:
        """What a reference gives in full shade and under a clear sun, as shares of the latter."""
        shade, clear = self._weights[:2] if kind == self.kind else (0, 0)
        return float(limits.shade[0] / limits.clear[0] + shade), float(1 + clear)

    def learn(self, samples: Samples) -> None:
        seconds = float(samples.duration_s.sum())
        drift = min(1.0, seconds / DRIFT_S)
        precision = np.linalg.inv((1 - drift) * self._covariance + drift * PRIOR_COVARIANCE)
        shapes = _shapes(samples.csi)
        weighted = shapes.T * samples.duration_s / (60 * SCATTER**2)
        surprise = samples.share - samples.default_share - shapes @ self._weights
        self._covariance = np.linalg.inv(precision + weighted @ shapes)
        self._weights = self._weights + self._covariance @ weighted @ surprise
        self.learned_s += seconds

    def state(self) -> State:
        if self.kind is None:
            return {}
        return {
            "reference_kind": np.array(KINDS.index(self.kind)),
            "reference_learned_s": np.array(self.learned_s),
            "reference_weights": self._weights,
            "reference_covariance": self._covariance,
        }

    @classmethod
    def restored(cls, state: State) -> "Calibration":
        """Raises LookupError, TypeError or ValueError if the state does not fit."""
        calibration = cls(KINDS[int(state["reference_kind"])])
        calibration.learned_s = float(state["reference_learned_s"])
        calibration._weights = state["reference_weights"].reshape(3)
        calibration._covariance = state["reference_covariance"].reshape(3, 3)
        np.linalg.cholesky(calibration._covariance)
        return calibration
