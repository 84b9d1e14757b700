"""Pictures keep coming, but they do not show the sky as it is now."""

import itertools
import os
import subprocess
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np
import pytest

from sunahead.camera.sources import make_source
from sunahead.camera.sources.watch import UploadDelay
from sunahead.config.camera_settings import CameraSettings
from sunahead.pictures.decode import BadPicture, decode
from sunahead.pictures.validation import PictureValidator
from sunahead.recordings.recording import open_recording
from sunahead.status import Status
from sunahead_hil.daemon_process import daemon_with
from sunahead_hil.simulator import Camera, cumulus_sky
from support.camera import capturing, encode, jpeg, number_of, take, wait_for, web_camera

LIVE = 30


def pictures_of(seed, count, camera=None, **weather):
    sky = cumulus_sky(seed, camera or Camera(), **weather)
    return [frame.pixels for frame, _ in sky.frames(2 * count)]


@pytest.fixture(scope="module")
def cloudy():
    return pictures_of(1, LIVE + 5)


def written(pixels, text, corner, scale=0.4):
    return cv2.putText(pixels.copy(), text, corner, cv2.FONT_HERSHEY_SIMPLEX, scale, (255,) * 3)


def with_clock(pictures, corner=(200, 230), scale=0.4):
    stamps = (f"12:{n // 30:02}:{2 * n % 60:02}" for n in itertools.count())
    return [written(each, next(stamps), corner, scale) for each in pictures]


def accepted(validator, pictures):
    """The numbers of those that become frames."""
    numbers = []
    for number, pixels in enumerate(pictures):
        with suppress(BadPicture):
            validator.check(pixels, 2 * number)
            numbers.append(number)
    return numbers


def passed(pictures):
    return accepted(PictureValidator(), (decode(encode(pixels)) for pixels in pictures))


def passed_between(cloudy, spell):
    """Those of `spell` that become frames. The live ones before and after it all must."""
    numbers = passed([*cloudy[:LIVE], *spell, *cloudy[LIVE:]])
    in_spell = [n - LIVE for n in numbers if LIVE <= n < LIVE + len(spell)]
    assert len(numbers) - len(in_spell) == len(cloudy)
    return in_spell


@pytest.mark.parametrize("clock", [{}, {"corner": (20, 130), "scale": 1.5}], ids=["small", "huge"])
@pytest.mark.parametrize("length", [1, 2, 20])
def test_a_frozen_picture_or_a_loop_is_skipped_though_its_clock_runs(cloudy, length, clock):
    spell = (cloudy[LIVE - length : LIVE] * 40)[:40]
    pictures = with_clock([*cloudy[:LIVE], *spell, *cloudy[LIVE:]], **clock)
    assert passed(pictures) == [*range(LIVE), *range(LIVE + 40, LIVE + 45)]


def test_a_frozen_fisheye_is_skipped_and_a_live_one_is_not_however_wide_its_black_border():
    live = pictures_of(22, 6, Camera((480, 200), "fisheye", noise=1, jpeg_quality=50), cover=0)
    assert passed(with_clock(live + live[-1:] * 5, (200, 100))) == list(range(6))


@pytest.mark.parametrize("rows", [240, 180], ids=["same shape", "another shape"])
@pytest.mark.parametrize("colour", [(128, 128, 128), (255, 0, 0), (0, 0, 0)])
def test_a_card_never_becomes_a_frame(cloudy, colour, rows):
    card = written(np.full((rows, 320, 3), colour, np.uint8), "UNABLE TO OPEN DEVICE", (10, 45))
    assert passed_between(cloudy, with_clock([card] * 20, (200, 170))) == []


def test_a_card_with_a_design_is_known_by_its_second_picture(cloudy):
    design = cv2.resize(
        np.random.default_rng(0).integers(256, size=(9, 12, 3), dtype="u1"), (320, 240)
    )
    assert passed_between(cloudy, with_clock([design] * 5)) == [0]
    assert passed_between(cloudy, with_clock([design[:180]] * 5, (200, 170))) == []


