"""The recorder: its format, its quota, and a disk that fails."""

import errno
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest

from sunahead.config.camera_settings import RecorderSettings
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.recordings.recorder import Archive, Recorder
from sunahead.recordings.recording import iso_time, open_recording
from sunahead.recordings.segments import SIDECAR, SegmentWriter
from sunahead.report import Reference
from support.camera import number_of, picture, wait_for, write_pictures

START_S = 1778000400.0

VERSION_1 = """\
{"version": 1, "run": "5e1f"}
{"frame": 0, "time_s": 7.5, "unix_s": 1778000400.0, "dated": true, "exposure": 0.0002, \
"reference": {"kind": "ghi", "value": 812.0, "limited": false}}
{"frame": 1, "time_s": 9.5, "unix_s": 1778000402.0, "dated": true, "exposure": null, \
"reference": null}
"""


def frame(number, **changes):
    fields = {"time_s": 2.0 * number, "unix_s": START_S + 2 * number, **changes}
    return Frame(picture(number), **fields)


def recorded(folder):
    return [number_of(entry.frame.pixels) for entry in open_recording(folder)]


def bytes_used(folder):
    return sum(path.stat().st_blocks * 512 for path in folder.rglob("*"))


def version_1_sample(folder, sidecar=VERSION_1):
    names = ["frame-000000.jpg", "frame-000001.jpg"]
    segment = write_pictures(folder / "000001_20260505T170000Z", names)
    (segment / SIDECAR).write_text(sidecar)
    return segment


def test_version_1_opens_as_a_whole_or_by_segment(tmp_path):
    for path in (version_1_sample(tmp_path), tmp_path):
        recording = open_recording(path)
        first, second = recording
        assert recording.time_source == "the recorder's sidecar"
        assert (first.frame.exposure, first.reference) == (0.0002, Reference("ghi", 812.0))
        assert (second.frame.time_s, iso_time(second)) == (2, "2026-05-05T17:00:02+00:00")


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    version_1_sample(tmp_path, VERSION_1.replace('"version": 1', '"version": 2'))
    with pytest.raises(UserError, match="Upgrade"):
        open_recording(tmp_path)


def test_a_torn_last_line_costs_one_frame(tmp_path):
    version_1_sample(tmp_path, VERSION_1[:-30] + "\0" * 30)
    assert recorded(tmp_path) == [0]


def test_what_is_offered_comes_back(tmp_path):
    offered = frame(3, exposure=np.float32(0.25), dated=False)
    reference = Reference("ac_power", np.float32(4200), limited=True)
    recorder = Recorder(RecorderSettings(folder=tmp_path / "new" / "sky"))
    recorder.start()
    recorder.offer(offered, reference)
    recorder.stop()
    (entry,) = open_recording(tmp_path / "new" / "sky")
    assert (entry.frame.exposure, entry.frame.dated, entry.unix_s) == (0.25, False, offered.unix_s)
    assert entry.reference == reference
    assert cv2.absdiff(entry.frame.pixels, offered.pixels).mean() < 4


def test_order_and_spacing_survive_clock_jumps_and_restarts(tmp_path):
    first_run, second_run, third_run = (Archive(tmp_path, 10**7) for _ in range(3))
    first_run.save(frame(0), None)
    first_run.save(frame(1, unix_s=START_S - 3600), None)
    second_run.save(frame(2, time_s=0.0, unix_s=START_S - 3540), None)
    third_run.save(frame(3, time_s=0.0, unix_s=0.0), None)
    assert recorded(tmp_path) == [0, 1, 2, 3]
    assert [entry.time_s for entry in open_recording(tmp_path)] == [0, 2, 62, 3662]


