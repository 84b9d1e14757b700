"""The file survives kills, full disks, damage and clocks, and costs the SD card little."""

import os
import random
import shutil
import signal
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from sunahead.errors import UserError
from sunahead.history import writer as writer_module
from sunahead.history.database import FILE_NAME, append
from sunahead.history.events import Event
from sunahead.history.local_time import Span
from sunahead.history.minutes import FORECAST_LEADS_S, Minute
from sunahead.history.reader import read_history
from sunahead.history.writer import BATCH_MINUTES, MOST_UNSAVED
from support.disk import disk_full_at
from support.history import DAY_S, JUNE, NOON, made_up_day, new_writer, report_at, store

VERSION_1 = Path(__file__).with_name("history-v1.sqlite")
SEEN = 0.123, 812, 912_345
FORECAST = [value for value in SEEN for _ in FORECAST_LEADS_S]
FULL_ROW = Minute(0, "degraded", 8224, 60, 0.5, *SEEN, "ac_power", 912_345, 0.123, *FORECAST)


def saved(folder):
    with read_history(folder / FILE_NAME) as reader:
        return list(reader.minutes(Span()))


def feed(writer, minutes):
    for minute in minutes:
        writer.add(report_at(60 * minute, 1))
        writer.wait(60)


def test_a_version_1_file_opens_whole_and_is_added_to(tmp_path):
    shutil.copy(VERSION_1, tmp_path / FILE_NAME)
    with store(tmp_path, [report_at(DAY_S, 1)]).reading() as reader:
        minutes, events = list(reader.minutes(Span())), list(reader.events(Span()))
    assert minutes[:-1] == [FULL_ROW._replace(unix_s=NOON), Minute(NOON + 60, "stale")]
    assert minutes[-1].unix_s == NOON + DAY_S
    assert events == [Event(NOON + 5.5, "shading", "warned", 70, "meter")]


def test_the_first_minute_is_saved_at_once_and_then_a_batch_at_a_time(tmp_path):
    writer, counts = new_writer(tmp_path), []
    for minute in range(2 * BATCH_MINUTES + 3):
        feed(writer, [minute])
        counts.append(len(saved(tmp_path)))
        with writer.reading() as reader:
            assert len(list(reader.minutes(Span()))) == minute, "the page sees unsaved rows too"
    assert counts == [0] + [1] * BATCH_MINUTES + [16] * BATCH_MINUTES + [31] * 2
    writer.close(60)
    assert len(saved(tmp_path)) == 33


def test_a_restart_within_a_minute_repeats_no_row(tmp_path):
    store(tmp_path, [report_at(0, 1), report_at(70, 1)])
    store(tmp_path, [report_at(90, 1), report_at(130, 1)])
    assert [row.unix_s - NOON for row in saved(tmp_path)] == [0, 60, 120]


def test_a_jumping_clock_overwrites_and_deletes_nothing(tmp_path):
    clocks = [NOON, NOON, NOON + 20 * 365 * DAY_S, 0, 1e18]
    store(
        tmp_path,
        (
            report_at(300 * run + time_s, run / 10, unix_s=start_s + time_s)
            for run, start_s in enumerate(clocks)
            for time_s in range(0, 300, 60)
        ),
    )
    assert sorted(row.csi for row in saved(tmp_path)) == sorted([0, 0.1, 0.2, 0.3] * 5)


