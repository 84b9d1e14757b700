"""What was served at each frame of the year, and how that is judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.status import Flag, Status
from sunahead_hil.scoring.averages import mean
from sunahead_hil.year.plan import KWP

DAYLIGHT_DEG, NIGHT_DEG = 10, -6
LEADS_S = (60, 120, 240)
_LEAST_POWER_W = 10 * KWP  # 1% of the rating. At dawn, twice nothing is nothing


@dataclass(frozen=True)
class Served:
    """One frame's answer, beside the truth."""

    time_s: int
    lasts_s: int
    """Until the next frame."""
    elevation_deg: float
    true_ac_w: float
    status: Status
    flags: Flag
    ac_w: Series | None
    """Expected now, and then at `LEADS_S`."""


def is_twice_too_high(status: Status, ac_w: Series | None, true_ac_w: float) -> bool:
    return status is Status.OK and ac_w is not None and ac_w[0] > max(2 * true_ac_w, _LEAST_POWER_W)


@dataclass(frozen=True)
class DayFigures:
    frames: int
    daylight_s: int
    """With the sun above `DAYLIGHT_DEG`, and the board powered. The next three are parts of it."""
    answered_s: int
    ok_s: int
    with_watts_s: int
    twice_too_high_s: int
    """The longest spell."""
    answered_by_night_s: int
    true_wh: float

    @classmethod
    def of(cls, served: Sequence[Served]) -> "DayFigures":
        by_day = [each for each in served if each.elevation_deg > DAYLIGHT_DEG]
        by_night = [each for each in served if each.elevation_deg < NIGHT_DEG]
        spells = groupby(served, lambda s: is_twice_too_high(s.status, s.ac_w, s.true_ac_w))
        return cls(
            frames=len(served),
            daylight_s=sum(each.lasts_s for each in by_day),
            answered_s=sum(each.lasts_s for each in by_day if each.status.usable),
            ok_s=sum(each.lasts_s for each in by_day if each.status is Status.OK),
            with_watts_s=sum(each.lasts_s for each in by_day if each.ac_w is not None),
            twice_too_high_s=max(
                (sum(each.lasts_s for each in spell) for is_high, spell in spells if is_high),
                default=0,
            ),
            answered_by_night_s=sum(each.lasts_s for each in by_night if each.status.usable),
            true_wh=sum(each.true_ac_w * each.lasts_s for each in served) / 3600,
        )


class JanuaryErrors(NamedTuple):
    """RMSEs with the meter silent: of a board with the year's state, and of a fresh one."""

    aged_error_w: float
    fresh_error_w: float
    """Both are over `LEADS_S`. A forecast that calls too much shade gains from a calibration that
    is too high, so they do not tell which board has learned more."""
    aged_now_error_w: float
    fresh_now_error_w: float
    held_error_w: float
    """Over `LEADS_S`, of holding the aged board's power now."""

    @classmethod
    def of(cls, aged: Sequence[Served], fresh: Sequence[Served]) -> "JanuaryErrors":
        """The two got the same frames. Those count in which both gave watts by day."""
        truth = {each.time_s: each.true_ac_w for each in aged}
        rows = [
            (one.ac_w, other.ac_w, [truth.get(one.time_s + s, math.nan) for s in (0, *LEADS_S)])
            for one, other in zip(aged, fresh, strict=True)
            if one.ac_w is not None and other.ac_w is not None and one.elevation_deg > DAYLIGHT_DEG
        ]
        table = np.array(rows, float).reshape(-1, 3, 1 + len(LEADS_S))
        aged_w, fresh_w, true_w = table.swapaxes(0, 1)
        return cls(
            aged_error_w=_rms(aged_w[:, 1:] - true_w[:, 1:]),
            fresh_error_w=_rms(fresh_w[:, 1:] - true_w[:, 1:]),
            aged_now_error_w=_rms(aged_w[:, 0] - true_w[:, 0]),
            fresh_now_error_w=_rms(fresh_w[:, 0] - true_w[:, 0]),
            held_error_w=_rms(aged_w[:, :1] - true_w[:, 1:]),
        )


def _rms(errors: Array) -> float:
    return math.sqrt(mean(errors[np.isfinite(errors)] ** 2))
