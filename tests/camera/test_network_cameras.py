"""Snapshot, MJPEG, RTSP and USB cameras. The first three are real servers on loopback."""

import gc
import hashlib
import itertools
import logging
import os
import ssl
import subprocess
import threading
from pathlib import Path
from urllib.request import parse_http_list, parse_keqv_list

import cv2
import pytest

from sunahead.camera.sources.base import CameraFault
from sunahead.camera.sources.multipart import BrokenStream, PartReader
from sunahead.camera.sources.streams import UsbSource
from sunahead.camera.sources.url import CameraUrl
from sunahead.config.camera_settings import CameraSettings
from support.camera import (
    capturing,
    jpeg,
    number_of,
    picture,
    take,
    wait_for,
    web_camera,
    write_video,
)
from support.rtsp import h264_frames, rtsp_camera

PASSWORD = "p@ss/w#rd?"


def snapshots():
    numbers = itertools.count()
    return lambda request: request.reply(jpeg(next(numbers)))


def newest(capture):
    capture.take(0)
    return number_of(take(capture, 1)[-1].frame.pixels)


@pytest.fixture(scope="module")
def h264(tool):
    return h264_frames(tool("ffmpeg"), 1000)


@pytest.mark.parametrize(
    ("text", "login", "rest"),
    [
        ("http://cam/snap.jpg", None, "cam/snap.jpg"),
        ("http://[::1]:81/a", None, "[::1]:81/a"),
        ("http://cam:81/me@2x.jpg", None, "cam:81/me@2x.jpg"),
        ("http://admin@cam/a", ("admin", ""), "cam/a"),
        ("http://admin:a%40b@cam:81/a", ("admin", "a@b"), "cam:81/a"),
        (f"rtsp://admin:{PASSWORD}@cam/a?b=1", ("admin", PASSWORD), "cam/a?b=1"),
        ("http://admin:pw@cam/a?to=me@home", ("admin", "pw"), "cam/a?to=me@home"),
    ],
)
def test_a_url_is_split_as_its_writer_meant(text, login, rest):
    url = CameraUrl.parse(text)
    assert (url.login, url.without_login.partition("://")[2]) == (login, rest)
    assert CameraUrl.parse(url.with_login) == url
    assert "admin" not in repr(url) + repr(CameraSettings(source=text))


@pytest.mark.parametrize("scheme", ["Basic", "Digest"])
def test_snapshots_are_fetched_with_the_login_that_the_camera_asks_for(scheme):
    with (
        web_camera(snapshots(), (scheme, "admin", PASSWORD)) as camera,
        capturing(f"http://admin:{PASSWORD}@{camera.place}/snap.jpg") as capture,
    ):
        assert [number_of(c.frame.pixels) for c in take(capture, 3)[:3]] == [0, 1, 2]
    assert {given.partition(" ")[0] for given in camera.authorizations} == {"", scheme}


def rfc_7616_camera(user, algorithms):
    """It sends a challenge for each algorithm, each with its own nonce, after one for Basic."""
    hashes = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
    realm, picture_for = "небо, Digest", snapshots()

    def is_right(header):
        got = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))

        def digest(*parts):
            return hashlib.new(hashes[got["algorithm"]], ":".join(parts).encode()).hexdigest()

        secret, nonce = digest(user, realm, PASSWORD), f"for {got['algorithm']}"
        right = digest(secret, nonce, got["nc"], got["cnonce"], "auth", digest("GET", got["uri"]))
        return (got["username"], got["response"]) == (user, right)

    def answer(request):
        given = request.headers.get("Authorization", "").encode("latin-1").decode()
        if given and is_right(given):
            return picture_for(request)
        request.send_response(401)
        request.send_header("WWW-Authenticate", 'Basic realm="sky"')
        for name in algorithms:
            challenge = f'Digest realm="{realm}", qop="auth", algorithm={name}, nonce="for {name}"'
            request.send_header("WWW-Authenticate", challenge.encode().decode("latin-1"))
        return request.end_headers()

    return web_camera(answer)


