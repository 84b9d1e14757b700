"""The capture thread, with recordings, watched files and sources that misbehave."""

import itertools
import logging
import os
import threading
import time

import numpy as np
import pytest

from sunahead.camera import ring
from sunahead.camera.capture import Capture
from sunahead.camera.fault_log import FaultLog
from sunahead.camera.ring import RING_FRAMES
from sunahead.camera.sources import make_source, source_fault
from sunahead.camera.sources.base import CameraFault, Shot, Source
from sunahead.config.camera_settings import CameraSettings
from sunahead.pictures.decode import BadPicture
from sunahead.status import Flag
from support.camera import (
    capturing,
    jpeg,
    number_of,
    picture,
    take,
    wait_for,
    write_pictures,
    write_video,
)

NAMES = ["20260505_170000Z.jpg", "20260505_170010Z.jpg", "20260505_170021Z.jpg"]


class Scripted(Source):
    def __init__(self, picture_for=picture):
        self.picture_for, self.numbers = picture_for, itertools.count()

    def open(self):
        pass

    def shot(self):
        return Shot(self.picture_for(next(self.numbers)))

    def close(self):
        pass


@pytest.fixture
def lossless(monkeypatch):
    """No frame is dropped, however long the test's own thread is held up."""
    monkeypatch.setattr(ring, "RING_FRAMES", 10_000)


def numbers(taken):
    return [number_of(captured.frame.pixels) for captured in taken]


def test_a_folder_plays_with_its_own_times_and_then_ends(tmp_path):
    with capturing(write_pictures(tmp_path, NAMES)) as capture:
        taken = take(capture, 3)
        wait_for(lambda: capture.health().finished)
        assert capture.take(0.05) == []
    assert numbers(taken) == [0, 1, 2]
    assert np.diff([captured.frame.time_s for captured in taken]) == pytest.approx([10, 11])
    assert taken[0].frame.unix_s == 1778000400
    assert "ended" in capture.health().fault


def test_a_video_is_paced_and_loops_with_time_still_rising(tmp_path, lossless):
    video = write_video(tmp_path / "sky.avi", [picture(n) for n in range(3)])
    began_s = time.monotonic()
    with capturing(video, interval_s=2, speed=50, loop=True) as capture:
        taken = take(capture, 5)[:5]
    steps_s = np.diff([captured.frame.time_s for captured in taken])
    assert numbers(taken) == [0, 1, 2, 0, 1]
    assert steps_s[[0, 1, 3]] == pytest.approx(2)
    assert steps_s[2] > 0
    assert taken[-1].captured_s - began_s >= 4 * capture.period_s


def test_a_slow_reader_gets_the_newest_frames_and_the_rest_are_counted(tmp_path):
    folder = write_pictures(tmp_path, [f"{n}.jpg" for n in range(RING_FRAMES + 4)])
    with capturing(folder, interval_s=0.01) as capture:
        wait_for(lambda: capture.health().finished)
        assert numbers(capture.take(0)) == list(range(4, RING_FRAMES + 4))
    assert capture.health().dropped_frames == 4


def test_bad_frames_are_counted_and_flagged_for_a_while(tmp_path):
    (write_pictures(tmp_path, NAMES) / NAMES[1]).write_bytes(b"")
    now_s = [0.0]
    with capturing(tmp_path, parts={"clock": lambda: now_s[0]}) as capture:
        assert numbers(take(capture, 2)) == [0, 2]
    assert (capture.health().bad_frames, capture.health().flags) == (1, Flag.BAD_FRAMES)
    now_s[0] += 60
    assert not capture.health().flags


def test_jumps_of_the_wall_clock_move_only_the_label(lossless):
    jumps_s = itertools.chain([0, 0, 30 * 86400, 30 * 86400], itertools.repeat(30 * 86400 - 3600))
    parts = {"source": Scripted(), "wall_clock": lambda: 1.7e9 + next(jumps_s)}
    with capturing(parts=parts) as capture:
        taken = take(capture, 6)[:6]
    labels, times_s, captured_s = np.diff(
        [(c.frame.unix_s, c.frame.time_s, c.captured_s) for c in taken], axis=0
    ).T
    assert list(labels) == [0, 30 * 86400, 0, -3600, 0]
    assert times_s == pytest.approx(captured_s, abs=2e-3)


def test_a_frozen_picture_gives_no_frames_even_after_reopening():
    source = Scripted(lambda _: picture(7))
    with capturing(parts={"source": source}, interval_s=0.01) as capture:
        wait_for(lambda: capture.health().reconnects >= 2)
        assert numbers(capture.take(0)) == [7]
        assert "frozen" in capture.health().fault
        source.picture_for = picture
        take(capture, 1)
        assert capture.health().fault is None


