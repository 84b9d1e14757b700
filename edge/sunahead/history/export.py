"""The history as tables. Every cell is a number, a time or one of the project's own words."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import Any, Literal, TypeAlias

from sunahead.history.coverage import Coverage
from sunahead.history.events import Event
from sunahead.history.local_time import Span, iso
from sunahead.history.minutes import Minute
from sunahead.history.reader import HistoryReader
from sunahead.units import MINUTE_S

TableName: TypeAlias = Literal["minutes", "events", "gaps"]

COLUMNS: dict[TableName, list[str]] = {
    "minutes": ["time", *Minute._fields[1:], "unjudged_s"],
    "events": ["time", *(name for name in Event._fields[1:] if name != "picture")],
    "gaps": ["time", "length_s", "cause"],
}


def rows(
    reader: HistoryReader, table: TableName, span: Span, zone: tzinfo | None
) -> Iterator[list[Any]]:
    if table == "events":
        yield from (event_cells(event, zone) for event in reader.events(span))
    elif table == "gaps":
        for gap in Coverage.of(reader, span).gaps:
            yield [iso(gap.unix_s, zone), round(gap.length_s), gap.state]
    else:
        for day in reader.days_with_rows(span):
            minutes = list(reader.minutes(day))
            whole = Span(day.start_s, day.end_s + MINUTE_S)
            unjudged_s = Coverage.of(reader, whole).unjudged_by_step(0, MINUTE_S)
            for row in minutes:
                yield [iso(row.unix_s, zone), *row[1:], unjudged_s[row.unix_s // MINUTE_S]]


def event_cells(event: Event, zone: tzinfo | None) -> list[Any]:
    return [iso(event.unix_s, zone), *(getattr(event, name) for name in COLUMNS["events"][1:])]


def csv_line(cells: Iterable[object]) -> bytes:
    return (",".join("" if cell is None else str(cell) for cell in cells) + "\n").encode()
