"""Registers 1, 2 and 39: whether to trust the forecast, and why not."""

from enum import IntEnum, IntFlag


class Status(IntEnum):
    STARTING = 0
    OK = 1
    DEGRADED = 2
    NO_SUN = 3
    NIGHT = 4
    STALE = 5

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def usable(self) -> bool:
        return self in (Status.OK, Status.DEGRADED)


class Flag(IntFlag):
    OVER_BUDGET = 1 << 0
    """Work was shed to keep up with the camera."""
    FIT_FAILED = 1 << 1
    """DMD gave no usable model, so clouds are carried unchanged."""
    SUN_COASTING = 1 << 2
    """The sun has been hidden for long enough that its position is uncertain."""
    BAD_FRAMES = 1 << 3
    """The camera recently sent frames that had to be skipped."""
    SHORT_VIEW = 1 << 4
    """The camera sees less far upwind than the warning window."""
    LEARNING = 1 << 5
    """Too few forecasts have been verified yet; blend weights and bands are defaults."""
    CLOCK_SUSPECT = 1 << 6
    """The wall clock disagrees with the sky, so irradiance and watts are withheld."""
    EXPOSURE_IGNORED = 1 << 7
    """The camera does not apply the exposure that it is asked for."""
    REFERENCE_LOST = 1 << 8
    """The configured pyranometer or inverter does not answer."""
    WRITE_FAILED = 1 << 9
    """The history, the learned state or a recording could not be written."""
    ONSET_GUESSED = 1 << 10
    """Shade is a risk, but no cloud in view gives its time."""
    SUN_UNLOCATED = 1 << 11
    """The sky is overcast and the sun has not been found, so the forecast is for shade."""
    DOME_OBSTRUCTED = 1 << 12
    """Something is on the dome: drops, condensation, or an object in front of the sun."""
    CSI_FROM_REFERENCE = 1 << 13
    """CSI now comes from the plant's reference rather than from the picture."""
    REFERENCE_DISAGREES = 1 << 14
    """The reference is far from what the config and the picture lead one to expect."""
    SUN_OUT_OF_VIEW = 1 << 15
    """The sun cannot be read, so the forecast rests on the reference and the cloud cover."""
    REPLAY = 1 << 16
    """The frames come from a recording."""
    REHEARSAL = 1 << 17
    """The forecast is made up, on the word of `sunahead rehearse`."""
    MQTT_LOST = 1 << 18
    """The broker that the forecast is published to cannot be reached."""
    RELAY_FAULT = 1 << 19
    """The relay's line cannot be driven."""


NO_FLAGS = Flag(0)
DEGRADING = (
    Flag.OVER_BUDGET
    | Flag.FIT_FAILED
    | Flag.SUN_COASTING
    | Flag.SUN_UNLOCATED
    | Flag.DOME_OBSTRUCTED
    | Flag.SUN_OUT_OF_VIEW
)
"""The flags that turn `ok` into `degraded`; the others are advice."""


def served_status(status: Status, flags: Flag) -> Status:
    return Status.DEGRADED if status is Status.OK and flags & DEGRADING else status
