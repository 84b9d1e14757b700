"""One model of the plant and its reference.

The meter says what the plant gives. The camera says why, and what comes next.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sunahead.arrays import Series, State
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.geometry.almanac import Limits
from sunahead.maths.sampling import ramp
from sunahead.power.calibration import BRIGHTEST_SHADE, Calibration
from sunahead.power.follower import DARKEST_SHADE, LONGEST_STEP_S, Followed, Follower
from sunahead.power.footprint import Footprint, Overhead
from sunahead.power.holding import Hold, Holding
from sunahead.power.meter import Meter, MeterSample, Plausible
from sunahead.power.sun_state import PictureWatch, SunState
from sunahead.report import LEADS_S, SHADE_CSI, Reference

_TOO_BRIGHT_FOR_SHADE = 0.9
_FIRST_STEP_S = 2.0  # what a reading with none before it stands for
_FROZEN_S = 300.0
_IMPOSSIBLE = 2.0  # of the rating
_FAINT, _FAINT_BEAM = 0.02, 0.25  # of the clear value; only a beam can truly vanish
_OFF = 0.01
_HALF_SHADE_CSI = 0.5
_PICTURE_TAKES_OVER_S, _PICTURE_TAKES_OVER_CSI = 20.0, (0.1, 0.3)
_SAME_CSI = 0.05
_LIKELY_SUN_CSI, _SURE_SUN_CSI, _NO_SHADE_CSI = (0.5, 0.6), (0.8, 0.95), 0.55
_DOUBTED_S = 300.0
_LONGEST_LAG_MADE_UP_S = 10.0  # more than this is distance, and no fault of the meter's


@dataclass(frozen=True)
class Configured:
    """What the config says that the reference reads, in its own unit."""

    limits: Limits
    rating: float = math.inf
    is_sun_high: bool = True
    """Lower down, a reading says more of the horizon and the inverter than of cloud."""
    is_modelled: bool = True
    """False without a site or a clock. `limits` is then only the first reading in the sun."""

    @property
    def beam(self) -> Series:
        return np.asarray(1 - self.limits.shade / self.limits.clear)


@dataclass(frozen=True)
class Estimate:
    """What the model makes of one frame, in the reference's unit."""

    limits: Limits
    """What it reads in sun and in shade."""
    reading: float | None = None
    followed: Followed | None = None
    """The forecast from the reading. Without it, the picture serves."""
    csi: Series | None = None
    """The same as CSI, if the sky and nothing else has set the reading."""
    hold: Hold = Hold.FREE
    disagrees: bool = False
    ratio: float | None = None
    """The reading, over what the config and the picture lead one to expect."""


