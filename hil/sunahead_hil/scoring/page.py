"""The HTML report: one file, with its plots inside."""

import io

import numpy as np
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from sunahead.outputs.pages import environment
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


def report_page(
    verdict: list[str],
    summary: list[str],
    tables: list[Figures],
    scores: Scores,
    trace: Trace,
    truth: Truth | None,
    timeline: Timeline,
) -> str:
    over_time = "The blend's forecasts over time, from the camera alone"
    plots = {
        over_time: _png(_history(trace, truth, timeline)),
        "Scores by lead": _png(_by_lead(scores, trace, truth)),
    }
    template = environment(__package__).get_template("page.html")
    return template.render(verdict=verdict, summary=summary, plots=plots, tables=tables)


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


def _png(figure: Figure) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=140)
    return png.getvalue()
