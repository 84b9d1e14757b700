"""How much of the daylight could be judged, and the gaps in which it could not."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Self

from sunahead.history.intervals import LONGEST_INTERVAL_S, Interval
from sunahead.history.local_time import Span
from sunahead.history.moments import State
from sunahead.history.reader import HistoryReader
from sunahead.units import DAY_S, MINUTE_S

_LONGEST_ABSENCE_S = 90 * DAY_S
"""Rows that are further apart than this more likely come from a wrong clock."""
_NEARBY_S = 3 * DAY_S
_WITHOUT_PICTURES = ("no_pictures", "not_running")


@dataclass(frozen=True)
class Coverage:
    judged_s: float
    gaps: list[Interval]
    """The daylight that could not be judged, in order of time."""

    @classmethod
    def of(cls, reader: HistoryReader, span: Span) -> Self:
        """The time before the history's first row and after its last does not count."""
        daylight = cache(partial(_daylight, reader))
        judged_s, gaps = 0.0, list[Interval]()
        for interval in _clipped(_with_absences(_recorded(reader, span)), span):
            if interval.state == "judged":
                judged_s += interval.length_s
            elif interval.state in _WITHOUT_PICTURES:
                for day, piece in _in_steps(interval, 0, DAY_S):
                    for lit in daylight(day, interval.state):
                        gaps += _clipped([piece], lit)
            elif interval.state != "night":
                gaps.append(interval)
        return cls(judged_s, list(_joined(gaps)))

    @property
    def unjudged_s(self) -> float:
        return sum(gap.length_s for gap in self.gaps)

    @property
    def daylight_s(self) -> float:
        return self.judged_s + self.unjudged_s

    def seconds_by_cause(self) -> Counter[State]:
        seconds = Counter[State]()
        for gap in self.gaps:
            seconds[gap.state] += round(gap.length_s)
        return seconds

    def unjudged_by_step(self, origin_s: float, step_s: int) -> Counter[int]:
        """The seconds of gap in each step, which are numbered from `origin_s`."""
        seconds = Counter[int]()
        for gap in self.gaps:
            for step, piece in _in_steps(gap, origin_s, step_s):
                seconds[step] += round(piece.length_s)
        return seconds


def _recorded(reader: HistoryReader, span: Span) -> list[Interval]:
    """What is on record in the span, and the nearest minute on either side of it."""
    wider = Span(span.start_s - LONGEST_INTERVAL_S, span.end_s + LONGEST_INTERVAL_S)
    found = list(reader.intervals(wider))
    # Earlier releases kept no intervals, so there the minutes stand in.
    edges_s = [wider.start_s]
    for interval in found:
        edges_s += [interval.unix_s, max(edges_s[-1], interval.end_s)]
    for start_s, end_s in zip(edges_s[::2], [*edges_s[1::2], wider.end_s], strict=True):
        if end_s - start_s > MINUTE_S:
            found += _joined(reader.minutes_as_intervals(Span(start_s + 1, end_s - MINUTE_S)))
    for unix_s in reader.last_before(wider.start_s), reader.first_from(wider.end_s):
        if unix_s is not None:
            found.append(Interval(unix_s, 0, "night"))
    return sorted(found)


def _with_absences(intervals: list[Interval]) -> Iterator[Interval]:
    """Fills the time between them. Time that a wrong clock has repeated counts once."""
    end_s = -math.inf
    for interval in intervals:
        if 0 < (absence_s := interval.unix_s - end_s) <= _LONGEST_ABSENCE_S:
            yield Interval(end_s, absence_s, "not_running")
        yield from _clipped([interval], Span(end_s, math.inf))
        end_s = max(end_s, interval.end_s)


def _daylight(reader: HistoryReader, day: int, state: State) -> list[Span]:
    """The daylight of a UTC day that has no pictures, estimated from the nearest days."""
    midnight_s = day * DAY_S
    seen_s = reader.last_picture_before(midnight_s + DAY_S) or midnight_s
    is_night = reader.night_by_minute(Span(seen_s - _NEARBY_S, midnight_s + DAY_S + _NEARBY_S))
    dark = [minute for minute, night in is_night.items() if night]
    lit = [minute for minute, night in is_night.items() if not night]
    # A board that is switched off every evening never records a night.
    if state == "not_running" and lit:
        dusk_s, next_dawn_s = _longest_gap(lit)
        dawn_s = next_dawn_s - DAY_S
    else:
        dawn_s, dusk_s = _longest_gap(dark) if dark else (0, DAY_S)
    days_s = (midnight_s + shift * DAY_S for shift in (-1, 0, 1))
    return [Span(day_s + dawn_s, day_s + dusk_s) for day_s in days_s]


def _longest_gap(minutes: list[int]) -> Span:
    """The longest stretch round the clock that has none of these minutes, in seconds."""
    starts_s = sorted(MINUTE_S * minute for minute in minutes)
    before_s, after_s = max(pairwise([*starts_s, starts_s[0] + DAY_S]), key=lambda s: s[1] - s[0])
    return Span(before_s + MINUTE_S, after_s)


def _in_steps(interval: Interval, origin_s: float, step_s: int) -> Iterator[tuple[int, Interval]]:
    first, last = ((at_s - origin_s) / step_s for at_s in (interval.unix_s, interval.end_s))
    for step in range(math.floor(first), math.ceil(last)):
        start_s = origin_s + step * step_s
        for piece in _clipped([interval], Span(start_s, start_s + step_s)):
            yield step, piece


def _clipped(intervals: Iterable[Interval], span: Span) -> Iterator[Interval]:
    for interval in intervals:
        start_s, end_s = max(interval.unix_s, span.start_s), min(interval.end_s, span.end_s)
        if end_s > start_s:
            yield Interval(start_s, end_s - start_s, interval.state)


def _joined(intervals: Iterable[Interval]) -> Iterator[Interval]:
    last = None
    for interval in intervals:
        if last and last.state == interval.state and interval.unix_s <= last.end_s:
            last = last._replace(length_s=interval.end_s - last.unix_s)
            continue
        if last:
            yield last
        last = interval
    if last:
        yield last