class PlantModel:
    """For one `kind` of reference."""

    def __init__(self, config: Config, kind: str) -> None:
        self.kind = kind
        plant = config.plant if kind == "ac_power" else None
        side_m = plant.side_m if plant else 0.0
        self.footprint = Footprint(side_m)
        """Of the reference, which for a sensor is a point."""
        self.calibration, self.meter = Calibration(), Meter()
        self.follower = Follower(side_m, config.forecast)
        self._holding, self._sun = Holding(plant), PictureWatch()
        self._heard_s = self._contradicted_s = -math.inf

    def estimate(
        self,
        frame: Frame,
        reference: Reference | None,
        overhead: Overhead | None,
        configured: Configured,
    ) -> Estimate:
        """`overhead` is None if the sun cannot be read."""
        calibration = self.calibration
        self.follower.see(frame.time_s, overhead)
        sun = self._sun.watch(frame.time_s, overhead, is_first=not calibration.has_seen_the_sun)
        usual = calibration.usual(configured.limits, frame.unix_s + LEADS_S)
        limits = self._present(frame, usual)
        csi = float(overhead.csi[0]) if overhead else _HALF_SHADE_CSI
        sample = self.meter.read(frame.time_s, reference, csi, self._plausible(limits, sun))
        if sample is None:
            return Estimate(limits)
        ratio = sample.value / max(_now(usual, csi), _FAINT * usual.clear[0])
        if sample.value > _IMPOSSIBLE * configured.rating:
            return Estimate(limits, disagrees=True, ratio=ratio)

        # A limit that sinks slowly would take the level and the shape down with it.
        seen = max(_now(each, csi if overhead else 0.0) for each in (limits, configured.limits))
        hold = self._holding.judge(frame, sample, sun, seen, usual, calibration)
        if hold is Hold.FREE:
            estimate = self._free(frame, sample, overhead, sun, configured, usual)
        else:
            estimate = self._held(frame, sample, overhead, hold, configured, usual)
        if reference is None:  # The watts can rest on the last reading a little longer than CSI.
            estimate = replace(estimate, csi=None)
        disagrees = estimate.disagrees and configured.is_sun_high and configured.is_modelled
        return replace(estimate, disagrees=disagrees, ratio=estimate.ratio or ratio)

    def state(self) -> State:
        return self.calibration.state() | self.footprint.state() | self.follower.lag.state()

    def restore(self, state: State) -> None:
        for part in (self.calibration, self.footprint, self.follower.lag):
            part.restore(state)

    def _free(
        self,
        frame: Frame,
        sample: MeterSample,
        overhead: Overhead | None,
        sun: SunState,
        configured: Configured,
        usual: Limits,
    ) -> Estimate:
        if is_blind := self._is_blind(frame, sample, sun, usual):
            overhead, sun = None, SunState()
        elif overhead and self.kind == "ac_power" and self.follower.is_steady(frame.time_s):
            overhead, sun = replace(overhead, open_sky=True), replace(sun, open_sky=sun.clear)
        step_s = min(frame.time_s - self._heard_s, LONGEST_STEP_S)
        is_new = sample.true_s == frame.time_s
        is_old = frame.time_s - sample.first_s > _FROZEN_S
        if is_new:
            self._heard_s = frame.time_s
            self._calibrate(frame, step_s, sample.value, sun, configured, usual, is_old=is_old)

        level = self.calibration.level(frame.unix_s)
        is_off = configured.is_modelled and not self.calibration.agrees(frame.unix_s)
        limits = self._present(frame, usual)
        if is_off and self.kind != "ac_power":  # A faulty sensor says nothing of the plant.
            return Estimate(limits, disagrees=True, ratio=level)

        if is_new:
            self.follower.hear(frame.time_s, step_s, sample.value, usual.clear[0], limits.clear[0])
            if overhead:
                self.footprint.refine(frame.time_s, sample.value / usual.clear[0])
        start = _brought_up_to_date(frame.time_s, sample, limits, overhead)
        followed = self.follower.forecast(frame.time_s, start, limits, configured.beam, overhead)
        if is_new and configured.is_sun_high:
            self.follower.put_on_record(frame.time_s, followed)

        is_low = level < 1 and not self.calibration.agrees(frame.unix_s)
        is_loss = is_low and self.kind == "ac_power"
        tells_csi = configured.is_sun_high and not is_loss
        csi = self._as_csi(frame.time_s, followed, limits, overhead) if tells_csi else None
        if csi is not None and overhead and not sample.is_fresh(frame.time_s):
            csi = csi if abs(csi[0] - overhead.csi[0]) < _SAME_CSI else None
        return Estimate(
            limits,
            sample.value,
            followed,
            csi,
            disagrees=is_off or is_blind or (is_old and sample.outdated),
            ratio=None if is_blind else level,
        )

    def _held(
        self,
        frame: Frame,
        sample: MeterSample,
        overhead: Overhead | None,
        hold: Hold,
        configured: Configured,
        usual: Limits,
    ) -> Estimate:
        """The reading is only the least that the plant could give, and teaches nothing."""
        limits = self._present(frame, usual)
        if self.kind != "ac_power":
            return Estimate(limits)
        is_unexplained = hold is Hold.FLAT_TOP or (
            hold is Hold.ANNOUNCED and sample.value < _OFF * limits.shade[0]
        )
        followed = None
        seen = _now(limits, float(overhead.csi[0]) if overhead else _HALF_SHADE_CSI)
        if sample.value > seen:
            limits = Limits(limits.clear * max(sample.value / limits.clear[0], 1), limits.shade)
            followed = self.follower.forecast(
                frame.time_s, sample.value, limits, configured.beam, overhead
            )
        return Estimate(limits, sample.value, followed, hold=hold, disagrees=is_unexplained)

    def _is_blind(self, frame: Frame, sample: MeterSample, sun: SunState, usual: Limits) -> bool:
        """Full power in what looks like deep shade: dew, or a cloud over the camera alone."""
        present = self._present(frame, usual)
        clear = max(usual.clear[0], present.clear[0], usual.shade[0] / BRIGHTEST_SHADE)
        return (
            sun.deep_shade and not sample.outdated and sample.value > _TOO_BRIGHT_FOR_SHADE * clear
        )

    def _calibrate(
        self,
        frame: Frame,
        step_s: float,
        value: float,
        sun: SunState,
        configured: Configured,
        usual: Limits,
        *,
        is_old: bool,
    ) -> None:
        calibration = self.calibration
        if configured.is_sun_high:
            step_s = step_s if step_s < LONGEST_STEP_S else _FIRST_STEP_S
            calibration.learn(frame.unix_s, step_s, value, usual, sun, self.kind)
        is_sound = self.kind == "ac_power" or calibration.agrees(frame.unix_s)
        if sun.clear and is_sound and not is_old:
            calibration.shape.note(frame.unix_s, value, configured.limits.clear[0])

    def _present(self, frame: Frame, usual: Limits) -> Limits:
        return self.calibration.present(usual, frame.unix_s, is_plant=self.kind == "ac_power")

    def _plausible(self, limits: Limits, sun: SunState) -> Plausible:
        lowest, highest = sorted(_now(limits, csi) for csi in (float(sun.open_sky), 1))
        lowest *= 1 if sun.open_sky else DARKEST_SHADE
        faint = (_FAINT_BEAM if self.kind == "dni" else _FAINT) * limits.clear[0]
        return Plausible(lowest, highest, faint)

    def _as_csi(
        self, time_s: float, followed: Followed, limits: Limits, overhead: Overhead | None
    ) -> Series | None:
        if (limits.shade > BRIGHTEST_SHADE * limits.clear).any():
            return None
        csi = (followed.spread.expected - limits.shade) / (limits.clear - limits.shade)
        lag_s = min(max(self.follower.lag.seconds, 0), _LONGEST_LAG_MADE_UP_S)
        csi = np.interp(LEADS_S + lag_s, LEADS_S, csi).clip(0, 1)
        if overhead and self.kind == "ac_power":
            return self._without_false_shade(time_s, csi, overhead)
        return np.asarray(csi)

    def _without_false_shade(self, time_s: float, csi: Series, overhead: Overhead) -> Series:
        """A plant has many reasons to give less, so it cannot shade a sun that is plainly out.

        Once it has tried to, a sun that is only likely to be out is enough for a while.
        """
        seen = float(overhead.csi[0])
        if not self.calibration.has_seen_the_sun and csi[0] < SHADE_CSI <= seen:
            return overhead.csi  # It may be one inverter of two.
        if seen >= _SURE_SUN_CSI[1] and csi[0] < _NO_SHADE_CSI:
            self._contradicted_s = time_s
        is_doubted = time_s - self._contradicted_s < _DOUBTED_S
        least = seen - _SAME_CSI if overhead.open_sky else _NO_SHADE_CSI
        least *= float(ramp(seen, *(_LIKELY_SUN_CSI if is_doubted else _SURE_SUN_CSI)))
        if csi[0] >= least:
            return csi
        return np.asarray(csi + (least - csi[0]) / (seen - csi[0]) * (overhead.csi - csi))


def _now(limits: Limits, csi: float) -> float:
    return float(limits.shade[0] + csi * (limits.clear[0] - limits.shade[0]))


def _brought_up_to_date(
    time_s: float, sample: MeterSample, limits: Limits, overhead: Overhead | None
) -> float:
    """A late or repeated reading, plus what the picture has shown since."""
    if overhead is None or sample.true_s == time_s:
        return sample.value
    moved = float(overhead.csi[0]) - sample.csi
    weight = max(
        ramp(time_s - sample.true_s, 0, _PICTURE_TAKES_OVER_S),
        ramp(abs(moved), *_PICTURE_TAKES_OVER_CSI),
    )
    ends = sample.value, limits.shade[0], limits.clear[0]
    start = sample.value + weight * moved * (limits.clear[0] - limits.shade[0])
    return float(np.clip(start, min(ends), max(ends)))
