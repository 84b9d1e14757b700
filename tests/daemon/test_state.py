"""Learned state survives restarts, full disks, damage and kill -9."""

import base64
import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from sunahead.commands.check import check
from sunahead.daemon.state_file import load_state, save_state
from sunahead.errors import UserError
from sunahead.status import Flag, Status
from support.disk import disk_full_at

VERSION_1 = base64.b64decode(
    "UEsDBC0AAAAIAAAAIQCksZ+q//////////8LABQAdmVyc2lvbi5ucHkBABAAiAAAAAAAAABGAAAAAAAAAJvsF+obEMnI"
    "UMZQrZ6SWpxcpG6loG6TaaGuo6Cell9UUpSYF59flJIKEndLzClOBYoXZyQWpAL5Gpo6CrUKFAEuRgYIAABQSwMELQAA"
    "AAgAAAAhAKSxn6r//////////wkAFABjb3VudC5ucHkBABAAiAAAAAAAAABGAAAAAAAAAJvsF+obEMnIUMZQrZ6SWpxc"
    "pG6loG6TaaGuo6Cell9UUpSYF59flJIKEndLzClOBYoXZyQWpAL5Gpo6CrUKFAEuRgYIAABQSwMELQAAAAgAAAAhAILA"
    "COr//////////xcAFABzdGF0ZS9ibGVuZC53ZWlnaHRzLm5weQEAEACIAAAAAAAAAEwAAAAAAAAAm+wX6hsQychQxlCt"
    "npJanFykbqWgbpNmoq6joJ6WX1RSlJgXn1+UkgoSd0vMKU4FihdnJBakAvkaRjqaOgq1ChQALgaGBjsGBgd7AFBLAQIt"
    "Ay0AAAAIAAAAIQCksZ+qRgAAAIgAAAALAAAAAAAAAAAAAACAAQAAAAB2ZXJzaW9uLm5weVBLAQItAy0AAAAIAAAAIQCk"
    "sZ+qRgAAAIgAAAAJAAAAAAAAAAAAAACAAYMAAABjb3VudC5ucHlQSwECLQMtAAAACAAAACEAgsAI6kwAAACIAAAAFwAA"
    "AAAAAAAAAAAAgAEEAQAAc3RhdGUvYmxlbmQud2VpZ2h0cy5ucHlQSwUGAAAAAAMAAwC1AAAAmQEAAAAA"
)


def learned(path):
    return int(load_state(path)["learned"])


def test_a_version_1_file_opens(tmp_path):
    (tmp_path / "learned.npz").write_bytes(VERSION_1)
    assert load_state(tmp_path / "learned.npz")["blend.weights"].tolist() == [0.25, 0.75]


def test_a_file_damaged_at_any_byte_is_read_right_or_kept_aside(tmp_path):
    path = tmp_path / "learned.npz"
    cut = [VERSION_1[:end] for end in range(0, len(VERSION_1), 16)]
    flipped = [
        VERSION_1[:at] + bytes([VERSION_1[at] ^ 0x41]) + VERSION_1[at + 1 :]
        for at in range(len(VERSION_1))
    ]
    for damaged in cut + flipped:
        path.write_bytes(damaged)
        if state := load_state(path):
            assert {k: v.tolist() for k, v in state.items()} == {"blend.weights": [0.25, 0.75]}
        else:
            (aside,) = tmp_path.glob("learned.unreadable.*.npz")
            assert aside.read_bytes() == damaged
            aside.unlink()


def test_a_newer_file_is_kept_aside_and_not_overwritten(rig, tmp_path):
    np.savez(tmp_path / "learned.npz", version=2)
    newer = (tmp_path / "learned.npz").read_bytes()
    rig.start("daemon: {state_dir: .}")
    assert rig.frame().status is Status.OK
    rig.stop()
    assert [path.read_bytes() for path in tmp_path.glob("learned.version-2.*")] == [newer]


def test_state_that_the_pipeline_chokes_on_does_not_stop_the_daemon(rig, tmp_path):
    save_state(tmp_path / "learned.npz", {"other": np.zeros(2)})
    rig.start("daemon: {state_dir: .}")
    assert rig.frame().status is Status.OK


