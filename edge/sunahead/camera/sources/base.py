"""What the capture thread asks of a camera."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sunahead.arrays import Picture
from sunahead.report import Reference
from sunahead.status import NO_FLAGS, Flag

# What is said of any network camera, after its name.
SILENCE_FAULT = "does not answer. Check its power, its cable and its address."
TLS_FAULT = (
    "fails the TLS check. If its certificate is self-signed, set camera.verify_tls to false."
)


class CameraFault(Exception):
    """The source has to be reopened. The message gives cause and cure, and never a password."""


class RestartNeeded(CameraFault):
    """Only a new process can reach the camera again."""


class Idle(Exception):
    """There is nothing to show, and reopening would not help. The message is as for a fault."""


class EndOfRecording(Idle):
    pass


@dataclass(frozen=True)
class Shot:
    pixels: Picture
    exposure: float | None = None
    age_s: float = 0.0
    """How long ago it was taken, where the source knows."""
    sky_s: float | None = None
    """The source's own clock, if it keeps better sky time than the moment of arrival does."""
    unix_s: float | None = None
    """None means now."""
    dated: bool = True
    reference: Reference | None = None
    """The plant's reading that a recording kept beside the picture."""
    rewound: bool = False
    """A recording has started again with this picture."""


class Source(ABC):
    """Used by one thread. It may be opened and closed any number of times."""

    streaming = False
    """Pictures come unasked, so `advance` must be called all the time or they pile up."""
    live = True
    """Reopening may cure bad or frozen pictures."""
    video = False
    """Pictures pass through a video codec."""
    flags: Flag = NO_FLAGS
    filter_stops: float | None = None
    """Set by a source that controls its exposure and cannot make it short enough."""

    @abstractmethod
    def open(self) -> None: ...

    def advance(self) -> bool:
        """Move to the next picture without decoding it. False if there is none yet."""
        return True

    @abstractmethod
    def shot(self) -> Shot:
        """The current picture. BadPicture skips it."""

    @abstractmethod
    def close(self) -> None:
        """Also called after an `open` that failed halfway."""