@pytest.mark.parametrize("blocked", ["open", "shot", "close"])
def test_a_call_that_never_returns_is_reported_as_stuck(blocked):
    entered, release, now_s = threading.Event(), threading.Event(), [0.0]
    source = Scripted(lambda _: 1 / 0)
    setattr(source, blocked, lambda: entered.set() or release.wait())
    with capturing(parts={"source": source, "clock": lambda: now_s[0]}) as capture:
        wait_for(entered.is_set)
        assert not capture.health().stuck
        now_s[0] += 61
        assert capture.health().stuck
        if blocked == "close":
            assert capture.stop() is False
        release.set()


def test_retries_back_off_to_ten_seconds():
    class Absent(Scripted):
        def open(self):
            raise CameraFault("It is not there.")

    capture = Capture(CameraSettings(), source=Absent())
    waits_s = []
    capture._stopping.wait = lambda s: (
        waits_s.append(s) or (len(waits_s) > 6 and capture._stopping.set())
    )
    capture.start()
    wait_for(lambda: len(waits_s) > 6)
    assert waits_s == [1, 2, 4, 8, 10, 10, 10]


def test_a_day_of_a_flapping_camera_logs_a_few_kilobytes(caplog):
    caplog.set_level(logging.INFO)
    now_s = [0.0]
    faults = FaultLog(lambda: now_s[0])
    for now_s[0] in range(0, 86400, 10):
        faults.report("The camera at 192.0.2.1 does not answer.")
        faults.clear()
    assert len(caplog.records) == 48


def test_a_folder_that_another_program_fills_is_followed(tmp_path):
    with capturing(tmp_path, timeout_s=60) as capture:
        wait_for(lambda: capture._source.streaming)
        for number in (1, 2, 3):
            (tmp_path / "notes.txt").write_text(str(number))
            (tmp_path / "part.tmp").write_bytes(jpeg(number))
            (tmp_path / "part.tmp").rename(tmp_path / f"image-{number}.jpg")
            assert numbers(take(capture, 1)) == [number]
            time.sleep(2 * capture.period_s)
    assert capture.health().bad_frames == 0


def followed(path, **settings):
    source = make_source(CameraSettings(source=str(path), **{"interval_s": 60, **settings}))
    source.open()
    return source


def shown(source):
    return number_of(source.shot().pixels) if source.advance() else None


def test_a_picture_left_behind_long_ago_is_not_the_sky_now(tmp_path):
    latest = write_pictures(tmp_path, ["latest.jpg"]) / "latest.jpg"
    assert shown(followed(latest)) == 0
    os.utime(latest, (1e9, 1e9))
    for source in (followed(latest), followed(tmp_path, follow=True)):
        assert shown(source) is None


def test_a_file_that_is_rewritten_in_place_is_read_only_when_whole(tmp_path):
    latest = tmp_path / "latest.jpg"
    source = followed(latest)
    assert shown(source) is None
    for length, expected in [(0, None), (900, None), (None, 5)]:
        latest.write_bytes(jpeg(5)[:length])
        assert shown(source) == expected
    assert shown(source) is None


def test_in_a_large_folder_a_slow_write_is_picked_up_and_pruning_is_no_news(tmp_path):
    write_pictures(tmp_path, [f"{number}.jpg" for number in range(210)])
    source = followed(tmp_path, follow=True)
    assert shown(source) == 209
    (tmp_path / "210.jpg").write_bytes(jpeg(210)[:900])
    assert shown(source) is None
    with pytest.raises(BadPicture):
        shown(source)
    (tmp_path / "210.jpg").write_bytes(jpeg(210))
    assert shown(source) == 210
    for number in range(100):
        (tmp_path / f"{number}.jpg").unlink()
    assert shown(source) is None


def test_a_played_folder_turns_live_when_a_new_picture_appears(tmp_path):
    source = followed(write_pictures(tmp_path, NAMES))
    (tmp_path / "20260505_170100Z.jpg").write_bytes(jpeg(9))
    assert [shown(source), shown(source)] == [9, None]


def test_a_thumbnail_in_a_followed_folder_is_not_a_frame(tmp_path):
    source = followed(write_pictures(tmp_path, NAMES), follow=True)
    assert shown(source) == 2
    (tmp_path / "startrail.jpg").write_bytes(jpeg(9))
    assert shown(source) is None


def test_a_writer_that_stops_is_named_as_the_fault(tmp_path):
    with capturing(tmp_path / "latest.jpg", timeout_s=0.1) as capture:
        assert "No new picture" in wait_for(lambda: capture.health().fault)
        (tmp_path / "latest.jpg").write_bytes(jpeg(3))
        assert numbers(take(capture, 1)) == [3]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("picamera2", None),
        ("/dev/video77", None),
        ("rtsp://user:secret@127.0.0.1/sky", None),
        ("http://user:secret@:80/sky", "no valid host"),
        ("/no/such/sky.mp4", "does not exist"),
    ],
)
def test_only_mistakes_that_waiting_cannot_mend_are_config_faults(source, words):
    fault = source_fault(CameraSettings(source=source))
    assert (words in fault and "secret" not in fault) if words else fault is None