@pytest.mark.parametrize("user", ["admin", "оператор"])
@pytest.mark.parametrize("algorithms", ["MD5 SHA-256 SHA-512-256", "SHA-512-256 SHA-256"])
def test_one_of_several_digest_challenges_is_answered_whatever_the_users_script(user, algorithms):
    with (
        rfc_7616_camera(user, algorithms.split()) as camera,
        capturing(f"http://{user}:{PASSWORD}@{camera.place}/snap.jpg") as capture,
    ):
        assert [number_of(c.frame.pixels) for c in take(capture, 3)[:3]] == [0, 1, 2]


def test_a_digest_algorithm_that_is_not_known_is_not_called_a_wrong_password():
    with (
        rfc_7616_camera("admin", ["SHA-512-256"]) as camera,
        capturing(f"http://admin:{PASSWORD}@{camera.place}/snap.jpg") as capture,
    ):
        assert "SHA-256 or MD5" in wait_for(lambda: capture.health().fault)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda request: request.reply(b"", 401), "refuses the login"),
        (lambda request: request.reply(b"", 404), "HTTP 404"),
        (lambda request: request.reply(b"<html>Log in</html>"), "web page"),
        (lambda request: request.reply(b"junk"), "not a JPEG"),
        (lambda request: request.reply(jpeg(0)[:900], **{"Content-Length": 9000}), "cut off"),
        (lambda request: None, "does not answer"),
    ],
)
def test_a_fault_is_named_and_the_password_is_not(caplog, capfd, answer, words):
    caplog.set_level(logging.INFO)
    with (
        web_camera(answer) as camera,
        capturing(f"http://admin:s3cret@{camera.place}/s3cret?code=s3cret") as capture,
    ):
        fault = wait_for(lambda: capture.health().fault)
    assert words in fault
    assert "s3cret" not in fault + caplog.text + capfd.readouterr().err


