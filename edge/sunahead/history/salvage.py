"""Gets the readable rows out of a history that has damaged pages."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from sunahead.history.schema import TABLES, begin_at_version, columns_in, is_sound, version_of

_ROWS_AT_ONCE = 256
_HIGHEST_ID = 2**32


class DamagedRow(sqlite3.DatabaseError):
    """SQLite read it without complaint, but it cannot be right."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


DATABASE_ERRORS = (sqlite3.DatabaseError, MemoryError)
"""SQLite asks for as much memory as a damaged cell claims to need."""


def error_code(error: Exception) -> int:
    """Python's own complaints about what SQLite has read count as damage."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return sqlite3.SQLITE_CORRUPT if code == sqlite3.SQLITE_TOOBIG else code


def is_corrupt(error: Exception) -> bool:
    return error_code(error) == sqlite3.SQLITE_CORRUPT


def salvage(damaged: sqlite3.Connection, blank: sqlite3.Connection) -> int:
    """Copy what can be read, and count it. No index is used, so damage to one loses nothing."""
    # Despite its name, this writes nothing. It lets SQLite open a file that was cut short.
    damaged.execute("PRAGMA writable_schema = ON")
    version = version_of(damaged)
    begin_at_version(blank, version)
    before = blank.total_changes
    for table in (table for kind, table in TABLES.items() if columns_in(version, kind)):
        columns = [column for column, *_ in blank.execute(f"SELECT * FROM {table}").description]
        blanks = ", ".join("?" * len(columns))
        rows = (row for row in _readable_rows(damaged, table) if is_sound(columns, row))
        blank.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({blanks})", rows)
    blank.execute("COMMIT")
    return blank.total_changes - before


def _readable_rows(database: sqlite3.Connection, table: str) -> Iterator[Any]:
    start, count = 0, _ROWS_AT_ONCE
    while start < _HIGHEST_ID:
        rows = _fetch(database, table, start, count)
        if rows is None and count > 1:
            count //= 2
        elif rows is None:
            start = _next_readable_id(database, table, start)
        elif rows:
            yield from rows
            # The last row's id alone would do, but one that is damaged could skip sound rows.
            first = min(row[0] - place for place, row in enumerate(rows))
            start, count = max(start, first) + len(rows), min(2 * count, _ROWS_AT_ONCE)
        else:
            return


def _next_readable_id(database: sqlite3.Connection, table: str, damaged_id: int) -> int:
    """The steps grow slowly, so that a sound page between two damaged ones is still found."""
    step = 1
    while damaged_id < _HIGHEST_ID:
        if _fetch(database, table, damaged_id + step, 1) is None:
            damaged_id, step = damaged_id + step, step + 1 + step // 16
        elif step > 1:
            step = 1
        else:
            break
    return damaged_id + 1


def _fetch(database: sqlite3.Connection, table: str, start: int, count: int) -> list[Any] | None:
    """None if the rows reach into a damaged page."""
    query = f"SELECT * FROM {table} WHERE id >= ? ORDER BY id LIMIT ?"
    try:
        rows = database.execute(query, (start, count)).fetchall()
    except DATABASE_ERRORS as error:
        if is_corrupt(error):
            return None
        raise
    return rows if all(start <= row[0] < _HIGHEST_ID for row in rows) else None
