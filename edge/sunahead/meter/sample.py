"""What one meter gives at one poll."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PolledSample:
    value: float
    """W or W/m². It keeps its sign, since a battery may be one part of a sum."""
    limited: bool = False
    faulted: bool = False
    asleep: bool = False
    limit_share: float = 1.0
    """A standing limit as a share of the rating, whether or not it binds."""
    rating_w: float | None = None
