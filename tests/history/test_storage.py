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
from sunahead.history import database as database_module
from sunahead.history import writer as writer_module
from sunahead.history.coverage import Coverage
from sunahead.history.database import FILE_NAME, append
from sunahead.history.events import Event
from sunahead.history.evidence import Evidence
from sunahead.history.local_time import Span
from sunahead.history.minutes import FORECAST_LEADS_S, Minute
from sunahead.history.reader import read_history
from sunahead.history.schema import VERSION
from sunahead.history.writer import BATCH_MINUTES, MOST_UNSAVED
from sunahead.status import Flag
from support.disk import disk_full_at
from support.history import DAY_S, JUNE, NOON, made_up_day, new_writer, report_at, store

VERSION_1, VERSION_2, VERSION_3 = (
    Path(__file__).with_name(f"history-v{n}.sqlite") for n in (1, 2, 3)
)
SEEN = 0.123, 812, 912_345
FORECAST = [value for value in SEEN for _ in FORECAST_LEADS_S]
FULL_ROW = Minute(0, "degraded", 8224, 60, 0.5, *SEEN, "ac_power", 912_345, 0.123, *FORECAST)
OLD_EVENT = Event(NOON + 5.5, "shading", "warned", 70, "meter")
FULL_EVENT = Event(
    NOON + 9, "shading", "missed", 4, "meter", "too_late", 95, 0.8, 41, 600, 3e3, b"jpg"
)
CUT_EVENT = FULL_EVENT._replace(unix_s=NOON + 30, outcome="unjudged", cut_short=1)
FULL_EVIDENCE = Evidence(NOON, *range(1, 13))


def saved(folder):
    with read_history(folder / FILE_NAME) as reader:
        return list(reader.minutes(Span()))


def feed(writer, minutes):
    for minute in minutes:
        writer.add(report_at(60 * minute, 1))
        writer.wait(60)


@pytest.mark.parametrize(
    ("kept", "events", "judged_s"),
    [
        (VERSION_1, [OLD_EVENT], 60),
        (VERSION_2, [OLD_EVENT, FULL_EVENT], 60),
        (VERSION_3, [OLD_EVENT, FULL_EVENT, CUT_EVENT], 50),
    ],
)
def test_a_file_of_each_version_opens_whole_and_is_added_to(tmp_path, kept, events, judged_s):
    path = tmp_path / FILE_NAME
    minutes = [FULL_ROW._replace(unix_s=NOON), Minute(NOON + 60, "stale")]
    shutil.copy(kept, path)
    with read_history(path) as reader:
        assert (list(reader.minutes(Span())), list(reader.events(Span()))) == (minutes, events)
        assert kept == VERSION_1 or reader.evidence(Span())[1:] == FULL_EVIDENCE[1:]
        coverage = Coverage.of(reader, Span())
    assert (coverage.judged_s, coverage.seconds_by_cause()) == (
        judged_s,
        {"no_pictures": 120 - judged_s},
    )
    assert path.read_bytes() == kept.read_bytes(), "reading changes nothing"

    with store(tmp_path, [report_at(DAY_S, 1), report_at(DAY_S + 9, 0)]).reading() as reader:
        *old_minutes, new_minute = reader.minutes(Span())
        *old_events, new_event = reader.events(Span())
    assert (old_minutes, old_events) == (minutes, events)
    assert (new_minute.unix_s, new_event.depth) == (NOON + DAY_S, 1)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (VERSION,)


def test_an_upgrade_that_the_disk_cuts_off_leaves_the_old_file(tmp_path):
    shutil.copy(VERSION_1, tmp_path / FILE_NAME)
    with disk_full_at(VERSION_1.stat().st_size):
        assert store(tmp_path, [report_at(DAY_S, 1)]).fault
    assert len(saved(tmp_path)) == 2
    assert store(tmp_path, [report_at(DAY_S, 1)]).fault is None
    assert len(saved(tmp_path)) == 3


