"""A SunSpec inverter's AC power, and whether anything but the sky is holding it down."""

from collections.abc import Callable

from sunahead.reference.link import Link, NoSample
from sunahead.reference.sunspec import LIMITS, OUTPUTS, RATINGS_W, Models
from sunahead.report import Reference

SETTLE_S = 30.0
"""An inverter takes time to find full power once it is let go, and that is not shade."""
_NEAR_LIMIT = 0.9
_NEAR_RATING = 0.98


class Inverter:
    def __init__(self, link: Link, clock: Callable[[], float]) -> None:
        self._link = link
        self._clock = clock
        self._models: Models | None = None
        self._rating_w: float | None = None
        self._limited_until_s = -float("inf")

    async def sample(self) -> Reference:
        # Kept only on success: after any fault the inverter may be back with other models.
        models, self._models = self._models, None
        if models is None:
            models = await Models.discover(self._link)
            self._rating_w = await _rating_w(models)
        power_w, is_tracking = await _output(models)
        limit = await _limit(models)
        self._models = models

        if not is_tracking or is_capped(power_w, limit, self._rating_w):
            self._limited_until_s = self._clock() + SETTLE_S
        return Reference("ac_power", power_w, limited=self._clock() < self._limited_until_s)


def is_capped(power_w: float, limit: float, rating_w: float | None) -> bool:
    """Whether power is at, or may be at, a ceiling. `limit` is a share of the rating.

    Many inverters go on saying that they track while they are curtailed or clipping. Power well
    below a standing limit is the sky's doing, and is worth learning from.
    """
    if rating_w is None:
        return limit < 1
    return power_w >= rating_w * (limit * _NEAR_LIMIT if limit < 1 else _NEAR_RATING)


async def _output(models: Models) -> tuple[float, bool]:
    model_id = next((model_id for model_id in OUTPUTS if model_id in models), None)
    if model_id is None:
        raise NoSample("it is a SunSpec device, but not an inverter. Check reference.unit")
    output = OUTPUTS[model_id]
    power_w, state = await models.read(model_id, output.power_w, output.state)
    if power_w is None:  # As many do while asleep.
        return 0.0, False
    return max(power_w, 0.0), power_w > 0 and state in (output.tracking_state, None)


async def _limit(models: Models) -> float:
    shares = [1.0]
    for model_id, limit in LIMITS.items():
        if model_id in models:
            enabled, percent = await models.read(model_id, limit.enabled, limit.percent)
            if enabled == 1:
                shares.append((percent or 0) / 100)  # An unreadable limit may be any limit.
    return min(shares)


async def _rating_w(models: Models) -> float | None:
    for model_id, point in RATINGS_W:
        if model_id in models and (rating_w := (await models.read(model_id, point))[0]):
            return rating_w
    return None
