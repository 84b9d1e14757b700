"""A SunSpec inverter's power, and whether anything but the sky is holding it down."""

import logging
import math
from collections.abc import Callable

from sunahead.meter.dc_inputs import DcInputs, has_battery
from sunahead.meter.modbus_unit import ModbusUnit
from sunahead.meter.sample import NoSample, PolledSample, RegisterRefused
from sunahead.meter.sunspec_models import (
    LIMITS,
    OUTPUTS,
    RATINGS_W,
    Models,
    ModelsMoved,
    OperatingState,
)

log = logging.getLogger(__name__)

_NEAR_LIMIT = 0.9
_NEAR_RATING = 0.98
_LONG_OUTAGE_S = 120.0
"""After this long, the inverter may have restarted with other models or another rating."""
_FAULTED = (OperatingState.OFF, OperatingState.SHUTTING_DOWN, OperatingState.FAULT)
_ASLEEP = (OperatingState.SLEEPING, OperatingState.STARTING, OperatingState.STANDBY)


class Inverter:
    def __init__(self, unit: ModbusUnit, clock: Callable[[], float]) -> None:
        self._unit = unit
        self._clock = clock
        self._models: Models | None = None
        self._answered_s = -math.inf
        self._rating_w: float | None = None
        self._dc_inputs: DcInputs | None = None
        self._reports_throttling = False
        self._warned_of_hidden_limit = False

    async def sample(self) -> PolledSample:
        try:
            return await self._sample(await self._known_models())
        except (ModelsMoved, RegisterRefused):
            self._models = None
            raise

    async def _known_models(self) -> Models:
        """Discovery takes many requests, so it is repeated only after a long outage."""
        if self._models is None or self._clock() - self._answered_s > _LONG_OUTAGE_S:
            models = await Models.discover(self._unit)
            if not any(model_id in models for model_id in OUTPUTS):
                raise NoSample("it is a SunSpec device, but not an inverter. Check reference.unit")
            self._rating_w = await _rating_w(models)
            self._dc_inputs = await self._find_dc_inputs(models)
            self._models, self._answered_s = models, self._clock()
        return self._models

    async def _find_dc_inputs(self, models: Models) -> DcInputs | None:
        settings = self._unit.settings
        if settings.hybrid or settings.pv_inputs:
            return await DcInputs.discover(models, settings.pv_inputs)
        if has_battery(models) and not settings.battery:
            log.warning("The inverter's power includes its battery. Set reference.hybrid to true")
        return None

    async def _sample(self, models: Models) -> PolledSample:
        ac_w, pv_w, state = await self._output(models)
        if pv_w is None and state == OperatingState.TRACKING:
            raise NoSample("it says that it is running, but gives no power. Check the inverter")
        power_w, is_held = await self._dc_inputs.read() if self._dc_inputs else (pv_w or 0, False)
        is_throttled = state == OperatingState.THROTTLED
        self._reports_throttling |= is_throttled
        limit = await self._limit(models)
        self._answered_s = self._clock()

        # An unreadable limit could have any value, so the power counts as limited.
        is_capped = limit is None or _is_at_ceiling(ac_w or 0, limit, self._rating_w)
        is_awake = state not in _ASLEEP and (power_w > 0 or limit == 0)
        return PolledSample(
            power_w,
            limited=is_throttled or (is_awake and (is_held or is_capped)),
            faulted=state in _FAULTED,
            asleep=state in _ASLEEP,
            limit_share=1.0 if limit is None else limit,
            rating_w=self._rating_w,
        )

    async def _output(self, models: Models) -> tuple[float | None, float | None, float | None]:
        """The AC power, the power that stands for the panels, and the `OperatingState`."""
        model_id = next(model_id for model_id in OUTPUTS if model_id in models)
        output = OUTPUTS[model_id]
        pv_point = output.dc_power_w if self._unit.settings.battery else output.power_w
        if pv_point is None:
            raise NoSample("it does not tell its DC power. Remove reference.battery")
        ac_w, pv_w, code = await models.read(model_id, output.power_w, pv_point, output.state)
        return ac_w, pv_w, None if code is None else code - output.first_state

    async def _limit(self, models: Models) -> float | None:
        """As a share of the rating. None if there is one that cannot be read."""
        shares = [1.0]
        for model_id, limit in LIMITS.items():
            if model_id in models:
                enabled, percent = await models.read_optional(
                    model_id, limit.enabled, limit.percent
                )
                if enabled == 1 and percent is not None:
                    shares.append(percent / 100)
                elif enabled == 1 and not self._reports_throttling:
                    self._warn_of_hidden_limit()
                    return None
        return min(shares)

    def _warn_of_hidden_limit(self) -> None:
        if not self._warned_of_hidden_limit:
            self._warned_of_hidden_limit = True
            log.warning(
                "The inverter has a power limit that cannot be read. Nothing is learned from it "
                "until the limit is switched off, or it has once reported being throttled"
            )


def _is_at_ceiling(power_w: float, limit: float, rating_w: float | None) -> bool:
    """Many inverters go on saying that they track while they are curtailed or clipping.

    Power well below the limit depends only on the sky, so it is not marked as limited.
    """
    if rating_w is None:
        return False
    return power_w >= rating_w * (limit * _NEAR_LIMIT if limit < 1 else _NEAR_RATING)


async def _rating_w(models: Models) -> float | None:
    for model_id, point in RATINGS_W:
        if model_id in models and (rating_w := (await models.read_optional(model_id, point))[0]):
            return rating_w
    return None