def test_pictures_count_towards_the_quota(tmp_path):
    path = tmp_path / FILE_NAME
    for start_s in range(0, 12 * DAY_S, DAY_S // 2):
        minutes = [Minute(start_s + 60 * minute, "ok") for minute in range(720)]
        append(
            path,
            minutes,
            [FULL_EVENT._replace(unix_s=start_s + at, picture=bytes(2500)) for at in range(30)],
            quota_mb=1,
        )
    assert path.stat().st_size < 1.25e6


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


def test_a_restart_within_a_minute_joins_its_halves(tmp_path):
    store(tmp_path, [report_at(0, 1), report_at(60, 1), report_at(70, 1)])
    store(tmp_path, [report_at(80, 0), report_at(110, 0, flags=Flag.LEARNING), report_at(130, 1)])
    _, joined, _ = saved(tmp_path)
    assert (joined.unix_s - NOON, joined.csi, joined.flags) == (60, 0.7, Flag.LEARNING)


def test_a_shading_that_was_saved_unfinished_is_listed_once(tmp_path):
    def shadings(reading):
        with reading as reader:
            return [(event.length_s, event.cut_short) for event in reader.events(Span())]

    writer = new_writer(tmp_path)
    for minute in range(25):
        writer.add(report_at(60 * minute, not 10 <= minute < 22))
        writer.wait(60)
    assert shadings(read_history(writer.path)) == [(300, 1)], "what a power cut would leave"
    assert shadings(writer.reading()) == [(720, 0)]
    writer.close(60)
    assert shadings(read_history(writer.path)) == [(720, 0)]


def test_rows_that_wait_for_a_full_disk_outlive_a_reload(tmp_path):
    old, new = new_writer(tmp_path), new_writer(tmp_path, quota_mb=50)
    with disk_full_at(0):
        feed(old, range(20))
        old.close(60, successor=new)
    assert new.fault
    feed(new, range(20, 22))
    assert (len(saved(tmp_path)), new.fault) == (21, None)


def test_rows_outlive_a_stop_while_another_program_reads(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(database_module, "_WRITE_PATIENCE_S", 0)
    writer = new_writer(tmp_path)
    feed(writer, range(10))
    with closing(sqlite3.connect(writer.path, isolation_level=None)) as other:
        other.execute("BEGIN").execute("SELECT * FROM minutes").fetchall()
        writer.close(60)
    assert "Its last 9 minutes wait in history.waiting.sqlite" in caplog.text
    assert len(saved(tmp_path)) == 10
    store(tmp_path, [report_at(600, 1)])
    assert (len(saved(tmp_path)), list(tmp_path.glob("*waiting*"))) == (11, [])


def test_rows_that_a_stop_cannot_keep_are_logged(tmp_path, caplog):
    with disk_full_at(0):
        store(tmp_path, [report_at(0, 1), report_at(60, 1)])
    assert "Its last 2 minutes are lost" in caplog.text


def test_sqlite_is_called_as_python_3_15_demands(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **named: connect(path, **named))
    assert store(tmp_path, [report_at(0, 1)]).fault is None
    assert len(saved(tmp_path)) == 1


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
    assert len(saved(tmp_path)) > 1440 - 120, "a night is saved every two hours"
    assert written_bytes() - before < 6e6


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
        changed_by("PRAGMA user_version = 99"),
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


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / FILE_NAME
    append(path, [FULL_ROW._replace(unix_s=NOON + 60 * at) for at in range(600)], [FULL_EVENT], 100)
    return path.read_bytes()


def zeroed(content, page):
    return content[: 4096 * page] + bytes(4096) + content[4096 * (page + 1) :]


def test_a_zeroed_page_costs_only_the_rows_on_it(tmp_path, long_file):
    """The first page names the tables, and the second lists the pages of the minutes."""
    lost = 0
    for page in range(2, len(long_file) // 4096):
        (tmp_path / FILE_NAME).write_bytes(zeroed(long_file, page))
        on_page = long_file[4096 * page : 4096 * (page + 1)].count(b"degraded")
        assert len(saved(tmp_path)) == 600 - on_page
        lost += on_page
    assert lost == 600


def test_an_erased_sector_costs_a_page_at_most_and_saving_goes_on(tmp_path, long_file):
    """Every fifth sector after the first two pages, which makes every place within a page."""
    for offset in range(2 * 4096, len(long_file), 5 * 512):
        (folder := tmp_path / str(offset)).mkdir()
        damaged = long_file[:offset] + b"\xff" * 512 + long_file[offset + 512 :]
        (folder / FILE_NAME).write_bytes(damaged)
        readable = saved(folder)
        assert len(readable) >= 600 - long_file[offset // 4096 * 4096 :][:4096].count(b"degraded")
        assert {row.status for row in readable} == {"degraded"}
        assert store(folder, [report_at(DAY_S, 1)]).fault is None
        assert saved(folder)[-1].unix_s == NOON + DAY_S


@pytest.mark.parametrize("bit", [0x01, 0x80], ids=["another word", "no UTF-8"])
def test_a_flipped_bit_in_a_text_costs_one_row_and_is_mended(tmp_path, long_file, bit):
    damaged = bytearray(long_file)
    damaged[long_file.index(b"degraded", len(long_file) // 2)] ^= bit
    (tmp_path / FILE_NAME).write_bytes(damaged)
    writer = new_writer(tmp_path)
    with writer.reading() as reader:
        assert len(list(reader.minutes(Span()))) == 599
    feed(writer, [1000, 1001])
    with read_history(writer.path) as reader:
        assert (len(list(reader.minutes(Span()))), reader.damaged) == (600, False)


def test_a_file_that_was_cut_short_gives_the_rows_that_are_left(tmp_path, long_file):
    (tmp_path / FILE_NAME).write_bytes(long_file[: -3 * 4096])
    assert len(saved(tmp_path)) == long_file[: -3 * 4096].count(b"degraded") < 600


@pytest.mark.parametrize("met_by", ["the page", "a save"])
def test_the_daemon_mends_a_damaged_file_and_keeps_the_original(tmp_path, long_file, met_by):
    offset = long_file.index(b"degraded") if met_by == "the page" else long_file.rindex(b"degraded")
    damaged = zeroed(long_file, offset // 4096)
    (tmp_path / FILE_NAME).write_bytes(damaged)
    writer = new_writer(tmp_path)
    if met_by == "the page":
        with writer.reading() as reader:
            assert reader.totals(Span()).minutes == damaged.count(b"degraded")
    feed(writer, [1000, 1001])
    assert (tmp_path / "history.unreadable-1.sqlite").read_bytes() == damaged
    with read_history(tmp_path / FILE_NAME) as reader:
        assert len(list(reader.minutes(Span()))) == damaged.count(b"degraded") + 1
        assert (list(reader.events(Span())), reader.damaged) == ([FULL_EVENT], False)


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
