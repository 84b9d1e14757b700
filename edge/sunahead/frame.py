"""What a camera hands to the pipeline."""

from dataclasses import dataclass

from sunahead.arrays import Picture

USEFUL_SIDE_PX = 640
"""No stage reads finer detail, so a source may shrink a picture's longer side down to this."""


@dataclass(frozen=True)
class Frame:
    """One picture of the sky. Nobody writes to `pixels` once the frame exists."""

    pixels: Picture
    time_s: float
    """Sky time on a steady clock: it always rises, and only its differences mean anything."""
    unix_s: float
    """Wall-clock label. It may jump, so nothing measures a duration with it."""
    exposure: float | None = None
    """Exposure time in seconds times total gain, where the camera reports them."""
    dated: bool = True
    """False if the date or time zone in `unix_s` is a guess, which rules out solar geometry."""

    def __post_init__(self) -> None:
        # A numpy scalar would widen every float32 array that it is multiplied with.
        object.__setattr__(self, "time_s", float(self.time_s))
