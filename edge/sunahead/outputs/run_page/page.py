"""The page's text and tables."""

import base64
import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from sunahead import __version__
from sunahead.history.events import Event
from sunahead.outputs.registers.meanings import FLAG_MEANINGS, STATUS_MEANINGS
from sunahead.outputs.run_page.chart import MARKS, SUNLIGHT, Scale, draw_chart
from sunahead.outputs.run_page.summary import SHOWN_LEAD_S, Sample, Summary
from sunahead.outputs.run_page.time_labels import TimeLabels
from sunahead.status import Flag, Status

SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="sunahead">'
"""How every such page begins."""

_MOST_EVENTS = 500
_STATUS_MEANINGS = STATUS_MEANINGS | {Status.STALE: "The picture was damaged, blank or a repeat."}


def render_page(summary: Summary, name: str, notes: Iterable[str]) -> bytes:
    """`name` is the recording's, and `notes` are sentences about it."""
    summary.finish()
    labels = TimeLabels(summary.utc_offset_s)
    has_forecast = any(status.usable for status in summary.statuses)
    return f"""{SIGNATURE}
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(name)} – sunahead</title>
<style>{files(__package__).joinpath("page.css").read_text("utf-8")}</style>
<header>
<p><b>{escape(name)}</b>: {_period(summary, labels)}</p>
{_verdict(summary) if has_forecast else _no_verdict(summary)}{_without_sun(summary)}
</header>
{_charts(summary, labels)}
{_pictures(summary, labels)}
{_events(summary, labels)}
{_frames(summary, notes)}
<footer>Made by sunahead {__version__}</footer>
</html>
""".encode(errors="replace")


def _period(summary: Summary, labels: TimeLabels) -> str:
    first_s = summary.samples[0].unix_s
    if first_s == 0:
        zone = "counted from the first frame"
    elif summary.utc_offset_s is None:
        zone = "by the camera's clock"
    else:
        zone = labels.text(first_s, "%Z")
    period = f"{labels.full(first_s)} to {labels.full(summary.last_unix_s)}"
    return f"{summary.statuses.total():,} frames, from {period}, {zone}"


def _verdict(summary: Summary) -> str:
    judgement = summary.judgement()
    return (
        f"<h1>{judgement.headline()}</h1>\n<p>{' '.join(judgement.findings())}</p>\n"
        f"<p>{judgement.tally.judged_by()} Shade means that less than half of the direct sunlight "
        "passes. Shade that soon returns is the same shading.</p>"
    )


def _without_sun(summary: Summary) -> str:
    if not (count := summary.flags[Flag.SUN_OUT_OF_VIEW]):
        return ""
    return (
        f"\n<p>In {count:,} of the frames the sun was out of view. Their forecasts rest on the "
        "plant's readings and the cloud cover, and cannot tell when a cloud will arrive.</p>"
    )


def _no_verdict(summary: Summary) -> str:
    ((status, _),) = summary.statuses.most_common(1)
    return f"<h1>No frame gave a forecast.</h1>\n<p>{_STATUS_MEANINGS[status]}</p>"


def _charts(summary: Summary, labels: TimeLabels) -> str:
    charts, power = [], summary.power_samples
    if any(each.has_forecast for each in power):
        came = "Measured" if any(not math.isnan(each.came) for each in power) else None
        charts.append(_chart(power, summary.events, labels, Scale.of_power(power), came))
    if any(each.has_forecast for each in summary.samples):
        charts.append(_chart(summary.samples, summary.events, labels, SUNLIGHT, "What came"))
    return "\n".join(charts)


def _chart(
    samples: list[Sample], events: list[Event], labels: TimeLabels, scale: Scale, came: str | None
) -> str:
    keys = ({"came": came} if came else {}) | {
        "said": f"Forecast {SHOWN_LEAD_S} s earlier",
        "band": "Its 10th to 90th percentile",
        "warning": "Warning on",
        "shade": "Shade",
        "blank": "No forecast",
    }
    marks = {"warned": "Warned of", "missed": "Missed", "false": "False alarm"}
    marked = "".join(f'<li><b class="{k}">{MARKS[k]}</b>{text}' for k, text in marks.items())
    return _section(scale.name, _legend(keys, marked) + draw_chart(samples, events, labels, scale))


def _pictures(summary: Summary, labels: TimeLabels) -> str:
    figures = "".join(
        f'<figure><img alt="The sky at {labels.full(each.unix_s)}" '
        f'src="data:image/jpeg;base64,{base64.b64encode(each.jpeg).decode()}">'
        f"<figcaption><b>{_time(each.unix_s, summary, labels)}</b> "
        f"{each.caption}</figcaption></figure>\n"
        for each in summary.gallery.figures()
    )
    keys = {"sun": "The sun", "cloud": "Cloud", "path": "The air that is heading for the sun"}
    return _section("What the camera saw", f'{_legend(keys)}<div class="gallery">{figures}</div>')


def _events(summary: Summary, labels: TimeLabels) -> str:
    """A true warning is not listed, because its shading is."""
    listed = [event for event in summary.events if event.outcome != "true"]
    if not listed:
        return ""
    rows = (
        (
            _time(event.unix_s, summary, labels),
            f'<b class="{event.outcome}">{MARKS.get(event.outcome, "")}</b>',
            _describe(event),
        )
        for event in listed[:_MOST_EVENTS]
    )
    cut = f"<p>These are the first {_MOST_EVENTS} of {len(listed):,}.</p>"
    return _section("Shadings and warnings", _table(rows) + cut * (len(listed) > _MOST_EVENTS))


def _describe(event: Event) -> str:
    if event.outcome == "false":
        return f"A false alarm, which lasted {event.warning_s:.0f} s"
    if event.kind == "warning":
        return f"A warning of {event.warning_s:.0f} s; the frames do not show what followed"
    what = "Shade" if event.below_w is None else "Too little power"
    if event.outcome == "unjudged":
        return f"{what}, whose start the frames do not show"
    match event.missed_because:
        case "no_warning":
            return f"{what}, with no warning"
        case "too_late":
            return f"{what}, with only {event.warning_s:.0f} s of warning"
        case "too_early":
            return f"{what}, after a warning that had been on for {event.warning_s:.0f} s"
    return f"{what}, warned of {event.warning_s:.0f} s ahead"


def _time(unix_s: float, summary: Summary, labels: TimeLabels) -> str:
    """The date is left out if the whole run has only one."""
    is_one_day = labels.date(summary.samples[0].unix_s) == labels.date(summary.last_unix_s)
    date = "" if is_one_day else f"<time>{labels.date(unix_s)}</time> "
    return f"{date}<time>{labels.text(unix_s, '%H:%M:%S')}</time>"


def _frames(summary: Summary, notes: Iterable[str]) -> str:
    statuses, flags = sorted(summary.statuses.items()), sorted(summary.flags.items())
    rows = [(f"{n:,}", status.label, _STATUS_MEANINGS[status]) for status, n in statuses]
    rows += [(f"{n:,}", f"flag {flag.name}".lower(), FLAG_MEANINGS[flag]) for flag, n in flags]
    said = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return _section("The frames", _table(rows) + said)


def _section(heading: str, content: str) -> str:
    return f"<section><h2>{heading}</h2>\n{content}</section>"


def _legend(keys: dict[str, str], more: str = "") -> str:
    items = "".join(f'<li><i class="{key}"></i>{text}' for key, text in keys.items())
    return f'<ul class="legend">{items}{more}</ul>\n'


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = "".join(f"<tr><td>{'<td>'.join(cells)}\n" for cells in rows)
    return f"<table>{lines}</table>"
