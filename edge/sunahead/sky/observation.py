"""Everything that one frame showed."""

from dataclasses import dataclass

from sunahead.arrays import Field, Mask
from sunahead.frame import Frame
from sunahead.sky.cloud_map import CloudMap
from sunahead.sky.lens import Lens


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
