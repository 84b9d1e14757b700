"""The values that page.html shows."""

import math
from collections.abc import Iterable

from sunahead.outputs.pages import render
from sunahead.outputs.pages.chart import SUNLIGHT
from sunahead.outputs.registers.meanings import FLAG_MEANINGS, STATUS_MEANINGS
from sunahead.outputs.run_page.chart import MARKS, chart_rows, power_scale
from sunahead.outputs.run_page.summary import SHOWN_LEAD_S, Summary
from sunahead.outputs.run_page.time_labels import TimeLabels
from sunahead.status import Flag, Status

_MOST_EVENTS = 500
_STATUS_MEANINGS = STATUS_MEANINGS | {Status.STALE: "The picture was damaged, blank or a repeat."}


def render_page(summary: Summary, name: str, notes: Iterable[str]) -> bytes:
    """`name` is the recording's, and `notes` are sentences about it."""
    summary.finish()
    labels, power = TimeLabels(summary.utc_offset_s), summary.power_samples
    power_rows = []
    if any(each.has_forecast for each in power):
        power_rows = chart_rows(power, summary.events, labels, power_scale(power))
    return render(
        "run_page/page.html",
        name=name,
        notes=notes,
        summary=summary,
        labels=labels,
        judgement=summary.judgement() if any(each.usable for each in summary.statuses) else None,
        frames_without_sun=summary.flags[Flag.SUN_OUT_OF_VIEW],
        power_rows=power_rows,
        is_power_measured=any(not math.isnan(each.came) for each in power),
        sunlight_rows=chart_rows(summary.samples, summary.events, labels, SUNLIGHT),
        shown_lead_s=SHOWN_LEAD_S,
        marks=MARKS,
        most_events=_MOST_EVENTS,
        status_meanings=_STATUS_MEANINGS,
        flag_meanings=FLAG_MEANINGS,
    )
