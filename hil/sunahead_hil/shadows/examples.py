"""Examples for the quantile network: a reading's history, and what the power then did.

Each measured day is played several times, as other meters on other plants would have read it.
The days have no pictures, so a camera is imitated: it sees the true future, mistimed and mixed
with the clouds of another moment. No drawn sky takes part.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from scipy.ndimage import uniform_filter1d

from sunahead.arrays import Array
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.power.history import (
    AGES_S,
    LEAST_SHARE,
    history_features,
    trend,
    variability,
)
from sunahead.power.quantile_network import KNOTS_S, camera_features, setting_features
from sunahead_hil.shadows.hours import PlantSize, measured_hours
from sunahead_hil.shadows.meter_days import LOG_NAMES, meter_days

_PER_LOG, _PER_HOUR_AND_SIZE = 90_000, 240
_PLAYS = 12
_LOWEST_CLEAR_SHARE = 0.02
_LONGEST_GAP_S = 60
_SHADOW_SPEED_M_S = 10.0
_ROOF_M = 16.0
_TIMING_ERROR = 0.2  # as a share of the lead
_TIMING_ERROR_S = 10.0
_GAIN_ERROR = 0.35  # the log of the factor by which a camera overrates its clouds
_CAMERA_FADES_S = (150, 900)


@dataclass(frozen=True)
class ShareLog:
    time_s: Array
    shares: Array
    clear_shares: Array
    """The clear-sky value, over the rating."""
    side_m: float


class RatioExamples(NamedTuple):
    """Arrays with one row for each example. Values are shares of the clear-sky value."""

    features: Array
    now: Array
    variability: Array
    trend: Array
    weights: Array
    later: Array
    lowest: Array
    """Both are (example, knot)."""
    predictors: Array
    """(example, knot, predictor), from which the imitated camera's forecast is made."""


