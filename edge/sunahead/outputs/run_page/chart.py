"""The run's samples and events, laid out as rows of a chart."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise

from sunahead.history.events import Event
from sunahead.outputs.pages.chart import Chart, ChartMark, Scale
from sunahead.outputs.run_page.summary import SHOWN_LEAD_S, Sample
from sunahead.outputs.run_page.time_labels import TimeLabels
from sunahead.units import DAY_S, HOUR_S, MINUTE_S

MARKS = {"warned": "✓", "missed": "✗", "false": "?"}

_TICKS_IN_A_ROW = 6
_SCALES = (
    *((minutes * MINUTE_S, 1) for minutes in (1, 2, 5)),
    *((minutes * MINUTE_S, 7) for minutes in (10, 20, 30)),
    *((hours * HOUR_S, 12) for hours in (1, 2)),
    *((hours * HOUR_S, 31) for hours in (4, 24)),
    (30 * DAY_S, math.inf),
)
"""The time between ticks, and the most rows that it may take, finest first."""
_MOST_MARKS_IN_A_ROW = 60
_GAP_STEPS = 3.5
_METER_STEP_S = 20.0
"""A recording may hold a reading for only some of its frames."""


def power_scale(samples: Sequence[Sample]) -> Scale:
    """Its top is a round number above every sample."""
    values_w = (w for each in samples for w in (each.came, each.p90) if not math.isnan(w))
    highest_w = max(1.0, *values_w)
    decade_w = 10 ** math.floor(math.log10(highest_w))
    top_w = next(n * decade_w for n in (1, 2, 3, 4, 6, 8, 10) if n * decade_w >= highest_w)
    unit, size_w = ("MW", 1e6) if top_w >= 1e6 else ("kW", 1e3)
    return Scale(f"Power in {unit}", top_w, f"{top_w / size_w:g}", f"{top_w / size_w / 2:g}")


def chart_rows(
    samples: Sequence[Sample], events: Sequence[Event], labels: TimeLabels, scale: Scale
) -> list[Chart]:
    """Stretches with no forecast, such as nights, get no row."""
    samples = sorted((each for each in samples if each.has_forecast), key=lambda each: each.unix_s)
    steps_s = [later.unix_s - earlier.unix_s for earlier, later in pairwise(samples)]
    step_s = statistics.median(steps_s or [1.0])
    rows = []
    for ticks in _lay_out(samples, labels):
        start_s, end_s = min(ticks), max(ticks)
        row = Chart(scale, ticks, marks=_marks(events, start_s, end_s, labels))
        row.add_bar("blank", start_s, end_s)
        shown = [s for s in samples if start_s - SHOWN_LEAD_S - step_s <= s.unix_s <= end_s]
        for run in _unbroken(shown, step_s):
            _plot(row, run, step_s)
        rows.append(row)
    return rows


def _lay_out(samples: Sequence[Sample], labels: TimeLabels) -> list[dict[float, str]]:
    """The ticks of each row."""
    for tick_s, most_rows in _SCALES:
        starts_s: list[float] = []
        for sample in samples:
            if not starts_s or sample.unix_s > starts_s[-1] + _TICKS_IN_A_ROW * tick_s:
                starts_s.append(labels.floor(sample.unix_s, tick_s))
        if len(starts_s) <= most_rows:
            break
    form = "%H:%M" if tick_s < DAY_S else "%d %b"
    offsets_s = [tick * tick_s for tick in range(_TICKS_IN_A_ROW + 1)]
    return [{start + s: labels.text(start + s, form) for s in offsets_s} for start in starts_s]


def _unbroken(samples: Iterable[Sample], step_s: float) -> list[list[Sample]]:
    runs: list[list[Sample]] = []
    for sample in samples:
        if not runs or sample.unix_s - runs[-1][-1].unix_s > _GAP_STEPS * step_s:
            runs.append([])
        runs[-1].append(sample)
    return runs


def _plot(row: Chart, run: Sequence[Sample], step_s: float) -> None:
    def add_bars(kind: str, is_on: Callable[[Sample], bool], lane: int | None) -> None:
        for on, group in groupby(run, is_on):
            times_s = [each.unix_s for each in group]
            if on:
                row.add_bar(kind, times_s[0], times_s[-1] + step_s, lane)

    def said(name: str) -> list[tuple[float, float]]:
        return [(each.unix_s + SHOWN_LEAD_S, getattr(each, name)) for each in run]

    add_bars("covered", lambda each: each.has_forecast, None)
    add_bars("warning", lambda each: each.warning, 0)
    add_bars("shade", lambda each: each.is_shaded, 1)
    row.add_band("band", said("p10"), said("p90"))
    row.add_line("said", said("expected"))
    known = (each for each in run if not math.isnan(each.came))
    for line in _unbroken(known, max(step_s, _METER_STEP_S)):
        row.add_line("came", [(each.unix_s, each.came) for each in line])


def _marks(
    events: Sequence[Event], start_s: float, end_s: float, labels: TimeLabels
) -> list[ChartMark]:
    """None at all if they would only cover one another."""
    marks = [
        ChartMark(event.outcome, event.unix_s, MARKS[event.outcome], labels.full(event.unix_s))
        for event in events
        if event.outcome in MARKS and start_s <= event.unix_s < end_s
    ]
    return marks if len(marks) <= _MOST_MARKS_IN_A_ROW else []