def test_it_is_saved_rarely_and_on_exit_and_comes_back(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    path = tmp_path / "learned.npz"
    rig.start("camera: {interval_s: 120}")
    for _ in range(14):
        rig.frame()
    assert not path.exists()
    rig.frame()
    rig.frame()
    rig.parts.saver.wait(60)
    assert learned(path) == 15
    rig.stop()
    assert (rig.exit_status, learned(path)) == (0, 16)
    written = path.stat().st_ino
    rig.start()
    assert rig.parts.pipeline.learned == 16
    rig.stop()
    assert path.stat().st_ino == written, "nothing new was learned, so nothing is written"


def test_a_replay_leaves_the_cameras_state_alone(rig, tmp_path, sky_folder, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    save_state(tmp_path / "learned.npz", {"learned": np.array(70)})
    rig.start(f"camera: {{source: '{sky_folder}'}}")
    rig.frame()
    assert rig.parts.pipeline.learned == 1
    rig.stop()
    assert learned(tmp_path / "learned.npz") == 70


def test_a_full_disk_never_pauses_forecasts_or_halves_the_file(rig, tmp_path, monkeypatch):
    path = tmp_path / "state/learned.npz"

    def frame_and_save():
        rig.frame()
        rig.parts.saver.wait(60)
        rig.settle()
        return rig.read().status, rig.read().flags, learned(path)

    def fill_up(descriptor):
        os.ftruncate(descriptor, 100)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    rig.start("daemon: {state_dir: state, save_every_s: 1}")
    assert frame_and_save() == (Status.OK, 0, 1)
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fill_up)
        assert frame_and_save() == frame_and_save() == (Status.OK, Flag.WRITE_FAILED, 1)
        assert not list(path.parent.glob("*.part"))
    assert frame_and_save() == (Status.OK, 0, 4)


def test_a_folder_that_cannot_be_written_to_is_known_from_the_start(rig, tmp_path, caplog, systemd):
    (tmp_path / "state").touch()
    rig.start("daemon: {state_dir: state/sunahead}")
    values = rig.frame()
    assert (values.status, values.flags) == (Status.OK, Flag.WRITE_FAILED)
    fault = f"Cannot write to {tmp_path}/state/sunahead: Not a directory."
    assert rig.daemon.store.read().health.storage_fault == fault
    assert fault in caplog.text
    (tmp_path / "state").unlink()
    rig.reload(systemd)
    assert not rig.frame().flags


def test_check_finds_such_a_folder_and_makes_none(tmp_path):
    config = tmp_path / "sunahead.yaml"
    config.write_text("daemon: {state_dir: state/sunahead}")
    check(config, quiet=True)
    assert list(tmp_path.iterdir()) == [config]
    with pytest.raises(UserError, match="Cannot write to"), disk_full_at(0):
        check(config, quiet=True)
    (tmp_path / "state").touch()
    with pytest.raises(UserError, match=r"sunahead.yaml:1: daemon.state_dir: Cannot write to"):
        check(config, quiet=True)


def test_a_disk_that_hangs_does_not_hold_up_the_worker(rig, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: freed.wait())
    rig.start("daemon: {state_dir: state, save_every_s: 1}")
    assert [rig.frame().sequence for _ in range(3)] == [1, 2, 3]
    freed.set()


def test_fifty_kills_lose_no_saved_state_or_history(tmp_path, sky_folder, free_port):
    (tmp_path / "sunahead.yaml").write_text(
        f"camera: {{source: '{sky_folder}', interval_s: 0.03, loop: true}}\n"
        "daemon: {state_dir: state, save_every_s: 0.01}\n"
        f"modbus: {{port: {free_port}}}\nweb: {{enabled: false}}\n"
    )
    script = Path(__file__).with_name("kill_rounds.py")
    done = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kills, while_writing = map(int, done.stdout.split())
    assert kills == 50
    assert while_writing >= 5, "the kills must hit the moment that matters"
    assert {path.name for path in (tmp_path / "state").iterdir()} <= {
        "history.sqlite",
        "history.sqlite-journal",
        "learned.npz",
        ".learned.npz.part",
    }