@pytest.fixture
def tls(tool, tmp_path):
    """A server's side of TLS, with a self-signed certificate in camera.pem."""
    pem = tmp_path / "camera.pem"
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([tool("openssl"), *command.split(), "-keyout", pem, "-out", pem], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    return context


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_a_self_signed_certificate_is_accepted_only_on_request(tls):
    with web_camera(snapshots(), tls=tls) as camera:
        with capturing(f"https://{camera.place}") as capture:
            assert "camera.verify_tls" in wait_for(lambda: capture.health().fault)
        with capturing(f"https://{camera.place}", verify_tls=False) as capture:
            assert number_of(take(capture, 1)[0].frame.pixels) == 0


@pytest.mark.parametrize("chunk", [1, 700, 100_000])
@pytest.mark.parametrize(
    "part",
    [
        b"--b\r\nContent-Type: image/jpeg\r\nContent-Length: {n}\r\n\r\n{jpeg}\r\n",
        b"\r\n--b\r\ncontent-length:{n}\r\n\r\n{jpeg}",
        b"--b\nContent-Type: image/jpeg\n\n{jpeg}\n",
        b"--b\r\nContent-Length: {n}\r\n\r\n{jpeg}",
        b"boundary\r\n\r\n{jpeg}\r\n",
    ],
)
def test_mjpeg_is_split_however_it_is_written_or_arrives(part, chunk):
    pictures = [jpeg(n) for n in range(3)]
    stream = b"".join(
        part.replace(b"{n}", b"%d" % len(data)).replace(b"{jpeg}", data) for data in pictures
    )
    chunks = (stream[at : at + chunk] for at in range(0, len(stream), chunk))
    reader = PartReader(lambda: next(chunks, b""))
    assert [reader.next_part()[1] for _ in pictures] == pictures
    with pytest.raises(BrokenStream, match="closed"):
        reader.next_part()


def test_endless_junk_is_not_hoarded():
    with pytest.raises(BrokenStream, match="not an MJPEG"):
        PartReader(lambda: b"x" * 65536).next_part()


def test_a_25_fps_stream_read_slowly_does_not_lag():
    sent = [0]

    def stream(request):
        request.begin_stream()
        while not request.server.done.wait(1 / 25):
            sent[0] += 1
            request.part(jpeg(sent[0]))

    with (
        web_camera(stream) as camera,
        capturing(f"http://{camera.place}", interval_s=0.4) as capture,
    ):
        taken = take(capture, 5)
        already_sent = sent[0]
        assert newest(capture) >= already_sent - 5
    assert len(taken) < already_sent / 4


def test_a_stream_that_stalls_with_its_socket_open_is_reopened():
    numbers = itertools.count()

    def one_picture_then_silence(request):
        request.begin_stream()
        request.part(jpeg(next(numbers)))
        request.server.done.wait()

    with (
        web_camera(one_picture_then_silence) as camera,
        capturing(f"http://{camera.place}", timeout_s=0.2) as capture,
    ):
        take(capture, 3)
        assert capture.health().reconnects >= 2


def resident_kb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024


def test_500_failures_and_reopenings_leak_nothing():
    numbers = itertools.count()

    def one_picture_then_hang_up(request):
        request.begin_stream()
        request.part(jpeg(next(numbers) % 50))

    def held_after(rounds):
        wait_for(lambda: capture.health().reconnects >= rounds)
        gc.collect()
        return len(list(Path("/proc/self/fd").iterdir())), threading.active_count(), resident_kb()

    with (
        web_camera(one_picture_then_hang_up) as camera,
        capturing(f"http://{camera.place}", interval_s=0.01, speed=100) as capture,
    ):
        before, after = held_after(60), held_after(560)
    files, threads, memory_kb = (b - a for a, b in zip(before, after, strict=True))
    assert files <= 4 and threads <= 3  # a connection may be open at either count
    assert memory_kb < 2000


def test_rtsp_logs_in_stays_current_and_recovers_from_a_stall(h264, capfd):
    with (
        rtsp_camera(h264, f"admin:{PASSWORD}") as camera,
        capturing(
            f"rtsp://admin:{PASSWORD}@{camera.place}/sky", interval_s=0.3, timeout_s=2
        ) as capture,
    ):
        take(capture, 5)
        already_sent = camera.sent
        assert newest(capture) >= already_sent - 8
        camera.stalled_plays = camera.plays
        assert "stopped sending" in wait_for(lambda: capture.health().fault)
        assert newest(capture) > already_sent
    assert capfd.readouterr().err == ""


def test_rtsps_obeys_verify_tls_on_any_ffmpeg(h264, tls, tmp_path, monkeypatch):
    with rtsp_camera(h264, "admin:right", tls) as camera:
        address = f"rtsps://admin:right@{camera.place}/sky"
        with capturing(address) as capture:
            assert "camera.verify_tls" in wait_for(lambda: capture.health().fault)
        assert camera.plays == 0
        with capturing(address, verify_tls=False) as capture:
            take(capture, 1)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "camera.pem"))
        with capturing(address) as capture:
            take(capture, 1)


def test_a_refused_rtsp_login_shows_no_password(capfd, caplog):
    with (
        rtsp_camera([], "admin:right") as camera,
        capturing(f"rtsp://admin:s3cret@{camera.place}/sky") as capture,
    ):
        fault = wait_for(lambda: capture.health().fault)
    assert "user and password" in fault
    assert "s3cret" not in fault + caplog.text
    assert capfd.readouterr().err == ""


def test_a_usb_camera_is_opened_through_v4l2_and_its_loss_is_a_fault(tmp_path, monkeypatch):
    """No V4L2 device can be made without a kernel module, so a video file stands in."""
    device = tmp_path / "video0.avi"
    source = UsbSource(device)
    with pytest.raises(CameraFault, match="Plug the camera in"):
        source.open()
    write_video(device, [picture(4)])
    with pytest.raises(CameraFault, match="not a camera"):
        source.open()

    opened, real = [], cv2.VideoCapture
    monkeypatch.setattr(cv2, "VideoCapture", lambda path, api: opened.append(api) or real(path))
    source.open()
    assert source.advance() and number_of(source.shot().pixels) == 4
    assert opened == [cv2.CAP_V4L2]
    with pytest.raises(CameraFault, match="stopped sending"):
        source.advance()
    source.close()
