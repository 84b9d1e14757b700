"""Pictures, loopback cameras and waiting, for the tests of capture and recording."""

import hashlib
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

import cv2
import numpy as np

from sunahead.camera.capture import Capture
from sunahead.config.camera_settings import CameraSettings

PATIENCE_S = 30


def picture(number=0, size=(96, 64)):
    """Blotchy daylight, different for each number, which `number_of` reads back."""
    blotches = np.random.default_rng(number).integers(60, 230, (6, 8, 3), np.uint8)
    pixels = cv2.resize(blotches, size, interpolation=cv2.INTER_LINEAR)
    for bit in range(12):
        pixels[:8, 8 * bit : 8 * bit + 8] = 230 if number >> bit & 1 else 30
    return pixels


def number_of(pixels):
    return sum(int(pixels[4, 8 * bit + 4].mean() > 128) << bit for bit in range(12))


def encode(pixels, suffix=".jpg"):
    return cv2.imencode(suffix, pixels)[1].tobytes()


@cache
def jpeg(number):
    return encode(picture(number))


def write_pictures(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(names):
        (folder / name).write_bytes(jpeg(number))
    return folder


def write_video(path, pictures, rate_hz=25, codec="MJPG"):
    size = pictures[0].shape[1::-1]
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*codec), rate_hz, size)
    for pixels in pictures:
        writer.write(pixels)
    writer.release()
    return path


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return result


@contextmanager
def capturing(address="unused", *, parts=None, interval_s=0.02, **settings):
    settings = CameraSettings(source=str(address), interval_s=interval_s, **settings)
    capture = Capture(settings, **(parts or {}))
    capture.start()
    try:
        yield capture
    finally:
        capture.stop()


def take(capture, count):
    """At least `count` captured frames."""
    taken = []
    wait_for(lambda: taken.extend(capture.take(0.05)) or len(taken) >= count)
    return taken


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        with suppress(ConnectionError):
            if self.allowed():
                self.server.answer(self)

    def allowed(self):
        if not self.server.login:
            return True
        scheme, user, password = self.server.login
        given = self.headers.get("Authorization", "")
        self.server.authorizations.append(given)
        if scheme == "Basic":
            right = given == "Basic " + b64encode(f"{user}:{password}".encode()).decode()
        else:
            right = given.startswith("Digest") and _digest_matches(given, user, password)
        if not right:
            challenge = f'{scheme} realm="sky", nonce="n0", qop="auth"'
            self.reply(b"", 401, **{"WWW-Authenticate": challenge})
        return right

    def reply(self, body, code=200, **headers):
        self.send_response(code)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def begin_stream(self):
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()

    def part(self, body):
        self.wfile.write(b"--frame\r\nContent-Type: image/jpeg\r\n\r\n" + body + b"\r\n")

    def log_message(self, *_):
        pass


def _digest_matches(header, user, password):
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    got = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    secret, request = md5(user, "sky", password), md5("GET", got["uri"])
    return got["response"] == md5(secret, "n0", got["nc"], got["cnonce"], "auth", request)


@contextmanager
def web_camera(answer, login=None, tls=None):
    """A loopback server that calls `answer(request)`. Its `done` is set when the test ends."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answer, server.login, server.authorizations = answer, login, []
        server.done = threading.Event()
        server.place = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.done.set()
            server.shutdown()
