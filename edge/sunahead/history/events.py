"""Finds shadings and warnings, and judges each against the other.

The history, `sunahead forecast --html` and `sunahead-hil score` all count with these rules.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from sunahead.files.jpeg import to_jpeg
from sunahead.history.evidence import Evidence, EvidenceCollector
from sunahead.history.moments import SAME_S, Judge, Moment, MomentExtractor
from sunahead.report import Report
from sunahead.units import HOUR_S

Outcome: TypeAlias = Literal["warned", "missed", "true", "false", "unjudged"]
Miss: TypeAlias = Literal["no_warning", "too_late", "too_early"]

_TIME_TO_ACT_S = 20.0
_EPISODE_WINDOWS = 2
"""Shade that returns within this many warning windows is the same shading. A warning that began
earlier than this is too early, so a warning that is always on scores no hits."""
_BRIDGED_WINDOWS = 3
"""An unbroken warning joins shade over a longer gap, which is then neither a success nor a miss."""
_LONGEST_METER_LAG_S = 60.0


class Event(NamedTuple):
    unix_s: float
    """When the shade or the warning began."""
    kind: Literal["shading", "warning"]
    outcome: Outcome
    """A shading is warned or missed, and a warning true or false. A gap leaves either unjudged."""
    warning_s: float
    """How long the warning stood: before this shading, or in all."""
    judged_by: Judge
    missed_because: Miss | None = None
    length_s: float | None = None
    """None in the rows of a version 1 file, which were counted by milder rules."""
    depth: float | None = None
    """The share of the direct sunlight, or of `below_w`, that was missing at the worst."""
    lost_wh: float | None = None
    sun_before_s: float | None = None
    below_w: float | None = None
    """If set, the event is about the power falling below this."""
    picture: bytes | None = None
    """A small JPEG from when the warning rose, or from the start of a shading that had none."""
    cut_short: int | None = None
    """1 for a shading whose end was not seen, and 0 for any other."""


@dataclass
class _Warning:
    """An unbroken run of moments with the sun out and the warning on."""

    first: Moment
    picture: bytes | None
    follows_shade: bool
    """It has been on since the last shade."""
    last_s: float
    ended_s: float
    confirmed_s: float = math.inf
    """The time of its second frame."""

    @property
    def length_s(self) -> float:
        return self.ended_s - self.first.time_s

    def judged(self, outcome: Outcome, judge: Judge) -> Event:
        first, length_s = self.first, round(self.length_s, 1)
        event = Event(first.unix_s, "warning", outcome, length_s, judge, length_s=length_s)
        picture = None if outcome == "true" else self.picture  # Its shading has the picture.
        return event._replace(below_w=first.below_w, picture=picture)


@dataclass
class _Episode:
    """Shade, with the short spells of sun within it."""

    onset: Event
    began_s: float
    ended_s: float
    lowest: float
    lost_wh: float | None = None
    ends_in_shade: bool = True

    def extend(self, moment: Moment, previous: Moment | None) -> None:
        """With a moment of shade, or the first one after it."""
        self.ended_s, self.lowest = moment.time_s, min(self.lowest, moment.level)
        self.ends_in_shade = moment.is_low
        if previous and previous.is_low and previous.lost_w is not None:
            step_h = (moment.time_s - previous.time_s) / HOUR_S
            self.lost_wh = (self.lost_wh or 0.0) + previous.lost_w * step_h

    def judged(self) -> Event:
        return self.onset._replace(
            length_s=round(self.ended_s - self.began_s, 1),
            depth=round(1 - max(0.0, self.lowest), 2),
            lost_wh=None if self.lost_wh is None else round(self.lost_wh),
            cut_short=int(self.ends_in_shade),
        )


class EventFinder:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._episode_gap_s = _EPISODE_WINDOWS * window_s + SAME_S
        self._bridged_gap_s = _BRIDGED_WINDOWS * window_s + SAME_S
        self._act_s = min(_TIME_TO_ACT_S, window_s / 2) - SAME_S
        self._previous: Moment | None = None
        """None after a gap."""
        self._sun_since_s = math.nan
        self._served_shade_since_s = math.inf
        self._episode: _Episode | None = None
        self._active_warning: _Warning | None = None
        self._waiting: list[_Warning] = []

    def add(self, moment: Moment) -> list[Event]:
        """The events that this moment settles. A shading is settled only once it is over."""
        events = self._close_episode(moment.time_s)
        if (
            self._active_warning
            and moment.time_s - self._active_warning.last_s > self._window_s + SAME_S
        ):
            self._end_warning(self._active_warning.last_s)
        if math.isnan(moment.level):
            if self._active_warning and not moment.warning:
                self._end_warning(self._active_warning.last_s)
            self._previous = None
            return events + self._close_at_gap()

        if not moment.served_shade or moment.below_w is not None:
            self._served_shade_since_s = math.inf
        elif math.isinf(self._served_shade_since_s):
            self._served_shade_since_s = moment.time_s
        events += self._in_shade(moment) if moment.is_low else self._in_sun(moment)
        self._previous = moment
        return events

    def finish(self) -> list[Event]:
        """End all that is still open."""
        if self._active_warning:
            self._end_warning(self._active_warning.last_s)
        self._previous = None
        return self._close_episode(math.inf) + self._close_at_gap()

    def unfinished(self) -> list[Event]:
        """The present shading so far, and a warning that is already known to be false."""
        events = [self._episode.judged()] if self._episode else []
        if (warning := self._active_warning) and warning.length_s > self._longest_gap_s(warning):
            events.append(warning.judged("false", warning.first.judge))
        return events

    def _in_sun(self, moment: Moment) -> list[Event]:
        after_shade = bool(self._previous and self._previous.is_low)
        if after_shade and self._episode:
            self._episode.extend(moment, self._previous)
        if after_shade or self._previous is None:
            self._sun_since_s = moment.time_s

        if not moment.warning:
            self._end_warning(moment.time_s)
        elif warning := self._active_warning:
            warning.last_s = warning.ended_s = moment.time_s
            if moment.weight:
                warning.confirmed_s = min(warning.confirmed_s, moment.time_s)
        else:
            first, picture = moment._replace(pixels=None), _thumbnail(moment)
            self._active_warning = _Warning(
                first, picture, after_shade, moment.time_s, moment.time_s
            )

        due_s = moment.time_s - self._window_s + SAME_S
        expired = [each for each in self._waiting if each.last_s <= due_s]
        self._waiting = self._waiting[len(expired) :]
        return [each.judged("false", moment.judge) for each in expired]

    def _in_shade(self, moment: Moment) -> list[Event]:
        is_new = self._episode is None
        if self._episode is None:
            onset = self._onset(moment) if self._previous else _unseen_onset(moment)
            self._episode = _Episode(onset, moment.time_s, moment.time_s, moment.level)
        self._episode.extend(moment, self._previous)
        self._end_warning(moment.time_s)
        events, waiting, self._waiting = [], self._waiting, []
        for warning in waiting:
            is_recent = moment.time_s - warning.last_s <= self._window_s + SAME_S
            if not is_recent or moment.time_s - warning.first.time_s > self._longest_gap_s(warning):
                events.append(warning.judged("false", moment.judge))
            elif is_new:
                events.append(warning.judged("true", moment.judge))
        return events

    def _onset(self, moment: Moment) -> Event:
        warning, lead_s = self._active_warning, 0.0
        miss: Miss | None = "no_warning"
        if warning:
            # A meter that lags behind the sky must not turn a report of shade into a forecast.
            earliest_s = moment.time_s - _LONGEST_METER_LAG_S
            began_s = min(moment.time_s, max(self._served_shade_since_s, earliest_s))
            lead_s = max(0.0, began_s - warning.first.time_s)
            if moment.time_s - warning.first.time_s > self._episode_gap_s:
                miss = "too_early"
            else:
                # After a single frame of warning, the shade may have come at once.
                miss = (
                    "too_late" if lead_s < self._act_s or warning.confirmed_s >= began_s else None
                )
        return Event(
            moment.unix_s,
            "shading",
            "missed" if miss else "warned",
            round(lead_s, 1),
            moment.judge,
            miss,
            sun_before_s=round(moment.time_s - self._sun_since_s, 1),
            below_w=moment.below_w,
            picture=warning.picture if warning else _thumbnail(moment),
        )

    def _close_episode(self, time_s: float) -> list[Event]:
        episode, in_shade = self._episode, self._previous and self._previous.is_low
        if episode is None or in_shade:
            return []
        if time_s - episode.ended_s <= self._longest_gap_s(self._active_warning):
            return []
        self._episode = None
        return [episode.judged()]

    def _longest_gap_s(self, warning: _Warning | None) -> float:
        return self._bridged_gap_s if warning and warning.follows_shade else self._episode_gap_s

    def _end_warning(self, time_s: float) -> None:
        warning, self._active_warning = self._active_warning, None
        if warning:
            warning.ended_s = time_s
            if not warning.follows_shade or warning.length_s > self._window_s + SAME_S:
                self._waiting.append(warning)

    def _close_at_gap(self) -> list[Event]:
        """Shade may have passed during a gap, so a recent warning cannot be called false."""
        waiting, self._waiting = self._waiting, []
        return [
            each.judged(
                "false" if each.length_s > self._longest_gap_s(each) else "unjudged",
                each.first.judge,
            )
            for each in waiting
        ]


def _thumbnail(moment: Moment) -> bytes | None:
    """It takes 1 to 3 kB."""
    pixels = moment.pixels
    return None if pixels is None else to_jpeg(pixels, quality=60, side_px=240, optimise=True)


def _unseen_onset(moment: Moment) -> Event:
    event = Event(moment.unix_s, "shading", "unjudged", 0, moment.judge)
    return event._replace(below_w=moment.below_w, picture=_thumbnail(moment))


class EventTracker:
    """Follows a stream of reports, for its events and for the evidence beside them."""

    def __init__(self, window_s: float, watch: Callable[[Moment], None] = lambda _: None) -> None:
        self._watch = watch
        self._moments = MomentExtractor()
        self._finder = EventFinder(window_s)
        self._collector = EvidenceCollector(window_s)

    def add(self, report: Report) -> list[Event]:
        events = []
        self._collector.add_power(report)
        for moment in self._moments.extract(report):
            self._watch(moment)
            self._collector.add(moment)
            events += self._finder.add(moment)
        return events

    def finish(self) -> list[Event]:
        return self._finder.finish()

    def unfinished(self) -> list[Event]:
        return self._finder.unfinished()

    def take_evidence(self, unix_s: float = 0) -> Evidence | None:
        return self._collector.take(unix_s)