def test_a_night_with_a_clock_on_it_is_no_card(cloudy):
    dusk = [cloudy[n] // scale for n, scale in enumerate([1, 3, 6, 12])]
    assert len(passed(with_clock(dusk + [np.zeros_like(cloudy[0])] * 20))) == 24


@pytest.mark.parametrize("row", [40, 120, 200])
def test_a_row_that_is_smeared_down_the_picture_is_skipped(cloudy, row):
    spell = [np.vstack([each[:row], each[[row] * (240 - row)]]) for each in pictures_of(2, 12)]
    assert passed_between(cloudy, with_clock(spell)) == []


def test_a_blank_lower_half_is_skipped_unless_it_stays_as_a_mask_does(cloudy):
    spell = [np.vstack([each[:120], 0 * each[120:]]) for each in pictures_of(2, 12)]
    assert passed_between(cloudy, spell) == [10, 11]


def test_a_daemon_turns_stale_releases_its_relay_and_takes_in_nothing(tmp_path, monkeypatch):
    (tmp_path / "gpiochip0").write_text(" ".join(f"GPIO{n}" for n in range(28)))
    stand_in = Path(__file__).parents[1] / "support" / "gpio_board"
    monkeypatch.setenv("PYTHONPATH", str(stand_in), prepend=os.pathsep)
    monkeypatch.setenv("GPIO_BOARD", str(tmp_path))
    sky, live, sent = cumulus_sky(22, cover=0), [], []
    card = written(np.full((180, 320, 3), 128, np.uint8), "NO SIGNAL", (99, 99))
    kinds = {
        "frozen": lambda: live[-1],
        "loop": lambda: live[-1 - len(sent) % 3],
        "card": lambda: card,
        "smear": lambda: sky.render(2 * len(sent))[0].pixels[np.arange(240).clip(0, 60)],
    }
    dead = None

    def answer(request):
        if (kind := dead) is None:
            live.append(sky.render(2 * len(sent))[0].pixels)
        sent.append(kind)
        request.reply(encode(written(kinds[kind]() if kind else live[-1], str(len(sent)), (9, 20))))

    def is_coil_on():
        log = tmp_path / "GPIO17.log"
        return log.exists() and log.read_text().endswith("H")

    relay = {"pin": 17, "safe_state": "on", "min_on_s": 0, "min_off_s": 0}
    with web_camera(answer) as camera:
        settings = {"source": f"http://{camera.place}", "speed": 12}
        with daemon_with({"camera": settings, "relay": relay}) as daemon, daemon.poller() as poller:
            for kind in kinds:
                wait_for(is_coil_on)
                dead = kind
                wait_for(lambda: sent[-4:] == [dead] * 4 and not is_coil_on())  # noqa: B023
                before, count = poller.poll(bands=False), len(sent)
                wait_for(lambda: len(sent) > count + 3)  # noqa: B023
                after = poller.poll(bands=False)
                assert (after.status, after.sequence) == (Status.STALE, before.sequence)
                dead = None
            wait_for(is_coil_on)


def write_h264(ffmpeg, path, pictures, *options):
    size = "{1}x{0}".format(*pictures[0].shape)
    command = f"-v error -f rawvideo -pix_fmt bgr24 -s {size} -i - -c:v libx264 -preset veryfast"
    command += " -threads 1 -pix_fmt yuv420p"
    raw = b"".join(each.tobytes() for each in pictures)
    subprocess.run([ffmpeg, *command.split(), *options, path], input=raw, check=True)


def through_h264(ffmpeg, path, pictures, *options):
    """Whether each becomes a frame of a recording."""
    write_h264(ffmpeg, path, pictures, *options)
    return [entry.frame is not None for entry in open_recording(path, 2)]


def streamed(ffmpeg, path, pictures, *options):
    """The numbers of those that become frames of a live stream."""
    write_h264(ffmpeg, path, pictures, "-tune", "zerolatency", *options)
    video = cv2.VideoCapture(str(path))
    return accepted(PictureValidator(video=True, live=True), (video.read()[1] for _ in pictures))


@pytest.fixture(scope="module")
def clear():
    return pictures_of(22, 100, Camera((160, 120), noise=1, jpeg_quality=None), cover=0)


@pytest.mark.parametrize("crf", ["23", "35"])
def test_a_clear_sky_through_h264_stays_live(tool, tmp_path, clear, crf):
    assert all(through_h264(tool("ffmpeg"), tmp_path / "clear.mp4", clear, "-crf", crf))


@pytest.mark.parametrize("crf", ["23", "35"])
@pytest.mark.parametrize("key_frame_step", ["1", "5", "25", "250"])
def test_a_stream_of_a_clear_sky_stays_live(tool, tmp_path, clear, crf, key_frame_step):
    options = "-crf", crf, "-g", key_frame_step
    assert streamed(tool("ffmpeg"), tmp_path / "clear.mp4", clear, *options) == list(range(100))


@pytest.mark.parametrize("sky", ["clear", "cloudy"])
def test_a_stream_whose_key_frames_repeat_is_dead_within_40_s(request, tool, tmp_path, sky):
    live = request.getfixturevalue(sky)[:LIVE]
    pictures = with_clock(live + live[-1:] * 90, (60, 110))
    numbers = streamed(tool("ffmpeg"), tmp_path / "dead.mp4", pictures, "-qp", "28", "-g", "2")
    assert numbers[:LIVE] == list(range(LIVE)) and numbers[-1] < LIVE + 20


def test_the_newest_picture_of_a_burst_is_used():
    parts = [b"--frame\r\n\r\n" + jpeg(number) + b"\r\n" for number in range(30)]

    def bursts(request):
        request.begin_stream()
        for first in (0, 10, 20):
            request.server.done.wait(0.8)
            request.wfile.write(b"".join(parts[first : first + 10]))
        request.server.done.wait()

    with (
        web_camera(bursts) as camera,
        capturing(f"http://{camera.place}", interval_s=0.6) as capture,
    ):
        numbers = []
        while 29 not in numbers:
            numbers += [number_of(each.frame.pixels) for each in take(capture, 1)]
    assert {9, 19} <= set(numbers) and len(numbers) <= 4  # A busy machine may cut a burst in two.


@pytest.mark.parametrize("known_by", ["name", "file time"])
def test_a_backlog_that_is_uploaded_to_a_followed_folder_is_not_the_sky_now(tmp_path, known_by):
    source = make_source(CameraSettings(source=str(tmp_path), follow=True))
    source.open()

    def upload(number, late_s):
        taken_s = time.time() + number - late_s - 7200  # The camera is in another zone.
        stamp = f"{datetime.fromtimestamp(taken_s, UTC):%Y%m%d_%H%M%S}"
        path = tmp_path / (f"{stamp}.jpg" if known_by == "name" else "sky.jpg")
        path.write_bytes(jpeg(number))
        if known_by == "file time":
            os.utime(path, (taken_s, taken_s))
        assert source.advance()
        return number_of(source.shot().pixels)

    assert [upload(number, 0) for number in range(3)] == [0, 1, 2]
    for number in (3, 4):
        with pytest.raises(BadPicture, match="long after"):
            upload(number, 1200)
    assert upload(5, 0) == 5


@pytest.mark.parametrize(
    ("delay_s", "late_minutes"),
    [
        (lambda minute: max(0, 1200 - 60 * minute), 20),
        (lambda minute: 60 + 10 * minute, 60),
        (lambda minute: 3600, 11),
        (lambda minute: -3600, 0),
    ],
    ids=["catching up", "falling behind", "clock set back", "clock set forward"],
)
def test_only_a_delay_that_stays_the_same_is_put_down_to_the_cameras_clock(delay_s, late_minutes):
    delay, late = UploadDelay(fresh_s=4), 0
    delay.check(taken_s=-60, arrived_s=-60)
    for minute in range(60):
        try:
            delay.check(60 * minute - delay_s(minute), 60 * minute)
        except BadPicture:
            late += 1
    assert late == late_minutes
