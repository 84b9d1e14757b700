"""What `sky` makes of one frame."""

from dataclasses import dataclass

from sunahead.arrays import Array, Field, Mask
from sunahead.frame import Frame
from sunahead.sky.lens import Lens


@dataclass(frozen=True)
class SunOnPlane:
    position: Array
    drift_px_s: Array
    glare_px: float
    csi: float | None
    """Measured from the glare; None if something fixed, such as a shadow band, hides the sun."""


@dataclass(frozen=True)
class CloudMap:
    """The sky at one moment, on the cloud plane."""

    time_s: float
    cloud: Field
    """The share of direct sunlight that each pixel would stop."""
    clarity: Field
    """How far to believe `cloud`: 0 in the sun's glare and behind obstacles, 1 in open sky."""
    in_view: Mask
    relief: Field
    """Brightness less that of the clear sky. It keeps the texture inside clouds, for the wind."""
    grey: Field
    """Brightness, 1 where the sensor clips, with the glare left in. The paper starts from this."""
    sun: SunOnPlane | None


@dataclass(frozen=True)
class Observation:
    frame: Frame
    step_s: float
    """Since the frame before."""
    lens: Lens
    colour: Field
    """The view's blue, green and red, which are 1 where the sensor clips."""
    sky: Mask
    """Which pixels of the view show sky."""
    cloud_chance: Field
    """That each pixel of the view shows cloud."""
    cloud_map: CloudMap
    cloud_cover: float | None = None
