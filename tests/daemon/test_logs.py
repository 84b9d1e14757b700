import logging
import os
import sys
from functools import partial

import pytest

from sunahead.camera.capture import Capture
from sunahead.camera.sources import make_source
from sunahead.config.camera_settings import CameraSettings
from sunahead.daemon import engine
from sunahead.daemon.logs import ALWAYS, BURST, REFILL_S, start_logging
from sunahead.daemon.systemd import Notifier
from sunahead.files.redact import redact
from sunahead.status import Status
from support.runtime import Clock, eventually

DAY_S = 86_400
log = logging.getLogger("sunahead.test")


@pytest.fixture
def start_journal(tmp_path, monkeypatch):
    """Gives a function that sends the daemon's logging to a file that passes for the journal."""
    path = tmp_path / "journal"
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging, "raiseExceptions", True)
    with path.open("w") as stream:
        stat = os.fstat(stream.fileno())

        def start(clock, name=f"{stat.st_dev}:{stat.st_ino}"):
            monkeypatch.setenv("JOURNAL_STREAM", name)
            with monkeypatch.context() as redirected:
                redirected.setattr(sys, "stderr", stream)
                start_logging(clock)
            return path

        yield start
    logging.captureWarnings(False)


def test_every_line_carries_its_journald_priority(start_journal):
    journal = start_journal(Clock())
    log.warning("one")
    log.error("two\nthree")
    assert journal.read_text() == "<4>one\n<3>two\n<3>three\n"


def test_an_inherited_journal_variable_is_not_believed(start_journal):
    journal = start_journal(Clock(), name="1:2")
    log.warning("one")
    assert journal.read_text().endswith(" warning: one\n")


def test_a_flood_is_cut_short_and_counted_and_spares_other_lines(start_journal):
    clock = Clock()
    journal = start_journal(clock)
    for wait_s in [0] * 100 + [REFILL_S]:
        clock.now_s += wait_s
        log.warning("flood")
        log.warning("asked for", extra=ALWAYS)
    lines = journal.read_text().splitlines()
    assert (lines.count("<4>flood"), lines.count("<4>asked for")) == (BURST, 101)
    assert "<4>flood (90 like this were not logged)" in lines


def test_a_day_of_tracebacks_writes_under_a_megabyte_and_no_password(start_journal):
    clock = Clock()
    journal = start_journal(clock)
    for _ in range(DAY_S // 20):
        clock.now_s += 20
        log.error("failed", exc_info=OSError("rtsp://me:hunter2@127.0.0.1/ " + "long " * 2000))
    assert 0 < journal.stat().st_size < 1_000_000
    assert "hunter2" not in journal.read_text()


def test_a_day_with_the_camera_missing_writes_under_a_megabyte(
    real_rig, start_journal, tmp_path, monkeypatch
):
    rig = real_rig
    journal, end_s = start_journal(rig.clock), rig.clock.now_s + DAY_S
    source = make_source(CameraSettings(source="/dev/video987"))
    open_device = source.open

    def open_after_the_longest_back_off():
        rig.clock.now_s += 30
        open_device()

    source.open = open_after_the_longest_back_off
    monkeypatch.setattr(engine, "Capture", partial(Capture, source=source))
    saves = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: saves.append(os.fstat(descriptor).st_size))
    rig.start("camera: {interval_s: 0.01, speed: 10000}\ndaemon: {state_dir: state}")
    eventually(lambda: rig.clock.now_s > end_s)
    assert rig.read().status is Status.STALE
    rig.stop()
    assert "/dev/video987" in journal.read_text()
    assert journal.stat().st_size + sum(saves) < 100_000


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("see rtsp://me:p@ss/w0rd@cam:554/a now", "see rtsp://me:***@cam:554/a now"),
        ("me:secret@cam/a", "me:***@cam/a"),
        ("http://cam/s.cgi?user=me&pwd=secret&n=1", "http://cam/s.cgi?user=me&pwd=***&n=1"),
        ("rtsp://cam/user=me_password=secret", "rtsp://cam/user=me_password=***"),
        ("http://cam:81/a?channel=1", "http://cam:81/a?channel=1"),
    ],
)
def test_passwords_are_hidden(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize("library", [True, False], ids=["systemd-python", "plain socket"])
def test_systemd_is_notified(systemd, monkeypatch, library):
    if library:
        pytest.importorskip("systemd.daemon", reason="systemd-python needs libsystemd-dev")
        monkeypatch.delattr(Notifier, "_send_datagram")
    else:
        monkeypatch.setitem(sys.modules, "systemd.daemon", None)
    notifier = Notifier()
    notifier.ready()
    notifier.status("ok\nREADY=0")
    notifier.status("ok\nREADY=0")
    notifier.stopping()
    eventually(lambda: "STOPPING=1" in systemd.lines)
    assert systemd.lines == ["READY=1", "STATUS=ok READY=0", "STOPPING=1"]
