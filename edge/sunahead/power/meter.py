"""CSI now, from the plant's reference.

No clear-sky model matches a plant exactly, so the reading is placed between the levels that the
same device gave when the picture last showed a clear sun, and deep shade. The model only carries
those levels along as the sun moves, and stands in for a level that has not been seen yet.
"""

import math
from collections import deque
from dataclasses import dataclass

from sunahead.power.calibration import Calibration
from sunahead.power.light import Plant, Reading, is_too_dim, light_of, limits_measured_by
from sunahead.power.plateau import Plateau
from sunahead.report import SHADE_CSI, Reference
from sunahead.sun.almanac import Outlook

_CLEAR_CSI, _DEEP_SHADE_CSI = 0.85, 0.2
_SETTLED_S = 15.0  # longer than most meters lag behind the sky
_SAMPLE_EVERY_S = 8.0
_SAMPLES = 150
# The picture misses thin cloud and takes a bright edge for shade, so the levels lean outwards.
_CLEAR_QUANTILE, _SHADE_QUANTILE = 0.75, 0.3
_LEVEL_LIFE_S = 7200.0
_UNMODELLED_LEVEL_LIFE_S = 1800.0
_USUAL_SHADE = 0.25  # of the clear level
_BRIGHTEST_SHADE = 0.7  # any brighter, and the device says too little about the beam
_PLAUSIBLE = (0.45, 2.0)  # of the expected clear level
_MODEL_JUMP = 1.5  # from one frame to the next, which only a step of the clock can cause
_CURTAILED = 0.85  # of the clear level, under an open sky
_SENSOR_PATIENCE_S = 60.0
_DISAGREEMENT = 0.25  # in CSI
_LOWEST_LIMIT_CSI = 0.1


@dataclass(frozen=True)
class SunInPicture:
    """What the camera alone says of the sun."""

    csi: float
    open_sky: bool
    """No cloud is anywhere near it."""


