"""An owner's log, with no recording beside it, as whole days on an even step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import PlantSettings
from sunahead.errors import UserError
from sunahead.history.moments import GAP_STEPS
from sunahead.history.verdict import time_in_words
from sunahead.recordings.stamps import day_of
from sunahead.recordings.zones import meaning_of
from sunahead.units import DAY_S, HOUR_S
from sunahead_hil.controller import available_power
from sunahead_hil.reference.header import Quantity
from sunahead_hil.reference.logger import DateOrder, Log, PackedStamps, read_parts
from sunahead_hil.reference.power import measured_power
from sunahead_hil.reference.truth import one_per_time
from sunahead_hil.terminal import say
from sunahead_hil.worth.screening import absurd, mend_dips

STEP_S = 5
GOOD_INTERVAL_S = 15
SLOWEST_INTERVAL_S = 60

_PEAK_PERCENTILE = 99.5
_FULL_SUN_W_M2 = 1000.0
_DARK = 0.01
"""Of the peak."""
_TWILIGHT_STEPS = 900 // STEP_S
"""Kept at each end of a day, so that a plant that trips for good is seen to."""
_FITTING_PEAKS = (0.4, 1.15)
"""Of the configured plant's limit."""


@dataclass(frozen=True)
class LogDay:
    date: date
    start_s: float
    """On the clock that is shown, in seconds since 1970."""
    power: Array
    """At every `STEP_S` of the daylight, as a share of the full power. NaN in a gap."""
    dips_s: Array
    """The times of the dips of one sample, which have been taken out of `power`."""


@dataclass(frozen=True)
class PlantLog:
    name: str
    quantity: Quantity
    headings: list[str]
    """Of the columns that were summed."""
    interval_s: float
    clock: str
    full_w: float | None
    """None if the log is not of power, or states no unit."""
    days: list[LogDay]


@dataclass(frozen=True)
class _Column:
    heading: str
    clock_s: Array
    values: Array
    dips_s: Array
    step_s: float

    def at(self, times_s: Array) -> Array:
        """In a straight line between the samples, and NaN in a gap."""
        after = np.searchsorted(self.clock_s, times_s).clip(1, len(self.clock_s) - 1)
        start_s, end_s = self.clock_s[after - 1], self.clock_s[after]
        is_known = (start_s <= times_s) & (times_s <= end_s)
        is_known &= end_s - start_s <= GAP_STEPS * self.step_s
        first, last = self.values[after - 1], self.values[after]
        line = first + (last - first) * (times_s - start_s) / (end_s - start_s)
        return np.where(is_known, line, np.nan)


def read_plant_log(
    path: Path,
    columns: Sequence[str] = (),
    order: DateOrder | None = None,
    log_zone: tzinfo | None = None,
    shown_zone: tzinfo | None = None,
    plant: PlantSettings | None = None,
    full_w: float | None = None,
) -> PlantLog:
    """`full_w` overrules the plant's limit, and that the log's own peak."""
    logs = read_parts(path, columns, order)
    quantity, has_watts = logs[0].quantity, bool(plant) or not logs[0].scale_in_doubt
    if len(logs) > 1 and any(log.quantity != "ac_power" for log in logs):
        raise UserError("Only powers can be summed. Name each as --column 'power=NAME'.")
    clock = _clock_name(logs[0], log_zone, shown_zone)
    if len(logs) > 1:  # An inverter that never ran adds nothing.
        logs = [log for log in logs if np.nanmax(np.abs(log.values)) > 0] or logs
    parts = [_column(log, _clock_s(log, log_zone, shown_zone), plant) for log in logs]
    del logs  # A year of them is large.
    peaks = [_peak(part.values) for part in parts]
    if plant and not columns and len(parts) > 1 and sum(peaks) > _FITTING_PEAKS[1] * plant.limit_w:
        say(
            f"Warning: together the columns of {path} are more than the config's plant can give, "
            f"so only {parts[0].heading!r} is used. Choose others with --column."
        )
        parts, peaks = parts[:1], peaks[:1]
    interval_s = max(map(_interval_s, parts))
    if interval_s > 1.1 * SLOWEST_INTERVAL_S:
        raise UserError(
            f"{path} has a new reading every {time_in_words(interval_s)}, which is too slow to "
            f"show a cloud. Export one every {GOOD_INTERVAL_S} s or faster. "
            f"{SLOWEST_INTERVAL_S} s is the slowest that can be used."
        )
    days = list(_days(parts, _DARK * sum(peaks)))
    if not days:
        raise UserError(f"{path} has no ten minutes of daylight in one day. Give a longer log.")
    peak = _peak(np.concatenate([day.power for day in days]))
    if quantity == "ac_power":
        full = (has_watts and full_w) or _full_power(peak, plant)
        full_w = full if has_watts else full_w
    else:
        full = {"ghi": _FULL_SUN_W_M2, "dni": peak, "csi": 1.0}[quantity]
        full_w = full_w or (plant.limit_w if plant else None)
    for day in days:
        shares = day.power / full
        day.power[:] = available_power(shares) if quantity in ("dni", "csi") else shares
    headings = [part.heading for part in parts]
    return PlantLog(path.name, quantity, headings, interval_s, clock, full_w, days)