def test_the_rows_that_were_written_first_make_way_at_the_quota(tmp_path):
    path = tmp_path / FILE_NAME
    for day in range(12):  # The clock runs backward from day to day.
        start_s = JUNE - day * DAY_S
        minutes = [FULL_ROW._replace(unix_s=start_s + 60 * minute) for minute in range(1440)]
        append(path, minutes, [Event(start_s, "shading", "missed", 0, "camera")], quota_mb=1)
    with read_history(path) as reader:
        days = {(JUNE - row.unix_s + DAY_S - 1) // DAY_S for row in reader.minutes(Span())}
        assert {(JUNE - event.unix_s) // DAY_S for event in reader.events(Span())} == days
    assert max(days) == 11
    assert path.stat().st_size < 1.25e6
    assert 365 / len(days) < 100, "a year of the widest rows must fit the default quota"


def test_a_day_writes_little(tmp_path):
    def written_bytes():
        counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
        return int(counts["wchar"])

    if not Path("/proc/self/io").exists():
        pytest.skip("this kernel does not count a process's writes")
    writer, before = new_writer(tmp_path), written_bytes()
    for report in made_up_day(2, 60, metered=True):
        writer.add(report)
        writer.wait(60)
    assert len(saved(tmp_path)) > 1440 - BATCH_MINUTES
    assert written_bytes() - before < 5e6


@pytest.mark.parametrize("room", [0, 6000, 20_480], ids=["none", "half a journal", "no new page"])
def test_a_full_disk_leaves_the_file_readable_and_the_rows_wait(tmp_path, room):
    writer = new_writer(tmp_path)
    feed(writer, range(5))
    with disk_full_at(room):
        feed(writer, range(5, 200))
        rows = saved(tmp_path)
    assert str(tmp_path) in writer.fault
    assert 1 <= len(rows) < 150
    feed(writer, range(200, 212))
    assert writer.fault is None
    assert [row.unix_s - NOON for row in saved(tmp_path)] == list(range(0, 211 * 60, 60))
    assert not list(tmp_path.glob("*unreadable*"))


def test_a_disk_that_hangs_holds_up_nothing_and_fills_no_memory(tmp_path, monkeypatch):
    writing, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(writer_module, "append", lambda *_: (writing.set(), freed.wait()))
    monkeypatch.setattr(writer_module, "_READ_TIMEOUT_S", 0)
    writer = new_writer(tmp_path)
    for minute in range(MOST_UNSAVED + 100):
        writer.add(report_at(60 * minute, None))
        assert minute == 0 or writing.wait(60)
    with pytest.raises(UserError, match="too slow"), writer.reading():
        pass
    freed.set()
    writer.wait(60)
    with writer.reading() as reader:
        assert reader.totals(Span()).minutes == MOST_UNSAVED


def changed_by(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)

    return change


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"no database at all" * 100),
        lambda path: os.truncate(path, 5000),
        lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(20_480, b"\xff")),
        changed_by("DROP TABLE events"),
        changed_by("PRAGMA user_version = 2"),
        changed_by("PRAGMA application_id = 7"),
    ],
    ids=["text", "cut short", "overwritten", "no table", "newer", "foreign"],
)
def test_an_unusable_file_is_named_and_then_kept_aside(tmp_path, damage):
    path, earlier = tmp_path / FILE_NAME, tmp_path / "history.unreadable-1.sqlite"
    earlier.write_text("set aside last year")
    shutil.copy(VERSION_1, path)
    damage(path)
    damaged = path.read_bytes()
    with pytest.raises(UserError, match="Cannot read the history in"):
        saved(tmp_path)
    assert store(tmp_path, [report_at(0, 1)]).fault is None
    assert len(saved(tmp_path)) == 1
    assert (tmp_path / "history.unreadable-2.sqlite").read_bytes() == damaged
    assert earlier.read_text() == "set aside last year"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_fifty_kills_leave_every_batch_whole_or_absent(tmp_path):
    path, journal = tmp_path / FILE_NAME, tmp_path / f"{FILE_NAME}-journal"
    chance, batches, cut_off = random.Random(0), 0, 0
    for _ in range(50):
        done, says_done = os.pipe()
        if (child := os.fork()) == 0:
            try:
                for batch in range(batches, batches + 1000):
                    rows = [FULL_ROW._replace(unix_s=600 * batch + 60 * at) for at in range(10)]
                    append(path, rows, [Event(600 * batch, "shading", "missed", 0, "meter")], 100)
                    os.write(says_done, b".")
            finally:
                os._exit(1)
        os.close(says_done)
        with os.fdopen(done, "rb", buffering=0) as progress:
            assert progress.read(1)
            time.sleep(0.003 * chance.random())
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            committed = batches + 1 + len(progress.readall())
        cut_off += any(journal.read_bytes()[:8])  # A commit zeroes the header.
        with read_history(path) as reader:
            batches = len(list(reader.events(Span())))
            assert reader.totals(Span()).minutes == 10 * batches
        assert batches in (committed, committed + 1)
    assert cut_off, "no kill hit a write"
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