def test_the_quota_holds_across_restarts_and_only_our_own_files_go(tmp_path):
    folder = tmp_path / "sky"
    Archive(folder, 200_000).save(frame(0), None)
    (oldest,) = folder.iterdir()
    elsewhere = version_1_sample(tmp_path / "kept")
    lookalike = write_pictures(folder / "000000_20200101T000000Z", ["frame-000000.jpg"])
    theirs = [oldest / "favourite.jpg", folder / "frame-000000.jpg"]
    for path in theirs:
        path.touch()
    (folder / "000002_20260505T170000Z").symlink_to(elsewhere)
    theirs += [lookalike / "frame-000000.jpg", *elsewhere.iterdir()]
    allowance = bytes_used(lookalike) + 2 * 4096  # their picture, and two folders that must stay

    for number in range(1, 120):
        if number % 40 == 1:
            archive = Archive(folder, 200_000)
        archive.save(frame(number), None)
        assert bytes_used(folder) <= 200_000 + allowance
    assert all(path.exists() for path in theirs)
    kept = recorded(folder)
    assert len(kept) > 10 and kept == list(range(120 - len(kept), 120))


@pytest.mark.parametrize("failing", ["write_bytes", "open", "mkdir"])
def test_a_full_disk_sets_the_flag_and_recording_resumes(tmp_path, monkeypatch, caplog, failing):
    def no_space(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    def counted(archive, offered, reference):
        try:
            save(archive, offered, reference)
        finally:
            saves.append(number_of(offered.pixels))

    save, saves = Archive.save, []
    monkeypatch.setattr(Archive, "save", counted)
    recorder = Recorder(RecorderSettings(folder=tmp_path))
    recorder.start()
    recorder.offer(frame(0))
    wait_for(lambda: saves == [0])
    with monkeypatch.context() as patch:
        patch.setattr(Path, failing, no_space)
        for number in (1, 2, 3):
            recorder.offer(frame(number))
        wait_for(lambda: saves == [0, 1, 2, 3])
        assert recorder.failing
    recorder.offer(frame(4))
    wait_for(lambda: not recorder.failing)
    recorder.stop()
    kept = recorded(tmp_path)
    assert (kept[0], kept[-1]) == (0, 4) and len(kept) < 5
    assert len(list(tmp_path.iterdir())) == 2
    assert caplog.text.count("No space left") == 1


def test_the_last_of_the_disk_is_left_for_the_system(tmp_path, monkeypatch):
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=50_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with pytest.raises(OSError, match="under 100 MB"):
        Archive(tmp_path, 10**9).save(frame(0), None)
    assert not any(tmp_path.iterdir())


def test_a_hanging_disk_never_holds_up_the_worker(tmp_path, monkeypatch):
    writing, release = threading.Event(), threading.Event()
    monkeypatch.setattr(SegmentWriter, "write", lambda *_: writing.set() or release.wait())
    recorder = Recorder(RecorderSettings(folder=tmp_path))
    recorder.start()
    recorder.offer(frame(0))
    wait_for(writing.is_set)  # from here on, nothing leaves the queue
    for number in range(1, 50):
        recorder.offer(frame(number))
    assert recorder.failing
    release.set()
    recorder.stop()


def test_kill_9_leaves_a_recording_that_opens_and_can_be_continued(tmp_path):
    script = f"""
import itertools, sys
from pathlib import Path
from sunahead.recordings.recorder import Archive
from sunahead.frame import Frame
from support.camera import picture
archive = Archive(Path(sys.argv[1]), 400_000)
for number in itertools.count():
    archive.save(Frame(picture(number % 999), number, {START_S} + number), None)
    if number == 100:
        print(flush=True)
"""
    for _ in range(2):
        command, tests = [sys.executable, "-c", script, tmp_path], Path(__file__).parents[1]
        with subprocess.Popen(command, cwd=tests, stdout=subprocess.PIPE) as writer:
            assert writer.stdout.readline()
            writer.kill()
        assert sum(entry.frame is not None for entry in open_recording(tmp_path)) > 20
        assert bytes_used(tmp_path) <= 400_000 + 2 * 4096
