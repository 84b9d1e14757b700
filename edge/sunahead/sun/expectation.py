"""What the site says of one frame. It stands apart so that scipy is loaded only with a site."""

from dataclasses import dataclass, field

import numpy as np

from sunahead.arrays import Array
from sunahead.sun.almanac import Outlook


@dataclass(frozen=True)
class Expectation:
    """The default is for no site, or a clock that cannot be believed."""

    outlook: Outlook | None = None
    night: bool = False
    place: Array | None = None
    """Known once the camera's orientation is fitted. It may lie outside the picture."""
    drift_per_s: Array = field(default_factory=lambda: np.zeros(2))
