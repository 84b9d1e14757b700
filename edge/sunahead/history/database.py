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
from sunahead.history.minutes import Minute, join_halves
from sunahead.history.salvage import DATABASE_ERRORS, error_code, is_corrupt, salvage
from sunahead.history.schema import Row, begin_at_version, insert, is_sound

FILE_NAME = "history.sqlite"

_READ_PATIENCE_S = 5.0
_WRITE_PATIENCE_S = 2.0
"""Less than the daemon waits for the last save, which must leave time to put the rows aside."""
_MINUTES_TO_DROP = 1440
_SAVED_WITH_MINUTES = ("events", "evidence", "intervals")
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
"""The last is what a missing table or column gives."""

log = logging.getLogger(__name__)


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """A reader asks to write too, where it may, so that it can undo a write that was cut off."""
    address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    timeout_s = _WRITE_PATIENCE_S if create else _READ_PATIENCE_S
    database = sqlite3.connect(address, timeout=timeout_s, isolation_level=None, uri=True)
    database.execute("PRAGMA cell_size_check = ON")  # Or new rows can vanish into a damaged page.
    return database


def waiting_file(path: Path) -> Path:
    """Holds the rows that could not be saved at a stop, until the next save takes them in."""
    return path.with_stem(f"{path.stem}.waiting")


def append(path: Path, minutes: Sequence[Minute], others: Sequence[Row], quota_mb: float) -> None:
    """Store all the rows or none. A damaged file is renamed, never overwritten.

    Raises OSError or sqlite3.Error.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _append(path, minutes, others, quota_mb)
    except DATABASE_ERRORS as error:
        if error_code(error) not in _DAMAGE:
            raise
        if is_corrupt(error):
            repair(path)
        else:
            aside = _set_aside(path)
            log.warning(
                "Cannot use %s (%s). It is kept as %s; a new one begins", path, error, aside
            )
        _append(path, minutes, others, quota_mb)


def repair(path: Path) -> None:
    """Set a damaged file aside, and put its readable rows in its place."""
    mended = path.with_stem(f"{path.stem}.mending")
    mended.unlink(missing_ok=True)
    try:
        rows = 0
        with closing(connect(path)) as damaged, closing(connect(mended, create=True)) as blank:
            blank.execute("PRAGMA journal_mode = OFF")  # A copy that is cut off is begun again.
            try:
                rows = salvage(damaged, blank)
            except sqlite3.DatabaseError as error:
                if error_code(error) not in _DAMAGE:
                    raise
        aside = _set_aside(path)
        if rows:
            mended.rename(path)
    finally:
        mended.unlink(missing_ok=True)
    log.warning(
        "%s is damaged. It is kept as %s; a new one has its %d sound rows", path, aside, rows
    )


def _append(path: Path, minutes: Sequence[Minute], others: Sequence[Row], quota_mb: float) -> None:
    with closing(connect(path, create=True)) as database:
        # Making and deleting the journal for each batch would write over half as much again.
        database.execute("PRAGMA journal_mode = PERSIST")
        begin_at_version(database)
        if minutes:
            minutes = join_halves([*_take_first_half(database, minutes[0].unix_s), *minutes])
        # An event that was saved unfinished makes way for its newer version.
        saved_again = [(row.unix_s, row.kind) for row in others if isinstance(row, Event)]
        database.executemany("DELETE FROM events WHERE unix_s = ? AND kind = ?", saved_again)
        last_ids = {table: _last_id(database, table) for table in _SAVED_WITH_MINUTES}
        insert(database, [*minutes, *others])
        for table, last_id in last_ids.items():
            database.execute(
                f"UPDATE {table} SET saved_with_minute = ? WHERE id > ?",
                (_last_id(database, "minutes"), last_id),
            )
        _drop_oldest(database, quota_mb)
        database.execute("COMMIT")


def _take_first_half(database: sqlite3.Connection, unix_s: int) -> list[Minute]:
    """Removes the newest row, if it is of this minute."""
    newest = "FROM minutes WHERE id = (SELECT max(id) FROM minutes) AND unix_s = ?"
    rows = database.execute(f"SELECT {', '.join(Minute._fields)} {newest}", (unix_s,)).fetchall()
    database.execute(f"DELETE {newest}", (unix_s,))
    return [Minute._make(row) for row in rows if is_sound(Minute._fields, row)]


def _last_id(database: sqlite3.Connection, table: str) -> int:
    return int(database.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0])


def _drop_oldest(database: sqlite3.Connection, quota_mb: float) -> None:
    """Age is the order of writing, so a clock that jumps ahead deletes nothing."""
    used_mb = (
        "SELECT (page_count - freelist_count) * page_size / 1e6 "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    if database.execute(used_mb).fetchone()[0] > quota_mb:
        (oldest_id,) = database.execute("SELECT coalesce(min(id), 0) FROM minutes").fetchone()
        kept_id = min(oldest_id + _MINUTES_TO_DROP, _last_id(database, "minutes"))
        database.execute("DELETE FROM minutes WHERE id < ?", (kept_id,))
        for table in _SAVED_WITH_MINUTES:
            database.execute(f"DELETE FROM {table} WHERE saved_with_minute < ?", (kept_id,))


def _set_aside(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}.unreadable-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    path.rename(aside)
    with suppress(FileNotFoundError):
        Path(f"{path}-journal").rename(f"{aside}-journal")
    return aside.name
