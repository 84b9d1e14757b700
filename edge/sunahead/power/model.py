"""The forecast in physical units, corrected by the plant's reference."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sunahead.arrays import State
from sunahead.config.site import PlantSettings
from sunahead.power.calibration import Calibration
from sunahead.power.light import Plant, forecast_power
from sunahead.power.reference_learner import ReferenceLearner
from sunahead.report import Reference, Report
from sunahead.sun.almanac import Almanac, Outlook


class PowerModel:
    def __init__(self, almanac: Almanac, plant: PlantSettings | None) -> None:
        self._plant = Plant(plant, almanac) if plant else None
        self._learner = ReferenceLearner(self._plant)
        self._panels = np.array(
            [plant.kwp, plant.tilt_deg, -1 if plant.azimuth_deg is None else plant.azimuth_deg]
            if plant
            else []
        )

    def annotate(self, report: Report, outlook: Outlook, reference: Reference | None) -> Report:
        if reference and report.forecast:
            self._learner.observe(report.frame.time_s, reference, report.forecast, outlook)
        calibration = self._learner.calibration
        power = forecast_power(outlook, report.forecast, self._plant, calibration)
        return replace(
            report,
            power=replace(power, calibrated_s=calibration.learned_s),
            reference_skill=self._learner.score.skill,
        )

    def state(self) -> State:
        return {"panels": self._panels} | self._learner.calibration.state()

    def restore(self, state: State) -> None:
        """The caller has checked that `state` is of this site. Other panels start afresh."""
        with suppress(LookupError, TypeError, ValueError):
            if np.array_equal(state["panels"], self._panels):
                self._learner.calibration = Calibration.restored(state)
