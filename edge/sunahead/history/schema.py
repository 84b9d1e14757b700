"""The tables of the history, in every version of its file."""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import TypeAlias, get_args

from sunahead.history.events import Event, Miss, Outcome
from sunahead.history.evidence import Evidence
from sunahead.history.intervals import Interval
from sunahead.history.minutes import Minute
from sunahead.history.moments import Judge, State
from sunahead.status import Status

Row: TypeAlias = Minute | Event | Evidence | Interval
TABLES: dict[type[Row], str] = {
    Minute: "minutes",
    Event: "events",
    Evidence: "evidence",
    Interval: "intervals",
}

_APPLICATION_ID = int.from_bytes(b"SUNA")
_WORDS: dict[str, set[object]] = {
    "status": {status.label for status in Status},
    "reference_kind": {None, "ghi", "poa", "dni", "ac_power"},
    "kind": {"shading", "warning"},
    "outcome": set(get_args(Outcome)),
    "judged_by": set(get_args(Judge)),
    "missed_because": {None, *get_args(Miss)},
    "state": set(get_args(State)),
}
_NEVER_EMPTY = {"unix_s", "flags", "covered_s", "warning_s"}
_LARGEST_NUMBER = 1e30
TIMES_S = -3e9, 4e10
"""A little wider than the years that the history takes."""

# Each script turns the version before it into the next. A released one never changes.
# `id` is the order of writing. Time cannot be the key, because a clock that is set back repeats it.
_UPGRADES = (
    """
CREATE TABLE minutes (
    id INTEGER PRIMARY KEY, unix_s INTEGER NOT NULL, status TEXT NOT NULL, flags INTEGER NOT NULL,
    covered_s INTEGER NOT NULL, warning NUMERIC, csi NUMERIC, ghi_w_m2 NUMERIC, ac_w NUMERIC,
    reference_kind TEXT, reference NUMERIC, reference_csi NUMERIC,
    forecast_60s_csi NUMERIC, forecast_120s_csi NUMERIC, forecast_300s_csi NUMERIC,
    forecast_60s_ghi_w_m2 NUMERIC, forecast_120s_ghi_w_m2 NUMERIC, forecast_300s_ghi_w_m2 NUMERIC,
    forecast_60s_ac_w NUMERIC, forecast_120s_ac_w NUMERIC, forecast_300s_ac_w NUMERIC
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, unix_s NUMERIC NOT NULL, kind TEXT NOT NULL, outcome TEXT NOT NULL,
    warning_s NUMERIC NOT NULL, judged_by TEXT NOT NULL, saved_with_minute INTEGER
);
CREATE INDEX minutes_by_time ON minutes (unix_s);
CREATE INDEX events_by_time ON events (unix_s);
""",
    """
ALTER TABLE events ADD COLUMN missed_because TEXT;
ALTER TABLE events ADD COLUMN length_s NUMERIC;
ALTER TABLE events ADD COLUMN depth NUMERIC;
ALTER TABLE events ADD COLUMN lost_wh NUMERIC;
ALTER TABLE events ADD COLUMN sun_before_s NUMERIC;
ALTER TABLE events ADD COLUMN below_w NUMERIC;
ALTER TABLE events ADD COLUMN picture BLOB;
CREATE TABLE evidence (
    id INTEGER PRIMARY KEY, unix_s INTEGER NOT NULL, sunny_s NUMERIC, warned_s NUMERIC,
    judged_s NUMERIC, due_s NUMERIC, hit_s NUMERIC, false_s NUMERIC,
    rule_hit_s NUMERIC, rule_false_s NUMERIC, power_samples NUMERIC, squared_error_w2 NUMERIC,
    meter_alone_squared_error_w2 NUMERIC, held_squared_error_w2 NUMERIC, saved_with_minute INTEGER
);
CREATE INDEX evidence_by_time ON evidence (unix_s);
""",
    """
ALTER TABLE events ADD COLUMN cut_short INTEGER;
CREATE TABLE intervals (
    id INTEGER PRIMARY KEY, unix_s INTEGER NOT NULL, length_s INTEGER NOT NULL, state TEXT NOT NULL,
    saved_with_minute INTEGER
);
CREATE INDEX intervals_by_time ON intervals (unix_s);
""",
)
VERSION = len(_UPGRADES)


class UnusableHistory(sqlite3.DatabaseError):
    """A sound SQLite file, but not a history that this release knows."""

    sqlite_errorcode = sqlite3.SQLITE_NOTADB


def version_of(database: sqlite3.Connection) -> int:
    """0 for a blank file. Raises UnusableHistory for another program's, or a later release's."""
    application_id, version, pages = database.execute(
        "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count"
    ).fetchone()
    if pages and (application_id != _APPLICATION_ID or version < 1):
        raise UnusableHistory("it is not a sunahead history")
    if version > VERSION:
        raise UnusableHistory(f"it is version {version}, from a later release of sunahead")
    return int(version)


def begin_at_version(database: sqlite3.Connection, version: int = VERSION) -> None:
    """Begin a transaction that upgrades the file. That only adds, so even a large one is quick."""
    script = "".join(_UPGRADES[version_of(database) : version])
    if script:
        script += f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {version};"
    database.executescript(f"BEGIN IMMEDIATE; {script}")


def columns_in(version: int, kind: type[Row]) -> tuple[str, ...]:
    """The fields of a row that a file of this version holds."""
    if version == 1:
        return {Minute: Minute._fields, Event: Event._fields[:5]}.get(kind, ())
    if version == 2:
        return {Event: Event._fields[:12], Interval: ()}.get(kind, kind._fields)
    return kind._fields


def is_sound(columns: Sequence[str], cells: Sequence[object]) -> bool:
    """SQLite has no checksums, so a damaged cell can read as any value of any type."""
    for column, cell in zip(columns, cells, strict=True):
        if column in _WORDS:
            is_fit = cell in _WORDS[column]
        elif cell is None:
            is_fit = column not in _NEVER_EMPTY and (column != "length_s" or "kind" in columns)
        elif column == "picture":
            is_fit = isinstance(cell, bytes)
        else:
            low, high = TIMES_S if column == "unix_s" else (-_LARGEST_NUMBER, _LARGEST_NUMBER)
            is_fit = isinstance(cell, int | float) and low < cell < high
        if not is_fit:
            return False
    return True


def insert(database: sqlite3.Connection, rows: Iterable[Row], prefix: str = "") -> None:
    """Each row goes to its own table, whose name may have a prefix."""
    rows = list(rows)
    for kind, table in TABLES.items():
        names, blanks = ", ".join(kind._fields), ", ".join("?" * len(kind._fields))
        own = (row for row in rows if isinstance(row, kind))
        database.executemany(f"INSERT INTO {prefix}{table} ({names}) VALUES ({blanks})", own)
