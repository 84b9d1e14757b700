"""Where the sun has been seen: a small store that comes to span the hours and the seasons."""

import numpy as np

from sunahead.arrays import Array

SIGHTING_S = 120
CAPACITY = 300

UNIX_S, DIRECTION, PLACE = 0, slice(1, 4), slice(4, 6)
COLUMNS = 6
"""A sighting is one row: when, where in the sky, and where in the picture."""


class SightingAverager:
    """Reduces each `SIGHTING_S` of frames to their median, which drops brief false suns."""

    def __init__(self) -> None:
        self._rows: list[Array] = []

    def add(self, unix_s: float, direction: Array, place: Array) -> Array | None:
        """Returns a sighting when this frame is too late to be part of it."""
        sighting = None
        if self._rows and not 0 <= unix_s - self._rows[0][UNIX_S] < SIGHTING_S:
            sighting = np.median(self._rows, axis=0)
            self._rows = []
        self._rows.append(np.concatenate([(unix_s,), direction, place]))
        return sighting


def with_sighting(track: Array, sighting: Array) -> Array:
    """Append; when full, drop the older of the two sightings that lie closest in the sky."""
    track = np.vstack([track, sighting])
    if len(track) <= CAPACITY:
        return track
    directions = track[:, DIRECTION] / np.linalg.norm(track[:, DIRECTION], axis=1, keepdims=True)
    closeness = np.triu(directions @ directions.T, k=1)
    return np.delete(track, np.argmax(closeness) // len(track), axis=0)
