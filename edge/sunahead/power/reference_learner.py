"""Gather the reference's readings, sift them in blocks, and learn and score from the rest."""

import numpy as np

from sunahead.arrays import Array
from sunahead.power import curtailment
from sunahead.power.calibration import Calibration
from sunahead.power.light import Plant, is_too_dim, light_of, limits_measured_by
from sunahead.power.live_skill import LiveSkill
from sunahead.power.samples import Samples
from sunahead.report import LEAD_STEP_S, SKILL_LEADS_S, Forecast, Reference
from sunahead.sun.almanac import Outlook

BLOCK_S = 300
LONGEST_BLOCK_S = 3600
LONGEST_STEP_S = 120
_NO_LIGHT, _MOST_LIGHT = 0.02, 2.0  # of the clear-sky value
_COLUMNS = np.array([0, *SKILL_LEADS_S]) // LEAD_STEP_S


class ReferenceLearner:
    def __init__(self, plant: Plant | None) -> None:
        self.calibration = Calibration()
        self.live_skill = LiveSkill()
        self._plant = plant
        self._rows: list[Array] = []
        self._last_s = -np.inf
        self._due_s = 0.0

    def observe(
        self, time_s: float, reference: Reference, forecast: Forecast, outlook: Outlook
    ) -> None:
        if reference.kind != self.calibration.kind:
            self.calibration, self.live_skill, self._rows = (
                Calibration(reference.kind),
                LiveSkill(),
                [],
            )
        step_s = time_s - self._last_s
        if 0 <= step_s < 1:  # Faster frames would only make a block bigger.
            return
        self._last_s = time_s
        if not 0 < step_s <= LONGEST_STEP_S:
            self._rows = []
            return
        measures = self._measure(reference, forecast, outlook)
        if measures is not None:
            if not self._rows:
                self._due_s = time_s + BLOCK_S
            self._rows.append(np.concatenate([(time_s, step_s), measures]))
        if self._rows and time_s >= self._due_s:
            self._close_block(time_s)

    def _measure(self, reference: Reference, forecast: Forecast, outlook: Outlook) -> Array | None:
        """The fields of `Samples` from `csi` on, or None if the reading says nothing of cloud."""
        limits = limits_measured_by(reference.kind, outlook)
        clear_w_m2 = limits.clear[_COLUMNS]
        light_w_m2 = light_of(reference, self._plant)
        lacks_plant = self._plant is None and reference.kind in ("poa", "ac_power")
        if light_w_m2 is None or lacks_plant or is_too_dim(outlook, limits):
            return None
        share = light_w_m2 / clear_w_m2[0]
        # Only a beam can truly vanish by day; beyond these bounds a device is off or misscaled.
        if not (-_NO_LIGHT if reference.kind == "dni" else _NO_LIGHT) <= share <= _MOST_LIGHT:
            return None
        default_share = limits.at(forecast.csi)[0] / clear_w_m2[0]
        expected = self.calibration.corrected(limits, forecast.csi)[_COLUMNS] / clear_w_m2
        return np.concatenate([(forecast.csi[0], reference.value, share, default_share), expected])

    def _close_block(self, time_s: float) -> None:
        block = Samples.from_rows(self._rows)
        if self.calibration.kind == "ac_power":
            if curtailment.needs_longer(block) and time_s - block.time_s[0] < LONGEST_BLOCK_S:
                self._due_s += BLOCK_S
                return
            block = block.where(curtailment.set_by_the_sky(block))
        self._rows = []
        if len(block) and np.ptp(block.reading) > 0:  # A frozen register is no measurement.
            self.live_skill.add(block)
            self.calibration.learn(block)
