"""The JSON of /api/history: a stretch of time row by row, or a month day by day."""

from datetime import date, tzinfo
from typing import Any

from sunahead.history.events import Event
from sunahead.history.export import COLUMNS, event_cells, rows
from sunahead.history.local_time import Span, days_span, iso, local, month_days
from sunahead.history.reader import HistoryReader
from sunahead.history.verdict import Judgement
from sunahead.outputs.web.document import number

VERSION = 1
QUARTER_S = 900


def span_document(reader: HistoryReader, span: Span, zone: tzinfo | None) -> dict[str, Any]:
    minutes, gaps = list(rows(reader, "minutes", span, zone)), rows(reader, "gaps", span, zone)
    return {
        **_heading(reader, span, zone),
        "minutes": {
            name: [row[at] for row in minutes] for at, name in enumerate(COLUMNS["minutes"])
        },
        "events": [_event(each, zone) for each in reader.events(span)],
        "gaps": [dict(zip(COLUMNS["gaps"], gap, strict=True)) for gap in gaps],
    }


def month_document(reader: HistoryReader, span: Span, zone: tzinfo | None) -> dict[str, Any]:
    def of_day(day: date) -> dict[str, Any]:
        part = days_span(day, day, zone)
        judgement, csi = Judgement.of(reader, part), reader.csi_profile(part, QUARTER_S)
        assert judgement.coverage
        gaps_s = judgement.coverage.unjudged_by_step(part.start_s, QUARTER_S)
        return {
            "day": day.isoformat(),
            **_summary(reader, part, judgement),
            "csi": csi,
            "unjudged": [round(gaps_s[step] / QUARTER_S, 3) for step in range(len(csi))],
        }

    days = month_days(local(span.start_s, zone).date())
    return _heading(reader, span, zone) | {"days": list(map(of_day, days))}


def _heading(reader: HistoryReader, span: Span, zone: tzinfo | None) -> dict[str, Any]:
    def day_of(unix_s: float | None) -> str | None:
        return None if unix_s is None else local(unix_s, zone).date().isoformat()

    judgement = Judgement.of(reader, span)
    return {
        "version": VERSION,
        "from": iso(span.start_s, zone),
        "to": iso(span.end_s, zone),
        "earlier": day_of(reader.last_before(span.start_s)),
        "later": day_of(reader.first_from(span.end_s)),
        "verdict": judgement.headline(),
        "judged_by": judgement.tally.judged_by(),
        "findings": judgement.findings(),
        "summary": _summary(reader, span, judgement),
    }


def _summary(reader: HistoryReader, span: Span, judgement: Judgement) -> dict[str, Any]:
    tally, evidence, forecast_share, coverage = judgement
    assert coverage
    totals = reader.totals(span)._asdict()
    return {
        "shadings": tally.shadings,
        "shadings_warned": tally.shadings_warned,
        "shadings_unjudged": tally.shadings_unjudged,
        "median_lead_s": number(tally.median_lead_s, 1),
        "false_warnings": tally.false_warnings,
        **{name: number(value, 0) for name, value in totals.items()},
        "judged_s": round(coverage.judged_s),
        "unjudged_s": round(coverage.unjudged_s),
        "lost_wh": tally.lost_wh,
        "forecast_share": number(forecast_share, 3),
        "warned_share": number(evidence.warned_share, 3),
        "f1": number(evidence.f1, 3),
        "no_camera_f1": number(evidence.no_camera_f1, 3),
        "rmse_w": number(evidence.rmse_w, 0),
        "meter_alone_rmse_w": number(evidence.meter_alone_rmse_w, 0),
    }


def _event(event: Event, zone: tzinfo | None) -> dict[str, Any]:
    fields = dict(zip(COLUMNS["events"], event_cells(event, zone), strict=True))
    address = f"api/history.jpg?at={event.unix_s!r}"
    return fields | {"picture": address if event.picture else None}