class ReferenceMeter:
    def __init__(self, plant: Plant | None) -> None:
        self._plant = plant
        self._kind: str | None = None
        self._model_w_m2: float | None = None
        self._clear, self._shade, self._open = _Spell(), _Spell(), _Spell()
        self._start_afresh()

    def read(
        self,
        time_s: float,
        reference: Reference | None,
        picture: SunInPicture | None,
        outlook: Outlook | None,
        calibration: Calibration | None,
    ) -> Reading | None:
        """None unless the sky, and nothing else, has set the reading."""
        self._clear.note(time_s, picture is not None and picture.csi >= _CLEAR_CSI)
        self._shade.note(time_s, picture is not None and picture.csi <= _DEEP_SHADE_CSI)
        self._open.note(time_s, picture is not None and picture.open_sky and self._clear.settled)
        if reference is None or (light := light_of(reference, self._plant)) is None:
            return None
        kind = reference.kind
        if kind in ("poa", "ac_power") and self._plant is None:
            outlook = None
        limits = limits_measured_by(kind, outlook) if outlook else None
        if outlook and limits and is_too_dim(outlook, limits):
            return None
        model_w_m2 = float(limits.clear[0]) if limits else None
        self._follow_model(kind, model_w_m2)
        expected = calibration.levels(kind, limits) if limits and calibration else None
        share = light / (model_w_m2 or 1)

        life_s = _LEVEL_LIFE_S if limits else _UNMODELLED_LEVEL_LIFE_S
        for level in (self._clear_level, self._shade_level):
            level.forget_before(time_s - life_s)
        self._plateau.note(time_s, light, model_w_m2, self._clear.settled, self._shade.settled)
        if self._plateau.is_frozen or self._is_held(kind, share, picture, expected):
            return None
        self._learn(time_s, share, expected)
        return self._reading(kind, share, expected)

    def _start_afresh(self) -> None:
        self._clear_level = _Level(_CLEAR_QUANTILE)
        self._shade_level = _Level(_SHADE_QUANTILE)
        """As a share of the clear level."""
        self._plateau = Plateau()
        self._misscaled = False

    def _follow_model(self, kind: str, model_w_m2: float | None) -> None:
        """Levels are shares of the model, so they mean nothing once it comes, goes or jumps."""
        before, self._model_w_m2 = self._model_w_m2, model_w_m2
        if before and model_w_m2:
            same = 1 / _MODEL_JUMP < model_w_m2 / before < _MODEL_JUMP
        else:
            same = before == model_w_m2
        if kind != self._kind or not same:
            self._kind = kind
            self._start_afresh()

    def _is_held(
        self,
        kind: str,
        share: float,
        picture: SunInPicture | None,
        expected: tuple[float, float] | None,
    ) -> bool:
        """Whether a limit that nobody announced, or something on a sensor, keeps it down."""
        clear = self._clear_level.value
        if kind != "ac_power":
            is_dark = clear is not None and share < SHADE_CSI * clear
            return is_dark and self._open.length_s >= _SENSOR_PATIENCE_S
        reading = self._reading(kind, share, expected)
        shortfall = picture.csi - reading.csi if picture and reading else 0.0
        # Deep shade is flat too, so a limit must lie above it unless the sun is plainly out.
        is_lit = self._clear.settled or (reading is not None and reading.csi > _LOWEST_LIMIT_CSI)
        unexplained = self._plateau.is_flat and is_lit and shortfall > _DISAGREEMENT
        cloudless_drop = self._open.holds and clear is not None and share < _CURTAILED * clear
        if unexplained or cloudless_drop or self._plateau.ignores_the_sun:
            self._plateau.mark_as_limit()
        if self._plateau.ignores_the_sun:  # The limit has been passing for the clear level.
            self._clear_level = _Level(_CLEAR_QUANTILE)
        return self._plateau.at_limit and (self._clear.holds or shortfall > _DISAGREEMENT / 2)

    def _learn(self, time_s: float, share: float, expected: tuple[float, float] | None) -> None:
        clear = self._clear_level.value or (expected[1] if expected else None)
        if self._shade.settled and clear:
            self._shade_level.add(time_s, share / clear)
        # One clear picture says more of this plant than the model does.
        elif self._clear.settled or (self._clear.holds and self._clear_level.value is None):
            least, most = _PLAUSIBLE
            plausible = least < share / expected[1] < most if expected else share > 0
            if plausible:
                self._clear_level.add(time_s, share)
            self._misscaled = self._clear_level.value is None

    def _reading(
        self, kind: str, share: float, expected: tuple[float, float] | None
    ) -> Reading | None:
        usual_shade, usual_clear = expected or (_USUAL_SHADE, 1.0)
        clear = self._clear_level.value
        if clear is None and (expected is None or self._misscaled):
            return None
        clear = clear or usual_clear
        shade = self._shade_level.value
        if kind == "dni":
            shade = 0.0
        elif shade is None:
            shade = usual_shade / usual_clear
        if shade > _BRIGHTEST_SHADE or share > _PLAUSIBLE[1] * clear:
            return None
        return Reading(kind, share, shade * clear, clear)


class _Spell:
    """How long something has been true without a break."""

    def __init__(self) -> None:
        self.length_s = -math.inf
        self._since_s = math.inf

    def note(self, time_s: float, holds: bool) -> None:
        self._since_s = min(self._since_s, time_s) if holds else math.inf
        self.length_s = time_s - self._since_s

    @property
    def holds(self) -> bool:
        return self.length_s >= 0

    @property
    def settled(self) -> bool:
        return self.length_s >= _SETTLED_S


class _Level:
    """A quantile of the latest samples; None while there are none."""

    def __init__(self, quantile: float) -> None:
        self._quantile = quantile
        self._samples: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)
        self.value: float | None = None

    def add(self, time_s: float, value: float) -> None:
        if not self._samples or time_s - self._samples[-1][0] >= _SAMPLE_EVERY_S:
            self._samples.append((time_s, value))
            ranked = sorted(value for _, value in self._samples)
            self.value = ranked[int(self._quantile * len(ranked))]

    def forget_before(self, time_s: float) -> None:
        while self._samples and self._samples[0][0] < time_s:
            self._samples.popleft()
        if not self._samples:
            self.value = None