def _column(log: Log, clock_s: Array, plant: PlantSettings | None) -> _Column:
    if (is_absurd := absurd(log.values)).any():
        say(f"Warning: left out {is_absurd.sum()} readings of {log.name} that are far too high.")
        log = replace(log, values=np.where(is_absurd, np.nan, log.values))
    if log.quantity == "ac_power":
        # Shares need no unit.
        power = measured_power(log if plant else replace(log, scale_in_doubt=False), clock_s, plant)
        clock_s, values = power.unix_s, power.ac_w
    else:
        clock_s, values = one_per_time(clock_s, np.maximum(log.values, 0))
    if not values.any():
        raise UserError(f"{log.name} shows no daylight under {log.heading!r}. Check --column.")
    dips = mend_dips(values, _peak(values))
    return _Column(log.heading, clock_s, values, clock_s[dips], float(np.median(np.diff(clock_s))))


def _peak(values: Array) -> float:
    return float(np.percentile(values[values > 0], _PEAK_PERCENTILE))


def _full_power(peak_w: float, plant: PlantSettings | None) -> float:
    if plant is None:
        return peak_w
    if _FITTING_PEAKS[0] <= peak_w / plant.limit_w <= _FITTING_PEAKS[1]:
        return plant.limit_w
    say(
        f"Warning: the log peaks at {peak_w / plant.limit_w:.0%} of the config's plant, so its "
        "own peak is taken for the full power. --full-power can set another."
    )
    return peak_w


def _interval_s(column: _Column) -> float:
    """Some portals repeat each reading in many rows, and then the value jumps."""
    changes = np.diff(column.values)
    changed = np.flatnonzero(changes)
    sizes = np.abs(changes[changed])
    held_s = np.diff(column.clock_s[changed + 1])[sizes[1:] > 2.5 * sizes.min(initial=np.inf)]
    return max(column.step_s, float(np.percentile(held_s, 10)) if len(held_s) > 20 else 0)


def _days(parts: Sequence[_Column], dark: float) -> Iterator[LogDay]:
    """A day runs from one solar midnight to the next, whatever the zone of the clock."""
    first = parts[0]
    hours = (first.clock_s % DAY_S // HOUR_S).astype(int)
    daily = np.bincount(hours, first.values, 24) @ np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    noon_s = round(float(np.angle(daily)) / (2 * np.pi) % 1 * 24) * HOUR_S
    dips_s = np.unique(np.concatenate([part.dips_s for part in parts]))
    for number in np.unique((first.clock_s - noon_s + DAY_S / 2) // DAY_S):
        times_s = number * DAY_S + noon_s + np.arange(-DAY_S / 2, DAY_S / 2, STEP_S)
        power = np.sum([part.at(times_s) for part in parts], axis=0)
        lit, known = np.flatnonzero(power > dark), np.flatnonzero(np.isfinite(power))
        if len(lit) * STEP_S >= 600:
            begin = max(lit[0] - _TWILIGHT_STEPS, known[0])
            end = min(lit[-1] + _TWILIGHT_STEPS, known[-1])
            own_s = dips_s[slice(*np.searchsorted(dips_s, times_s[[begin, end]]))]
            yield LogDay(
                day_of(number * DAY_S), times_s[begin], power[begin : end + 1].copy(), own_s
            )


def _clock_s(log: Log, log_zone: tzinfo | None, shown_zone: tzinfo | None) -> Array:
    """Times stay as they are written, unless both their zone and another to show are known."""
    assert isinstance(log.stamps, PackedStamps)
    if not log.stamps.has_date:
        raise UserError(f"{log.name} has no dates. Write each time as 2026-05-05T17:00:02.")
    clock_s = np.frombuffer(log.stamps.clocks_s)
    if shown_zone is None:
        return clock_s
    offsets_s = log.stamps.utc_offsets_s()
    if np.isnan(offsets_s).any():
        named = log.zone_name and meaning_of(log.zone_name, shown_zone, clock_s[0])
        assumed_s = _offsets_s(clock_s, log_zone or named or shown_zone)
        offsets_s = np.where(np.isnan(offsets_s), assumed_s, offsets_s)
    return np.asarray(clock_s - offsets_s + _offsets_s(clock_s, shown_zone))


def _offsets_s(clock_s: Array, zone: tzinfo) -> Array:
    """Those of each day's noon, since clocks change at night."""
    days = (clock_s // DAY_S).astype(int)
    first = days.min()
    noons = (
        datetime.fromtimestamp(DAY_S * (day + 0.5), UTC) for day in range(first, days.max() + 1)
    )
    offsets = (noon.replace(tzinfo=zone).utcoffset() or timedelta() for noon in noons)
    return np.asarray(np.take([offset.total_seconds() for offset in offsets], days - first))


def _clock_name(log: Log, log_zone: tzinfo | None, shown_zone: tzinfo | None) -> str:
    offset_s = log.first.utc_offset_s
    if not shown_zone and offset_s == 0:
        return str(timezone(timedelta()))
    return str(shown_zone or log_zone or log.zone_name or "the log's own time")
