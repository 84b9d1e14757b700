"""Everything that one frame showed."""

from dataclasses import dataclass

from sunahead.arrays import Array, Mask
from sunahead.frame import Frame
from sunahead.sky.cloud_map import CloudMap
from sunahead.sky.lens import Lens


@dataclass(frozen=True)
class Observation:
    frame: Frame
    step_s: float
    """Since the frame before."""
    lens: Lens
    sky: Mask
    """Which pixels of the view show sky."""
    colour: Array
    """(channel, row, column) grey levels of the view that was mapped."""
    cloud_map: CloudMap
    cloud_cover: float | None = None
