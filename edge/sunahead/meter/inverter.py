"""A SunSpec inverter's power, and whether anything but the sky is holding it down."""

import logging
import math
from collections.abc import Callable

from sunahead.meter.dc_inputs import DcInputs, has_battery
from sunahead.meter.faults import NoSample, Refused
from sunahead.meter.link import Link
from sunahead.meter.sunspec_models import LIMITS, OUTPUTS, RATINGS_W, Models, ModelsMoved
from sunahead.report import Reference

log = logging.getLogger(__name__)

_NEAR_LIMIT = 0.9
_NEAR_RATING = 0.98
_LONG_OUTAGE_S = 120.0
"""After this long, the inverter may have restarted with other models or another rating."""


class Inverter:
    def __init__(self, link: Link, clock: Callable[[], float]) -> None:
        self._link = link
        self._clock = clock
        self._models: Models | None = None
        self._answered_s = -math.inf
        self._rating_w: float | None = None
        self._dc_inputs: DcInputs | None = None
        self._reports_throttling = False
        self._warned_of_hidden_limit = False

    async def sample(self) -> Reference:
        try:
            return await self._sample(await self._known_models())
        except (ModelsMoved, Refused):
            self._models = None
            raise

    async def _known_models(self) -> Models:
        """Walking the chain takes many requests, so one late answer does not repeat it."""
        if self._models is None or self._clock() - self._answered_s > _LONG_OUTAGE_S:
            models = await Models.discover(self._link)
            if not any(model_id in models for model_id in OUTPUTS):
                raise NoSample("it is a SunSpec device, but not an inverter. Check reference.unit")
            self._rating_w = await _rating_w(models)
            self._dc_inputs = await self._find_dc_inputs(models)
            self._models, self._answered_s = models, self._clock()
        return self._models

    async def _find_dc_inputs(self, models: Models) -> DcInputs | None:
        settings = self._link.settings
        if settings.hybrid or settings.pv_inputs:
            return await DcInputs.discover(models, settings.pv_inputs)
        if has_battery(models):
            log.warning("The inverter's power includes its battery. Set reference.hybrid to true")
        return None

    async def _sample(self, models: Models) -> Reference:
        model_id = next(model_id for model_id in OUTPUTS if model_id in models)
        output = OUTPUTS[model_id]
        ac_w, state = await models.read(model_id, output.power_w, output.state)
        if ac_w is None and state == output.tracking_state:
            raise NoSample("it says that it is running, but gives no power reading")
        ac_w = max(ac_w or 0.0, 0.0)  # Many give no value while asleep.
        power_w, is_held = await self._dc_inputs.read() if self._dc_inputs else (ac_w, False)
        self._reports_throttling |= state == output.throttled_state
        limit = await self._limit(models)

        self._answered_s = self._clock()
        is_tracking = power_w > 0 and state in (output.tracking_state, None) and not is_held
        is_limited = not is_tracking or is_capped(ac_w, limit, self._rating_w)
        return Reference("ac_power", power_w, is_limited)

    async def _limit(self, models: Models) -> float:
        shares = [1.0]
        for model_id, limit in LIMITS.items():
            if model_id in models:
                enabled, percent = await models.read_optional(
                    model_id, limit.enabled, limit.percent
                )
                if enabled == 1:
                    shares.append(self._hidden_limit() if percent is None else percent / 100)
        return min(shares)

    def _hidden_limit(self) -> float:
        """It may be any limit, unless this inverter has shown that its state tells."""
        if self._reports_throttling:
            return 1.0
        if not self._warned_of_hidden_limit:
            self._warned_of_hidden_limit = True
            log.warning(
                "The inverter has a power limit that cannot be read. Nothing is learned from it "
                "until the limit is switched off, or it has once reported being throttled"
            )
        return 0.0


def is_capped(power_w: float, limit: float, rating_w: float | None) -> bool:
    """Whether power is at, or may be at, a ceiling. `limit` is a share of the rating.

    Many inverters go on saying that they track while they are curtailed or clipping. Power well
    below a standing limit is the sky's doing, and is worth learning from.
    """
    if rating_w is None:
        return limit < 1
    return power_w >= rating_w * (limit * _NEAR_LIMIT if limit < 1 else _NEAR_RATING)


async def _rating_w(models: Models) -> float | None:
    for model_id, point in RATINGS_W:
        if model_id in models and (rating_w := (await models.read_optional(model_id, point))[0]):
            return rating_w
    return None
