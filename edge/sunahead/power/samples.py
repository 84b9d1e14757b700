"""Readings of the plant's reference, side by side with what the camera said at the time."""

from dataclasses import dataclass, fields

import numpy as np

from sunahead.arrays import Array


@dataclass(frozen=True)
class Samples:
    """Columns with one row a reading, oldest first. A share is a part of the clear-sky value."""

    time_s: Array
    duration_s: Array
    """The time that each row stands for."""
    csi: Array
    reading: Array
    """In the reference's own unit."""
    share: Array
    """The reading."""
    default_share: Array
    """What this CSI gives with no calibration."""
    expected_share: Array
    """(row, lead): the calibrated forecast for now, then for each of `SKILL_LEADS_S`."""

    @classmethod
    def from_rows(cls, rows: list[Array]) -> "Samples":
        """Each row holds the fields in order, with the last one spread out."""
        table = np.array(rows)
        time_s, duration_s, csi, reading, share, default_share = table[:, :6].T
        return cls(time_s, duration_s, csi, reading, share, default_share, table[:, 6:])

    def __len__(self) -> int:
        return len(self.time_s)

    def where(self, keep: Array) -> "Samples":
        return Samples(*(getattr(self, field.name)[keep] for field in fields(self)))

    def followed_by(self, later: "Samples") -> "Samples":
        names = [field.name for field in fields(self)]
        return Samples(*(np.concatenate([getattr(self, n), getattr(later, n)]) for n in names))
