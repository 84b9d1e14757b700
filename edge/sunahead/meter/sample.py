"""What one meter gives at one poll: a sample, or the reason why there is none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PolledSample:
    value: float
    """W or W/m². It keeps its sign, since a battery may be one part of a sum."""
    limited: bool = False
    faulted: bool = False
    asleep: bool = False
    limit_share: float = 1.0
    """A standing limit as a share of the rating, whether or not the power reaches it."""
    rating_w: float | None = None


class NoSample(Exception):
    """The device gave nothing that we can use. The message names the cause and the cure.

    A lasting fault must keep the same message, so that it is logged only once.
    """


class NotYet(NoSample):
    """There is nothing new, but the next answer may be good. The last sample is kept meanwhile."""


class NoValue(NoSample):
    """The device says that it has no value, as many do while they are asleep."""


class NoField(NoSample):
    """The MQTT message lacks the configured field."""


class RegisterRefused(NoSample):
    """The device answers, but has no such register."""


class DeviceFailure(NoSample):
    """The device answers that it failed to carry out the read."""


def describe_fault(error: BaseException) -> str:
    return str(error) if isinstance(error, NoSample) else f"it failed with {error!r}"
