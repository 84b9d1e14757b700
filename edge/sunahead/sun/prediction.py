"""Where the sun is due, and the one test of whether a sighting agrees.

| Predictor                          | Needs                 | Serves for           |
|------------------------------------|-----------------------|----------------------|
| `geometry.orientation.Orientation` | The site and the date | Years                |
| `geometry.daily_path.DailyPath`    | An earlier day's sun  | A week               |
| `geometry.daily_path.LastSighting` | A saved sighting      | The first day        |
| `sun.track.Track`                  | Recent sightings      | Minutes behind cloud |
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sunahead.arrays import Array

GATE_SIGMAS = 2.0


@dataclass(frozen=True)
class Prediction:
    place: Array
    """It may lie outside the picture."""
    sigma: float
    """The standard deviation of `place`, in the same unit."""
    velocity_per_s: Array = field(default_factory=lambda: np.zeros(2))

    def admits(self, place: Array, *, sigmas: float = GATE_SIGMAS, margin: float = 0.0) -> bool:
        """The validation gate of target tracking: |seen − predicted| ≤ sigmas · σ + margin.

        `margin` allows for errors of the sighting itself, such as a glare that is off centre.
        """
        return math.dist(place, self.place) <= sigmas * self.sigma + margin


@dataclass(frozen=True)
class Expectation:
    """What `geometry` predicts for one frame, before the picture is searched."""

    from_orientation: Prediction | None = None
    from_earlier_days: Prediction | None = None