def training_examples(days_folder: Path, shadows_folder: Path, seed: int) -> RatioExamples:
    rng = np.random.default_rng(seed)
    parts = []
    for name in LOG_NAMES:
        logs = list(_day_logs(days_folder, name))
        total_s = sum(np.ptp(log.time_s) for log in logs)
        for log in logs:
            count = round(_PER_LOG * np.ptp(log.time_s) / total_s / _PLAYS)
            parts += [_play(_on_any_plant(log, rng), count, rng) for _ in range(_PLAYS)]
    for log in _hour_logs(shadows_folder):
        parts += [_play(log, _PER_HOUR_AND_SIZE // _PLAYS, rng) for _ in range(_PLAYS)]
    return RatioExamples(*map(np.concatenate, zip(*parts, strict=True)))


def camera_forecasts(examples: RatioExamples) -> tuple[Array, Array]:
    """The expected shares, which are a least-squares fit, and the features made of them."""
    changes = [
        predictors @ np.linalg.lstsq(predictors, later - examples.now, rcond=None)[0]
        for predictors, later in zip(
            examples.predictors.swapaxes(0, 1), examples.later.T, strict=True
        )
    ]
    expected = np.maximum(examples.now + changes, 0.3 * examples.now).T
    return expected, camera_features(expected / examples.now[:, None])


def _day_logs(folder: Path, name: str) -> Iterator[ShareLog]:
    for day in meter_days(folder, name):
        site, plant = day.config.site, day.config.plant
        assert site and plant
        if not day.is_held_out:
            clear_w = ClearSkyModel(site, plant).clear_ac_w(day.unix_s)
            clear_shares = clear_w / (1000 * plant.total_kwp)
            lit = clear_shares > _LOWEST_CLEAR_SHARE
            if lit.any():
                shares = day.ac_w[lit] / clear_w[lit]
                yield ShareLog(day.unix_s[lit], shares, clear_shares[lit], _ROOF_M)


def _hour_logs(folder: Path) -> Iterable[ShareLog]:
    for hour in measured_hours(folder):
        for size in get_args(PlantSize):
            shares, side_m = hour.shares(size)
            yield ShareLog(hour.table.time_s, shares, np.ones_like(shares), side_m)


def _on_any_plant(log: ShareLog, rng: np.random.Generator) -> ShareLog:
    """A large plant averages the light over the time in which a shadow crosses it."""
    side_m = float(rng.choice([_ROOF_M, rng.uniform(200, 1200)], p=[0.7, 0.3]))
    crossing_s = side_m / (_SHADOW_SPEED_M_S * rng.lognormal(0, 0.4))
    samples = max(round(crossing_s / np.median(np.diff(log.time_s))), 1)
    return ShareLog(log.time_s, uniform_filter1d(log.shares, samples), log.clear_shares, side_m)


def _play(log: ShareLog, count: int, rng: np.random.Generator) -> RatioExamples:
    """With a meter of some noise and pace, and a plant that is not quite as it was configured."""
    time_s, step_s = log.time_s, float(np.median(np.diff(log.time_s)))
    noise = rng.choice([0, 0, 0.002, 0.005]) * rng.standard_normal(len(time_s))
    shares = np.maximum(log.shares * rng.lognormal(0, 0.15) * (1 + noise), LEAST_SHARE)
    pace_s = rng.choice([0, 0, 0, 0, 0, 10, 15, 30, 60, rng.uniform(60, 300)])
    polled = np.arange(0, len(time_s), max(round(pace_s / step_s), 1))

    ends = np.searchsorted(time_s, time_s[:, None] + KNOTS_S, side="right") - 1
    gaps = np.append(0, np.cumsum(np.diff(time_s) > _LONGEST_GAP_S))
    is_whole = (gaps[ends[:, -1]] == gaps) & (
        time_s[ends[:, -1]] - time_s > KNOTS_S[-1] - _LONGEST_GAP_S
    )
    usable = polled[is_whole[polled]]
    starts = rng.choice(usable, count) if len(usable) else usable
    now_s = time_s[starts, None]

    after_restart_s = np.exp(rng.uniform(np.log(5), np.log(AGES_S[-1]), now_s.shape))
    covered_s = np.where(rng.random(now_s.shape) < 0.15, after_restart_s, AGES_S[-1])
    covered_s = np.minimum(covered_s, now_s - time_s[0])
    history = np.interp(now_s - np.minimum(AGES_S, covered_s), time_s[polled], shares[polled])
    setting = setting_features(
        np.full(len(starts), step_s * (polled[1] - polled[0])),
        covered_s[:, 0],
        np.full(len(starts), log.side_m),
        log.clear_shares[starts],
    )
    lowest = [np.minimum.accumulate(shares[a : ends[a, -1] + 1])[ends[a] - a] for a in starts]
    nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, now_s + KNOTS_S)
    meter = trend(history), history[:, :240].mean(axis=1) - history[:, 0]
    predictors = np.broadcast_arrays(
        _seen_change(time_s, shares, now_s, rng), *(each[:, None] for each in meter)
    )
    return RatioExamples(
        np.hstack([history_features(history), setting]),
        history[:, 0],
        variability(history),
        trend(history),
        np.sqrt(log.clear_shares[starts]),
        shares[nearest],
        np.reshape(lowest, (-1, len(KNOTS_S))),
        np.stack(predictors, axis=-1),
    )


def _seen_change(time_s: Array, shares: Array, now_s: Array, rng: np.random.Generator) -> Array:
    """(example, knot): what a camera of random quality would have seen coming."""

    def course(start_s: Array) -> Array:
        leads_s = KNOTS_S * rng.lognormal(0, _TIMING_ERROR, now_s.shape)
        leads_s = leads_s + rng.normal(0, _TIMING_ERROR_S, now_s.shape)
        blur = 1 + _TIMING_ERROR * np.linspace(-1, 1, 5)[:, None, None]
        return np.asarray(np.interp(start_s + leads_s * blur, time_s, shares).mean(axis=0))

    now = np.interp(now_s, time_s, shares)
    other_s = now_s + rng.choice([-1, 1], now_s.shape) * rng.uniform(300, 1500, now_s.shape)
    true_part = rng.beta(1.3, 1.2, now_s.shape)
    true_part = true_part * np.exp(-KNOTS_S / rng.uniform(*_CAMERA_FADES_S, now_s.shape))
    false_change = course(other_s) - np.interp(other_s, time_s, shares)
    seen = true_part * (course(now_s) - now) + 0.6 * (1 - true_part) * false_change
    return np.asarray(seen * rng.lognormal(0, _GAIN_ERROR, now_s.shape))
