"""Judge the forecast in watts against a plant's measured power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sunahead.arrays import Array
from sunahead.forecast.verification import skill_score
from sunahead.report import LEAD_STEP_S, LEADS_S, Power
from sunahead_hil.scoring.averages import mean

WATT_LEADS_S = (10, 30, 60, 120, 300)
_SAME_TIME_S = 0.001
_RULE_LOOKS_BACK_S = 300


@dataclass(frozen=True)
class ServedWatts:
    """What was served in each frame. Trajectories are (frame, lead), and NaN with no value."""

    unix_s: Array
    expected_w: Array
    p10_w: Array
    p90_w: Array
    meter_alone_w: Array
    window_min_p10_w: Array

    @classmethod
    def stack(cls, unix_s: Sequence[float], powers: Sequence[Power | None]) -> Self:
        rows = np.full((4, len(powers), len(LEADS_S)), np.nan)
        cautious_w = np.full(len(powers), np.nan)
        for frame, power in enumerate(powers):
            if power and power.ac_w:
                rows[:3, frame] = power.ac_w.expected, power.ac_w.p10, power.ac_w.p90
                rows[3, frame] = power.meter_alone_ac_w
                cautious_w[frame] = power.window_min_ac_p10_w
        return cls(np.array(unix_s), rows[0], rows[1], rows[2], rows[3], cautious_w)


@dataclass(frozen=True)
class WattLeadScore:
    samples: int
    rmse_w: float
    skill: float
    """Over holding the meter's reading."""
    meter_alone_skill: float
    """The same, of the best forecast from the meter alone."""
    skill_over_meter_alone: float
    coverage: float
    """The share of outcomes between p10 and p90."""


@dataclass(frozen=True)
class WattScores:
    answered: float
    leads: dict[int, WattLeadScore]
    undercut: float
    """The share of warning windows in which the power fell below the cautious lowest."""
    cautious_gain: float = math.nan
    """As `CautiousScore.gain`."""


def score_watts(
    served: ServedWatts,
    unix_s: Array,
    ac_w: Array,
    window_s: float,
) -> WattScores:
    """`unix_s` and `ac_w` are real samples. None is interpolated, since that knows the next one.

    A forecast is scored in the first frame after each sample, against the samples that follow.
    """
    frames, starts = _first_frames(served.unix_s, unix_s)
    issued_s, held_w = served.unix_s[frames], ac_w[starts]
    step_s = float(np.median(np.diff(unix_s))) if len(unix_s) > 1 else 0.0
    leads = {}
    for lead_s in WATT_LEADS_S:
        ends = _nearest(unix_s, issued_s + lead_s)
        column = lead_s // LEAD_STEP_S
        on_time = np.abs(unix_s[ends] - issued_s - lead_s) <= min(step_s, lead_s / 2) / 2
        scored = on_time & np.isfinite(served.expected_w[frames, column])
        outcome_w, cells = ac_w[ends[scored]], (frames[scored], column)
        alone_w = served.meter_alone_w[cells]
        alone_w = np.where(np.isnan(alone_w), held_w[scored], alone_w)
        ours, alone, held = (
            math.sqrt(mean((forecast_w - outcome_w) ** 2))
            for forecast_w in (served.expected_w[cells], alone_w, held_w[scored])
        )
        inside = (served.p10_w[cells] <= outcome_w) & (outcome_w <= served.p90_w[cells])
        leads[lead_s] = WattLeadScore(
            samples=len(outcome_w),
            rmse_w=ours,
            skill=skill_score(ours, held),
            meter_alone_skill=skill_score(alone, held),
            skill_over_meter_alone=skill_score(ours, alone),
            coverage=mean(inside),
        )

    cautious = score_cautious([cautious_windows(served, unix_s, ac_w, window_s)])
    answered = mean(np.isfinite(served.expected_w[:, 0]))
    return WattScores(answered, leads, cautious.undercut, cautious.gain)


class CautiousWindows(NamedTuple):
    """One value for each warning window."""

    lowest_w: Array
    cautious_w: Array
    by_rule_w: Array
    """The best simple rule: 0.9 times the lowest reading of the last five minutes."""


@dataclass(frozen=True)
class CautiousScore:
    gain: float
    """By how much the pinball loss is below that of the rule."""
    undercut: float
    useless: float
    """The share of windows in which it was below a fifth of what came."""


def cautious_windows(
    served: ServedWatts, unix_s: Array, ac_w: Array, window_s: float
) -> CautiousWindows:
    """Those that begin with a new sample, and that the samples cover to their end."""
    frames, starts = _first_frames(served.unix_s, unix_s)
    ends_s, cautious_w = served.unix_s[frames] + window_s, served.window_min_p10_w[frames]
    stops = np.searchsorted(unix_s, ends_s + _SAME_TIME_S)
    whole = np.isfinite(cautious_w) & (ends_s <= unix_s.max(initial=0))
    starts, stops = starts[whole], stops[whole]
    recent = np.searchsorted(unix_s, unix_s[starts] - _RULE_LOOKS_BACK_S)
    return CautiousWindows(
        np.array([ac_w[a:b].min() for a, b in zip(starts, stops, strict=True)]),
        cautious_w[whole],
        0.9 * np.array([ac_w[a : b + 1].min() for a, b in zip(recent, starts, strict=True)]),
    )


def score_cautious(spells: Sequence[CautiousWindows]) -> CautiousScore:
    lowest_w, cautious_w, by_rule_w = map(np.concatenate, zip(*spells, strict=True))
    ours, rules = (
        mean(np.maximum(0.1 * (lowest_w - each), 0.9 * (each - lowest_w)))
        for each in (cautious_w, by_rule_w)
    )
    undercut, useless = mean(lowest_w < cautious_w), mean(cautious_w < lowest_w / 5)
    return CautiousScore(skill_score(ours, rules), undercut, useless)


def _first_frames(frames_s: Array, samples_s: Array) -> tuple[Array, Array]:
    """The frames that were the first to know of a sample, and the newest sample that each knew."""
    newest = np.searchsorted(samples_s, frames_s + _SAME_TIME_S) - 1
    frames = np.flatnonzero(np.diff(newest, prepend=-1) > 0)
    return frames, newest[frames]


def _nearest(samples_s: Array, times_s: Array) -> Array:
    return np.asarray(np.searchsorted((samples_s[1:] + samples_s[:-1]) / 2, times_s))
