"""The forecast in physical units, corrected by the plant's reference."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config.site_settings import PlantSettings
from sunahead.power.calibration import Calibration
from sunahead.power.light import Plant, Reading, forecast_power
from sunahead.power.reference_learner import ReferenceLearner
from sunahead.report import Reference, Report
from sunahead.sun.almanac import Almanac, Outlook


class PowerModel:
    def __init__(self, almanac: Almanac, plant: PlantSettings | None) -> None:
        self.plant = Plant(plant, almanac) if plant else None
        self._learner = ReferenceLearner(self.plant)
        self._panels = np.array(
            [plant.kwp, plant.tilt_deg, -1 if plant.azimuth_deg is None else plant.azimuth_deg]
            if plant
            else []
        )

    @property
    def calibration(self) -> Calibration:
        return self._learner.calibration

    def annotate(
        self,
        report: Report,
        outlook: Outlook,
        reference: Reference | None,
        reading: Reading | None = None,
    ) -> Report:
        """`reading` is what the meter made of `reference`, if it could be used."""
        if reference and report.forecast:
            self._learner.observe(report.frame.time_s, reference, report.forecast, outlook)
        power = forecast_power(outlook, report.forecast, self.plant, self.calibration, reading)
        return replace(
            report,
            power=replace(power, calibrated_s=self.calibration.learned_s),
            reference_skill=self._learner.live_skill.skill,
        )

    def state(self) -> State:
        return {"panels": self._panels} | self.calibration.state()

    def restore(self, state: State) -> None:
        """The caller has checked that `state` is of this site. Other panels start afresh."""
        with suppress(LookupError, TypeError, ValueError):
            if np.array_equal(state["panels"], self._panels):
                self._learner.calibration = Calibration.restored(state)
