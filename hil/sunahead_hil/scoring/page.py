"""The HTML report: one file, with its plots inside."""

import base64
import io
from html import escape

import numpy as np
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from sunahead.report import LEAD_STEP_S, LEADS_S, SHADE_CSI
from sunahead_hil.reference.alignment import Timeline
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.scores import Scores
from sunahead_hil.scoring.trace import Trace
from sunahead_hil.terminal import Figures

_COLOURS = {
    "persistence": "#999999",
    "frozen": "#0072b2",
    "dmd-fixed": "#cc79a7",
    "dmd": "#009e73",
    "blend": "#d55e00",
}
_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>sunahead scores</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: auto; padding: 1rem }
body { color: #222; background: #fff } img { width: 100% } p { margin: .2em 0 }
h2 { font-size: 1.05em; margin: 1.6em 0 .4em } section { overflow-x: auto }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(30rem, 100%), 1fr)) }
main { column-gap: 2.5rem } section p { color: #666; font-size: .9em }
header { font-size: 1.15em; border-left: 4px solid #d55e00; padding-left: .8em; margin: 1em 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .15em .4em; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
</style>
<h1>sunahead scores</h1>
"""


def report_page(
    verdict: list[str],
    summary: list[str],
    tables: list[Figures],
    scores: Scores,
    trace: Trace,
    truth: Truth | None,
    timeline: Timeline,
) -> str:
    parts = [_HEAD, "<header>", *(f"<p>{escape(line)}</p>" for line in verdict), "</header>"]
    parts += [f"<p>{escape(line)}</p>" for line in summary]
    parts.append(
        _plot(
            "The blend's forecasts over time, from the camera alone",
            _history(trace, truth, timeline),
        )
    )
    parts.append(_plot("Scores by lead", _by_lead(scores, trace, truth)))
    parts += ["<main>", *map(_table, tables), "</main></html>\n"]
    return "\n".join(parts)


def _history(trace: Trace, truth: Truth | None, timeline: Timeline) -> Figure:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    blend, lead_s = trace.forecasts["blend"], trace.warning_window_s // LEAD_STEP_S * LEAD_STEP_S
    days = date2num([timeline.moment(unix_s) for unix_s in trace.unix_s])  # type: ignore[no-untyped-call]
    colour = _COLOURS["blend"]
    now, ahead = figure.subplots(2, sharex=True)
    for axes, lead in ((now, 0), (ahead, lead_s)):
        due, step = days + lead / 86_400, lead // LEAD_STEP_S
        if truth:
            axes.plot(due, truth.at(trace.unix_s + lead), "k", lw=0.9, label="reference")
        elif lead:
            axes.plot(days, blend.csi[:, 0], "k", lw=0.9, label="as later seen by the camera")
        name = f"forecast {lead} s earlier" if lead else "seen by the camera"
        axes.plot(due, blend.csi[:, step], color=colour, lw=1, label=name)
        axes.set(ylabel="CSI", ylim=(-0.14, 1.04), xmargin=0)
    band = blend.p10[:, step], blend.p90[:, step]
    ahead.fill_between(due, *band, color=colour, alpha=0.18, lw=0, label="p10 to p90")
    silent = np.isnan(blend.csi[:, 0])
    for where, name, shade in ((blend.warning, "warning", "#c00"), (silent, "no forecast", "#bbb")):
        now.fill_between(days, -0.12, -0.04, where.tolist(), color=shade, lw=0.5, label=name)
    for axes in (now, ahead):
        axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 0.98), frameon=False)
    ahead.xaxis_date()
    locator = ahead.xaxis.get_major_locator()
    ahead.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    return figure


def _by_lead(scores: Scores, trace: Trace, truth: Truth | None) -> Figure:
    figure = Figure(figsize=(11, 6 if truth else 3.4), layout="constrained")
    grid = (2, 3) if truth else (1, 1)
    maps, *others = figure.subplots(*grid, squeeze=False).flat
    for method, leads in scores.maps.items():
        skills = [each.skill for each in leads.values()]
        maps.plot(list(leads), skills, "o-", color=_COLOURS[method], label=method)
    maps.set(title="Skill on whole maps", xlabel="lead, s")
    figure.legend(loc="outside upper center", ncols=len(_COLOURS), frameon=False)
    if not truth:
        return figure
    *by_lead, reliability = others
    titles = {
        "rmse": "RMSE at the sun",
        "damped_skill": "Skill over damped persistence",
        "brier": "Brier score",
        "coverage": "Outcomes from p10 to p90",
    }
    for axes, (measure, title) in zip(by_lead, titles.items(), strict=True):
        for method, sun in scores.sun.items():
            values = [getattr(each, measure) for each in sun.leads.values()]
            axes.plot(LEADS_S, values, color=_COLOURS[method])
        if scores.with_reference:
            values = [getattr(each, measure) for each in scores.with_reference.leads.values()]
            axes.plot(LEADS_S, values, "k--", lw=1, label="with the reference")
        axes.set(title=title, xlabel="lead, s")
    if scores.with_reference:
        by_lead[0].legend(frameon=False)
    by_lead[1].set_ylim(bottom=max(-0.5, by_lead[1].get_ylim()[0]))
    by_lead[1].axhline(0, color="k", lw=0.6)
    by_lead[3].axhline(0.8, color="k", lw=0.6)
    outcomes, chances = truth.at(trace.unix_s[:, None] + LEADS_S), trace.forecasts["blend"].p_shade
    known = np.isfinite(outcomes + chances)
    counts, said, came = (
        np.histogram(chances[known], 10, (0, 1), weights=weights)[0]
        for weights in (None, chances[known], 1.0 * (outcomes[known] < SHADE_CSI))
    )
    used = counts > 0
    reliability.plot([0, 1], [0, 1], "k", lw=0.6)
    reliability.plot(
        said[used] / counts[used], came[used] / counts[used], "o-", color=_COLOURS["blend"]
    )
    reliability.set(title="How often shade came", xlabel="forecast chance of shade, all leads")
    return figure


def _plot(title: str, figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=140)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<h2>{escape(title)}</h2><img alt="{escape(title)}" src="data:image/png;base64,{data}">'


def _table(figures: Figures) -> str:
    rows = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        for tag, cells in [("th", figures.headings), *(("td", row) for row in figures.rows)]
    ]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    title, note = escape(figures.title), escape(figures.note)
    return f"<section><h2>{title}</h2><table>{body}</table><p>{note}</p></section>"
