"""Questions to the history. None holds the file for long, since that would stall the writer."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from sunahead.errors import UserError
from sunahead.history.database import SCHEMA, connect, insert, is_blank
from sunahead.history.events import Event
from sunahead.history.local_time import Span
from sunahead.history.minutes import Minute
from sunahead.report import SHADE_CSI

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_IN_SPAN = "unix_s >= :start_s AND unix_s < :end_s"
_SEEN_CSI = "coalesce(reference_csi, csi)"
_COLUMNS = {"minutes": ", ".join(Minute._fields), "events": ", ".join(Event._fields)}


class Totals(NamedTuple):
    minutes: int
    """Rows, whatever their status."""
    forecast_s: float
    """Time for which there was a forecast."""
    stale_s: float
    sunshine_s: float
    metered_s: float
    """Time for which the inverter's power is known."""
    modelled_wh: float | None
    metered_wh: float | None


class HistoryReader:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def minutes(self, span: Span) -> Iterator[Minute]:
        return map(Minute._make, self._rows("minutes", span))

    def events(self, span: Span) -> Iterator[Event]:
        return map(Event._make, self._rows("events", span))

    def totals(self, span: Span) -> Totals:
        query = f"""
            SELECT count(*),
                total(covered_s) FILTER (WHERE csi NOT NULL),
                60 * count(*) FILTER (WHERE status = 'stale'),
                total(covered_s) FILTER (WHERE {_SEEN_CSI} >= {SHADE_CSI}),
                total(covered_s) FILTER (WHERE reference_kind = 'ac_power'),
                sum(1.0 * ac_w * covered_s) / {_HOUR_S},
                sum(1.0 * reference * covered_s) FILTER (WHERE reference_kind = 'ac_power')
                    / {_HOUR_S}
            FROM all_minutes WHERE {_IN_SPAN}"""
        return Totals._make(self._database.execute(query, span._asdict()).fetchone())

    def csi_profile(self, span: Span, step_s: int) -> list[float | None]:
        """The mean CSI in each step of the span."""
        query = f"""
            SELECT CAST((unix_s - :start_s) / :step_s AS INTEGER), round(avg({_SEEN_CSI}), 2)
            FROM all_minutes WHERE {_IN_SPAN} GROUP BY 1"""
        means = dict(self._database.execute(query, span._asdict() | {"step_s": step_s}))
        return [means.get(step) for step in range(round((span.end_s - span.start_s) / step_s))]

    def newest_unix_s(self) -> float | None:
        """Of the row that was written last, whatever the clock has done."""
        for table in ("unsaved_minutes", "minutes"):
            query = f"SELECT unix_s FROM {table} ORDER BY rowid DESC LIMIT 1"
            if row := self._database.execute(query).fetchone():
                return float(row[0])
        return None

    def first_from(self, unix_s: float, table: str = "minutes") -> float | None:
        return self._nearest(table, "unix_s >= ? ORDER BY unix_s", unix_s)

    def last_before(self, unix_s: float) -> float | None:
        return self._nearest("minutes", "unix_s < ? ORDER BY unix_s DESC", unix_s)

    def _nearest(self, table: str, rule: str, unix_s: float) -> float | None:
        query = f"SELECT unix_s FROM all_{table} WHERE {rule} LIMIT 1"
        row = self._database.execute(query, (unix_s,)).fetchone()
        return row[0] if row else None

    def _rows(self, table: str, span: Span) -> Iterator[tuple[object, ...]]:
        """In order of time, fetched a day at once."""
        query = f"SELECT {_COLUMNS[table]} FROM all_{table} WHERE {_IN_SPAN} ORDER BY unix_s"
        start_s = self.first_from(span.start_s, table)
        while start_s is not None and start_s < span.end_s:
            part = Span(start_s, min(start_s + _DAY_S, span.end_s))
            yield from self._database.execute(query, part._asdict()).fetchall()
            start_s = self.first_from(part.end_s, table)


@contextmanager
def read_history(
    path: Path | None, minutes: Sequence[Minute] = (), events: Sequence[Event] = ()
) -> Iterator[HistoryReader]:
    """The file's rows, if there is a file, and the unsaved ones given. Raises UserError."""
    try:
        with closing(_open(path)) as database:
            # Temporary tables are the connection's own, and leave the file as it is.
            database.execute("PRAGMA temp_store = MEMORY")
            for table, columns in _COLUMNS.items():
                database.executescript(f"""
                    CREATE TEMP TABLE unsaved_{table} AS SELECT {columns} FROM {table} LIMIT 0;
                    CREATE TEMP VIEW all_{table} AS
                        SELECT {columns} FROM {table} UNION ALL SELECT * FROM unsaved_{table}""")
            insert(database, "unsaved_minutes", minutes)
            insert(database, "unsaved_events", events)
            yield HistoryReader(database)
    except sqlite3.Error as error:
        raise UserError(f"Cannot read the history in {path}: {error}. {_cure(error)}") from error


def _open(path: Path | None) -> sqlite3.Connection:
    if path and path.exists():
        database, usable = connect(path), False
        try:
            if usable := not is_blank(database):
                return database
        finally:
            if not usable:
                database.close()
    database = sqlite3.connect(":memory:", isolation_level=None)
    database.executescript(SCHEMA)
    return database


def _cure(error: sqlite3.Error) -> str:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY:
            return "Run this as the daemon's user, or with sudo."
        case sqlite3.SQLITE_CORRUPT:
            return "Other dates may still be readable."
        case sqlite3.SQLITE_NOTADB:
            return "The daemon will rename it and begin a new one."
        case _:
            return "Check the disk, and try again."
