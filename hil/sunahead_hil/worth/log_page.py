"""An appraisal as one page, which needs no script and no other file."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from sunahead.arrays import Mask
from sunahead.outputs.pages import environment
from sunahead_hil.worth.drops import SurveyedDay
from sunahead_hil.worth.log_report import ESTIMATE_NOTE, LogReport
from sunahead_hil.worth.plant_log import STEP_S
from sunahead_hil.worth.screening import runs

_COLUMNS = 500
_TOP = 1.25
"""Of a day's chart, in full powers. The edge of a cloud lifts the light above a clear sky's."""
_LONGEST_SHOWN_BREAK = 3
"""In days. A longer break in the log is drawn no wider than this."""
_MOST_LABELS = 7


class ChartBar(NamedTuple):
    name: str
    drops: int | None
    """None where the log has nothing."""
    label: str = ""


def log_page(report: LogReport) -> str:
    hours = report.by_hour()
    return (
        environment(__package__)
        .get_template("log_page.html")
        .render(
            report=report,
            by_day=_labelled(list(_day_bars(report))),
            by_hour=_labelled([ChartBar(f"{hour:02d}:00", count) for hour, count in hours.items()]),
            by_depth=_bars(report.by_depth()),
            by_fall_time=_bars(report.by_fall_time()),
            examples=[_day_chart(day, why) for why, day in _examples(report.days)],
            estimate_note=ESTIMATE_NOTE,
        )
    )


def _bars(counts: Mapping[str, int]) -> list[ChartBar]:
    return [ChartBar(name, count, name) for name, count in counts.items()]


def _labelled(bars: list[ChartBar]) -> list[ChartBar]:
    every = -(-len(bars) // _MOST_LABELS)
    return [
        bar._replace(label=bar.name.split(",")[0]) if at % every == every // 2 else bar
        for at, bar in enumerate(bars)
    ]


def _day_bars(report: LogReport) -> Iterator[ChartBar]:
    last = None
    for day in report.days:
        date = day.log.date
        missing = (date - last - timedelta(days=1)).days if last else 0
        yield from [ChartBar("", None)] * min(missing, _LONGEST_SHOWN_BREAK)
        yield ChartBar(f"{date.day} {date:%b, %Y}", len(day.drops))
        last = date


def _examples(days: list[SurveyedDay]) -> list[tuple[str, SurveyedDay]]:
    """Each day is shown once, for the first reason that picks it."""
    ranked = sorted(days, key=lambda day: (len(day.drops), len(day.log.power)))
    picks = {"a typical day": ranked[len(ranked) // 2]}
    if ranked[-1].drops:
        picks = {"the most drops": ranked[-1]} | picks
    for why, amount in {
        "the most curtailment": lambda day: day.is_curtailed.sum(),
        "the most clipping": lambda day: day.is_clipped.sum(),
        "the longest gaps": lambda day: day.is_gap.sum(),
        "the most dips": lambda day: len(day.log.dips_s),
    }.items():
        if any(map(amount, days)):
            picks[why] = max(days, key=amount)
    shown: dict[object, tuple[str, SurveyedDay]] = {}
    for why, day in picks.items():
        shown.setdefault(day.log.date, (why, day))
    return list(shown.values())


def _day_chart(day: SurveyedDay, why: str) -> dict[str, Any]:
    """Places are in percent of the chart's width and height."""
    power, start_s = day.log.power, day.log.start_s
    length_s = len(power) * STEP_S

    def place(clock_s: float) -> float:
        return round(100 * (clock_s - start_s) / length_s, 2)

    def bands(mask: Mask) -> list[tuple[float, float]]:
        shares = ((run.start, run.stop - run.start) for run in runs(mask))
        return [(round(100 * at / len(mask), 2), round(100 * n / len(mask), 2)) for at, n in shares]

    lines, size = [], -(-len(power) // _COLUMNS)
    for run in runs(~day.is_gap):
        # Each column keeps its lowest and its highest value, so no drop is smoothed away.
        starts = range(run.start, run.stop, size)
        pieces = ((at, power[at : min(at + size, run.stop)]) for at in starts)
        steps = [at + int(k) for at, p in pieces for k in sorted({p.argmin(), p.argmax()})]
        heights = 100 - 100 * np.minimum(power[steps] / _TOP, 1)
        points = zip(100 * np.array(steps) / len(power), heights, strict=True)
        lines.append(" ".join(f"{x:.2f},{y:.1f}" for x, y in points))
    every_s = 3600 * (1 + length_s // (5 * 3600))
    hours_s = range(-int(-start_s // every_s) * every_s, int(start_s) + length_s, every_s)
    return {
        "date": day.log.date,
        "why": why,
        "lines": lines,
        "bands": {
            "gap": bands(day.is_gap),
            "curtailed": bands(day.is_curtailed),
            "clipped": bands(day.is_clipped),
        },
        "drops": [place(drop.clock_s) for drop in day.drops],
        "dips": [place(clock_s) for clock_s in day.log.dips_s.tolist()],
        "hours": [(place(at_s), f"{at_s // 3600 % 24:02d}:00") for at_s in hours_s],
        "levels": [(100 - 100 * share / _TOP, f"{share:.0%}") for share in (0.5, 1)],
    }
