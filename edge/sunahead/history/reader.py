"""Queries on the history. None holds the file for long, since that would stall the writer."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sunahead.errors import UserError
from sunahead.history.database import connect, waiting_file
from sunahead.history.events import Event
from sunahead.history.evidence import Evidence
from sunahead.history.intervals import Interval
from sunahead.history.local_time import Span
from sunahead.history.minutes import Minute
from sunahead.history.salvage import DATABASE_ERRORS, DamagedRow, error_code, is_corrupt, salvage
from sunahead.history.schema import (
    TABLES,
    Row,
    begin_at_version,
    columns_in,
    insert,
    is_sound,
    version_of,
)
from sunahead.report import SHADE_CSI
from sunahead.status import Flag
from sunahead.units import DAY_S, HOUR_S, MINUTE_S

_IN_SPAN = "unix_s >= :start_s AND unix_s < :end_s"
_IS_ESTIMATE = f"flags & {Flag.SUN_OUT_OF_VIEW | Flag.CSI_FROM_REFERENCE} = {Flag.SUN_OUT_OF_VIEW}"
_SEEN_CSI = f"coalesce(reference_csi, CASE WHEN NOT {_IS_ESTIMATE} THEN csi END)"
_STATE = f"""CASE WHEN {_SEEN_CSI} NOT NULL THEN 'judged' WHEN csi NOT NULL THEN 'sun_out_of_view'
    WHEN status = 'night' THEN 'night' WHEN status = 'stale' THEN 'no_pictures'
    ELSE 'no_forecast' END"""
_NOT_SUPERSEDED = "WHERE (unix_s, kind) NOT IN (SELECT unix_s, kind FROM unsaved_events)"
"""A shading is saved while it lasts, and the copy in memory is the newer one."""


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
    """It reads a file of any version, and changes none."""

    def __init__(self, path: Path | None, unsaved: Sequence[Row], stack: ExitStack) -> None:
        self.damaged = False
        """A query has met a damaged page, so the answers come from the readable rows."""
        self._unsaved, self._stack = unsaved, stack
        self._database = self._temporary()
        if path and path.exists():
            self._database = stack.enter_context(closing(connect(path)))
        try:
            if not version_of(self._database):
                self._database = self._temporary()
                begin_at_version(self._database)
                self._database.execute("COMMIT")
            self._join_unsaved()
        except DATABASE_ERRORS as error:
            self._fall_back(error)

    def minutes(self, span: Span) -> Iterator[Minute]:
        return map(Minute._make, self._rows(Minute, span))

    def events(self, span: Span) -> Iterator[Event]:
        return map(Event._make, self._rows(Event, span))

    def intervals(self, span: Span) -> Iterator[Interval]:
        return map(Interval._make, self._rows(Interval, span))

    def minutes_as_intervals(self, span: Span) -> Iterator[Interval]:
        """A slow camera's row also stands for the minutes before it that have none."""
        length = f"max({MINUTE_S}, covered_s)"
        query = f"""SELECT unix_s + {MINUTE_S} - {length}, {length}, {_STATE}
            FROM all_minutes WHERE {_IN_SPAN} ORDER BY unix_s"""
        for day in self.days_with_rows(span):
            yield from map(Interval._make, self._query(query, day._asdict(), Interval._fields))

    def every_row(self) -> list[Row]:
        return [kind._make(row) for kind in TABLES for row in self._rows(kind, Span())]

    def evidence(self, span: Span) -> Evidence:
        sums = ", ".join(f"total({name})" for name in Evidence._fields[1:])
        evidence = Evidence(0, *self._one(f"SELECT {sums} FROM all_evidence", span))
        if evidence.sunny_s or self._one("SELECT count(below_w) FROM all_events", span)[0]:
            return evidence
        # A version 1 file has none, but its minutes give the time under warning roughly.
        query = "SELECT total(covered_s), total(covered_s * warning) FROM all_minutes"
        sunny_s, warned_s = self._one(query, span, f"{_SEEN_CSI} >= {SHADE_CSI}")
        return evidence._replace(sunny_s=sunny_s, warned_s=warned_s)

    def totals(self, span: Span) -> Totals:
        query = f"""
            SELECT count(*),
                total(covered_s) FILTER (WHERE csi NOT NULL),
                60 * count(*) FILTER (WHERE status = 'stale'),
                total(covered_s) FILTER (WHERE {_SEEN_CSI} >= {SHADE_CSI}),
                total(covered_s) FILTER (WHERE reference_kind = 'ac_power'),
                sum(1.0 * ac_w * covered_s) / {HOUR_S},
                sum(1.0 * reference * covered_s) FILTER (WHERE reference_kind = 'ac_power')
                    / {HOUR_S}
            FROM all_minutes"""
        return Totals._make(self._one(query, span))

    def night_by_minute(self, span: Span) -> dict[int, bool]:
        """For each minute of the UTC day that had pictures: whether most days were dark then."""
        query = f"""
            SELECT CAST(unix_s % {DAY_S} / {MINUTE_S} AS INTEGER), avg(status = 'night') > 0.5
            FROM all_minutes WHERE {_IN_SPAN} AND status != 'stale' GROUP BY 1"""
        return dict(self._query(query, span._asdict()))

    def csi_profile(self, span: Span, step_s: int) -> list[float | None]:
        """The mean CSI in each step of the span."""
        query = f"""
            SELECT CAST((unix_s - :start_s) / :step_s AS INTEGER), round(avg({_SEEN_CSI}), 2)
            FROM all_minutes WHERE {_IN_SPAN} GROUP BY 1"""
        means = dict(self._query(query, span._asdict() | {"step_s": step_s}))
        return [means.get(step) for step in range(round((span.end_s - span.start_s) / step_s))]

    def newest_unix_s(self) -> float | None:
        """Of the row that was written last, whatever the clock has done."""
        for table in ("unsaved_minutes", "minutes"):
            query = f"SELECT unix_s FROM {table} ORDER BY rowid DESC LIMIT 1"
            if rows := self._query(query, {}, ["unix_s"]):
                return float(rows[0][0])
        return None

    def first_from(self, unix_s: float, table: str = "minutes") -> float | None:
        return self._nearest(table, "unix_s >= :unix_s ORDER BY unix_s", unix_s)

    def last_before(self, unix_s: float) -> float | None:
        return self._nearest("minutes", "unix_s < :unix_s ORDER BY unix_s DESC", unix_s)

    def last_picture_before(self, unix_s: float) -> float | None:
        rule = "unix_s < :unix_s AND status != 'stale' ORDER BY unix_s DESC"
        return self._nearest("minutes", rule, unix_s)

    def days_with_rows(self, span: Span, table: str = "minutes") -> Iterator[Span]:
        """Parts of the span, of a day at most, that hold all its rows."""
        end_s = span.start_s
        while (start_s := self.first_from(end_s, table)) is not None and start_s < span.end_s:
            if start_s < end_s:
                self._fall_back(DamagedRow("its index is out of order"))
                continue
            end_s = min(start_s + DAY_S, span.end_s)
            yield Span(start_s, end_s)

    def _nearest(self, table: str, rule: str, unix_s: float) -> float | None:
        query = f"SELECT unix_s FROM all_{table} WHERE {rule} LIMIT 1"
        rows = self._query(query, {"unix_s": unix_s}, ["unix_s"])
        return rows[0][0] if rows else None

    def _rows(self, kind: type[Row], span: Span) -> Iterator[Any]:
        """In order of time, fetched a day at once."""
        query = f"SELECT * FROM all_{TABLES[kind]} WHERE {_IN_SPAN} ORDER BY unix_s"
        for day in self.days_with_rows(span, TABLES[kind]):
            yield from self._query(query, day._asdict(), kind._fields)

    def _one(self, selection: str, span: Span, rule: str = "TRUE") -> Any:
        return self._query(f"{selection} WHERE {_IN_SPAN} AND {rule}", span._asdict())[0]

    def _query(
        self, query: str, values: Mapping[str, float], check: Sequence[str] = ()
    ) -> list[Any]:
        """`check` names the columns of an answer whose rows must be sound."""
        try:
            rows = self._database.execute(query, values).fetchall()
            if check and not self.damaged and not all(is_sound(check, row) for row in rows):
                raise DamagedRow("a row is damaged")
        except DATABASE_ERRORS as error:
            self._fall_back(error)
            rows = self._database.execute(query, values).fetchall()
        return rows

    def _fall_back(self, error: Exception) -> None:
        """Go on with a copy of the readable rows, or raise the error again."""
        if self.damaged or not is_corrupt(error):
            raise error
        copy = self._temporary()
        if not salvage(self._database, copy):
            raise error
        self.damaged, self._database = True, copy
        self._join_unsaved()

    def _temporary(self) -> sqlite3.Connection:
        """SQLite moves it from memory to a temporary file if it grows."""
        return self._stack.enter_context(closing(sqlite3.connect("", isolation_level=None)))

    def _join_unsaved(self) -> None:
        """Temporary tables are the connection's own, and leave the file as it is."""
        version = version_of(self._database)
        self._database.execute("PRAGMA temp_store = MEMORY")
        for kind, table in TABLES.items():
            stored = columns_in(version, kind)
            cells = (name if name in stored else f"NULL AS {name}" for name in kind._fields)
            saved = f"SELECT {', '.join(cells)} {f'FROM {table}' if stored else 'WHERE FALSE'}"
            self._database.executescript(f"""
                CREATE TEMP TABLE unsaved_{table} AS {saved} LIMIT 0;
                CREATE TEMP VIEW all_{table} AS {saved} {_NOT_SUPERSEDED if kind is Event else ""}
                    UNION ALL SELECT * FROM unsaved_{table}""")
        insert(self._database, self._unsaved, "unsaved_")


@contextmanager
def read_history(path: Path | None, unsaved: Sequence[Row] = ()) -> Iterator[HistoryReader]:
    """The file's rows, if there is a file, and the unsaved ones given. Raises UserError."""
    try:
        with ExitStack() as stack:
            yield HistoryReader(path, [*(waiting_rows(path) if path else ()), *unsaved], stack)
    except sqlite3.Error as error:
        raise UserError(f"Cannot read the history in {path}: {error}. {_cure(error)}") from error


def waiting_rows(path: Path) -> list[Row]:
    """What a stop could not save in the history at `path`, and put beside it."""
    if waiting_file(path).exists():
        with suppress(sqlite3.Error), ExitStack() as stack:
            return HistoryReader(waiting_file(path), (), stack).every_row()
    return []


def _cure(error: sqlite3.Error) -> str:
    match error_code(error):
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY:
            return "Run this as the daemon's user, or with sudo."
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return "The daemon will rename it and begin a new one."
        case _:
            return "Check the disk, and try again."
