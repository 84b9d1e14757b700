"""The JSON of /api/history: a stretch of time row by row, or a month day by day."""

from collections.abc import Iterable
from datetime import date, tzinfo
from typing import Any

from sunahead.history.events import Event
from sunahead.history.export import cells, columns
from sunahead.history.local_time import Span, days_span, iso, local, month_days
from sunahead.history.minutes import Minute
from sunahead.history.reader import HistoryReader
from sunahead.history.tally import Tally
from sunahead.outputs.web.document import number

VERSION = 1
PROFILE_STEP_S = 900


def span_document(reader: HistoryReader, span: Span, zone: tzinfo | None) -> dict[str, Any]:
    events = list(reader.events(span))
    rows = [cells(minute, zone) for minute in reader.minutes(span)]
    return {
        **_heading(reader, span, zone, events),
        "minutes": {name: [row[at] for row in rows] for at, name in enumerate(columns(Minute))},
        "events": [dict(zip(columns(Event), cells(each, zone), strict=True)) for each in events],
    }


def month_document(reader: HistoryReader, span: Span, zone: tzinfo | None) -> dict[str, Any]:
    def of_day(day: date) -> dict[str, Any]:
        part = days_span(day, day, zone)
        return {
            "day": day.isoformat(),
            **_summary(reader, part, Tally.of(reader.events(part))),
            "csi": reader.csi_profile(part, PROFILE_STEP_S),
        }

    days = month_days(local(span.start_s, zone).date())
    return _heading(reader, span, zone, reader.events(span)) | {"days": list(map(of_day, days))}


def _heading(
    reader: HistoryReader, span: Span, zone: tzinfo | None, events: Iterable[Event]
) -> dict[str, Any]:
    def day_of(unix_s: float | None) -> str | None:
        return None if unix_s is None else local(unix_s, zone).date().isoformat()

    tally = Tally.of(events)
    return {
        "version": VERSION,
        "from": iso(span.start_s, zone),
        "to": iso(span.end_s, zone),
        "earlier": day_of(reader.last_before(span.start_s)),
        "later": day_of(reader.first_from(span.end_s)),
        "verdict": tally.sentence(),
        "judged_by": tally.judged_by(),
        "summary": _summary(reader, span, tally),
    }


def _summary(reader: HistoryReader, span: Span, tally: Tally) -> dict[str, Any]:
    totals = reader.totals(span)._asdict()
    return {
        "shadings": tally.shadings,
        "shadings_warned": tally.shadings_warned,
        "median_lead_s": number(tally.median_lead_s, 1),
        "false_warnings": tally.false_warnings,
        **{name: number(value, 0) for name, value in totals.items()},
    }
