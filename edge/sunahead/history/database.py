"""The history on disk: one SQLite file, which only grows at its end and shrinks at its start.

It uses a rollback journal. Unlike a write-ahead log, that can be read on a full or read-only disk,
and by another user, who then leaves no file behind.
"""

import itertools
import logging
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from sunahead.history.events import Event
from sunahead.history.minutes import Minute

FILE_NAME = "history.sqlite"
VERSION = 1

_APPLICATION_ID = int.from_bytes(b"SUNA")
_BUSY_TIMEOUT_S = 5.0
_MINUTES_TO_DROP = 1440
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
"""The last is what a missing table or column gives."""

# `id` is the order of writing. Time is no key, because a clock that is set back repeats it.
SCHEMA = """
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
"""

log = logging.getLogger(__name__)


class UnusableHistory(sqlite3.DatabaseError):
    """A sound SQLite file, but not a history that this release knows."""

    sqlite_errorcode = sqlite3.SQLITE_NOTADB


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """A reader asks to write too, where it may, so that it can undo a write that was cut off."""
    address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    return sqlite3.connect(address, _BUSY_TIMEOUT_S, isolation_level=None, uri=True)


def is_blank(database: sqlite3.Connection) -> bool:
    """Raises UnusableHistory unless the file is either blank or a history of this version."""
    application_id, version, pages = database.execute(
        "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count"
    ).fetchone()
    if pages and application_id != _APPLICATION_ID:
        raise UnusableHistory("it is not a sunahead history")
    if pages and version != VERSION:
        raise UnusableHistory(f"it is version {version}, from a later release of sunahead")
    return not pages


def insert(
    database: sqlite3.Connection, table: str, rows: Sequence[Minute] | Sequence[Event]
) -> None:
    if rows:
        columns = rows[0]._fields
        blanks = ", ".join("?" * len(columns))
        database.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({blanks})", rows)


def append(path: Path, minutes: Sequence[Minute], events: Sequence[Event], quota_mb: float) -> None:
    """Store all the rows or none. A damaged file is renamed, never overwritten.

    Raises OSError or sqlite3.Error.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _append(path, minutes, events, quota_mb)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in _DAMAGE:
            raise
        aside = _set_aside(path)
        log.warning("Cannot use %s (%s). It is kept as %s; a new one begins", path, error, aside)
        _append(path, minutes, events, quota_mb)


def _append(
    path: Path, minutes: Sequence[Minute], events: Sequence[Event], quota_mb: float
) -> None:
    with closing(connect(path, create=True)) as database:
        if is_blank(database):
            database.executescript(
                f"BEGIN; {SCHEMA} PRAGMA application_id = {_APPLICATION_ID}; "
                f"PRAGMA user_version = {VERSION}; COMMIT;"
            )
        # Making and deleting the journal for each batch would write over half as much again.
        database.execute("PRAGMA journal_mode = PERSIST")
        database.execute("BEGIN IMMEDIATE")
        newest = database.execute("SELECT unix_s FROM minutes ORDER BY id DESC LIMIT 1").fetchone()
        if minutes and newest == (minutes[0].unix_s,):  # A restart within one minute.
            minutes = minutes[1:]
        insert(database, "minutes", minutes)
        (last_event,) = database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
        insert(database, "events", events)
        database.execute(
            "UPDATE events SET saved_with_minute = (SELECT coalesce(max(id), 0) FROM minutes) "
            "WHERE id > ?",
            (last_event,),
        )
        _drop_oldest(database, quota_mb)
        database.execute("COMMIT")


def _drop_oldest(database: sqlite3.Connection, quota_mb: float) -> None:
    """Age is the order of writing, so a clock that jumps ahead deletes nothing."""
    used_mb = (
        "SELECT (page_count - freelist_count) * page_size / 1e6 "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    if database.execute(used_mb).fetchone()[0] > quota_mb:
        database.execute(
            "DELETE FROM minutes WHERE id < (SELECT min(id) FROM minutes) + ?", (_MINUTES_TO_DROP,)
        )
        database.execute(
            "DELETE FROM events WHERE saved_with_minute < (SELECT min(id) FROM minutes)"
        )


def _set_aside(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}.unreadable-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    path.rename(aside)
    with suppress(FileNotFoundError):
        Path(f"{path}-journal").rename(f"{aside}-journal")
    return aside.name
