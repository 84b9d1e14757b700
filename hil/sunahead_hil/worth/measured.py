"""Spells from the real pipeline: on the measured hours, and on an owner's recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from sunahead.arrays import Mask
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.report import SHADE_CSI, ReadingCause, ReadingState, Reference, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead_hil.controller import next_limit
from sunahead_hil.reference.power import MeasuredPower
from sunahead_hil.scoring import Trace, follow
from sunahead_hil.scoring.watts import ServedWatts
from sunahead_hil.shadows.hours import Hour, MeteredPlant, PlantRun, PlantSize, forecast_camera
from sunahead_hil.simulator import Camera
from sunahead_hil.terminal import say
from sunahead_hil.trial import Trial
from sunahead_hil.worth.screening import curtailed
from sunahead_hil.worth.spells import Spell, power_spells, sunlight_spells

_SIZES: tuple[PlantSize, ...] = ("roof", "whole plant")
_MOST_THROTTLED = 0.2
"""Of the frames. Beyond it, what is left is mostly shade, and no fair sample of the sky."""


@dataclass
class PlantSpells:
    free: list[Spell] = field(default_factory=list)
    """The meter shows all that the panels can give."""
    curtailed: list[Spell] = field(default_factory=list)
    """Each forecast was made while the ramp rule followed it, and the meter showed the result."""


@dataclass(frozen=True)
class _LimitedPlant(MeteredPlant):
    """Its inverter says when it is limited."""

    limit_w: float

    def reading(self, frame: Frame) -> Reference | None:
        free = super().reading(frame)
        is_limited = free and free.value > self.limit_w
        return Reference("ac_power", self.limit_w, limited=True) if is_limited else free


class _CurtailedRun(PlantRun):
    """The ramp rule sets the plant's limit from the last forecast."""

    def __init__(self, plant: MeteredPlant, limit_per_min: float, *, cautious: bool) -> None:
        assert plant.config.plant
        super().__init__(plant)
        self._ramp_w_per_min = limit_per_min * plant.config.plant.limit_w
        self._cautious = cautious

    def take(self, camera: CameraForecast) -> None:
        plant, last = self.plant, self.reports[-1] if self.reports else None
        if last and (output := plant.reading(last.frame)):
            band = last.power and last.power.ac_w
            ahead_w = (band.p10 if self._cautious else band.expected) if band else None
            step_s = camera.report.frame.time_s - last.frame.time_s
            limit_w = next_limit(output.value, step_s, ahead_w, self._ramp_w_per_min)
            self.plant = _LimitedPlant(plant.config, plant.unix_s, plant.ac_w, limit_w)
        super().take(camera)


def measured_spells(
    hours: Iterable[Hour], camera: Camera, limit_per_min: float
) -> dict[PlantSize, PlantSpells]:
    spells = {size: PlantSpells() for size in _SIZES}
    for hour in hours:
        runs = {size: _runs(hour.plant(size), limit_per_min) for size in _SIZES}
        for forecast in forecast_camera(hour.frames(camera), hour.plant("roof").config):
            for run in (run for each in runs.values() for run in each):
                run.take(forecast)
        for size, each in runs.items():
            free, expected, cautious = map(_spells, each)
            spells[size].free += free
            spells[size].curtailed += [
                replace(one, cautious=other.cautious)
                for one, other in zip(expected, cautious, strict=True)
            ]
    return spells


def recorded_spells(trial: Trial) -> list[Spell]:
    """On the plant's own power if that was measured, and else on the sunlight."""
    power, plant = trial.power, trial.config.plant
    if not (power or trial.truth):
        raise UserError("The plant's power comes from a reference. Give one with --reference.")
    feed = None if trial.truth else trial.feed()
    throttled: list[bool] = []
    trace = follow(
        trial.frames(),
        trial.config,
        trial.period,
        map_leads_s=(),
        watch=lambda report: throttled.append(_is_throttled(report)),
        feed=feed,
    )
    for doubt in trial.doubts(trace):
        say(f"Warning: {doubt}")
    if trial.truth:
        return sunlight_spells(trace, trial.truth)
    assert power and plant and trace.watts
    say(f"Shares are of the plant's full power, which is {plant.limit_w / 1000:,g} kW.")
    is_free = _free_samples(power, plant.limit_w, trace, np.array(throttled))
    samples = power.unix_s[is_free], power.ac_w[is_free]
    return power_spells(trace.watts, *samples, plant.limit_w, trace.warning_window_s)


def _is_throttled(report: Report) -> bool:
    """An inverter that clips still gives all that it can."""
    is_limited = report.reading_state is ReadingState.LIMITED
    return is_limited and report.reading_cause is not ReadingCause.AC_LIMIT


def _free_samples(power: MeasuredPower, full_w: float, trace: Trace, throttled: Mask) -> Mask:
    """Those that show the available power, by the pipeline's account and by the log's shape."""
    if not len(trace.unix_s):
        return np.ones(len(power.unix_s), bool)
    seconds = np.arange(trace.unix_s[0], trace.unix_s[-1] + 1)
    is_held = curtailed(np.interp(seconds, power.unix_s, power.ac_w) / full_w, step_s=1)
    frames_s, is_sunny = trace.unix_s, trace.forecasts["blend"].csi[:, 0] >= SHADE_CSI
    throttled = is_sunny & (throttled | (np.interp(frames_s, seconds, is_held) > 0))
    if throttled.mean() > _MOST_THROTTLED:
        raise UserError(
            f"The plant was throttled in {throttled.mean():.0%} of the frames, so its meter does "
            "not show the power that was available. Choose a time when it ran freely, with --from "
            "and --to, or give a log of irradiance as the --reference."
        )
    if throttled.any():
        say(f"Left out the {throttled.mean():.0%} of the frames in which the plant was throttled.")
    return np.asarray(np.interp(power.unix_s, frames_s, throttled, 0, 0) == 0)


def _runs(plant: MeteredPlant, limit_per_min: float) -> list[PlantRun]:
    curtailed = (_CurtailedRun(plant, limit_per_min, cautious=each) for each in (False, True))
    return [PlantRun(plant), *curtailed]


def _spells(run: PlantRun) -> list[Spell]:
    plant, config = run.plant, run.plant.config
    assert config.plant
    times_s = [report.frame.unix_s for report in run.reports]
    served = ServedWatts.stack(times_s, [report.power for report in run.reports])
    window_s = config.forecast.warning_window_s
    return power_spells(served, plant.unix_s, plant.ac_w, config.plant.limit_w, window_s)
