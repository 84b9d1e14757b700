"""The least of RTSP that FFmpeg will play: H.264 over the control connection, with a login."""

import re
import socketserver
import struct
import subprocess
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from itertools import count

from support.camera import picture

_SDP = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=sky\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
    "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
)
RATE_HZ = 25


def h264_frames(ffmpeg, frames):
    """For each numbered picture, its network units."""
    command = [ffmpeg, "-v", "error", "-f", "rawvideo", "-pix_fmt", "bgr24", "-s", "96x64"]
    command += ["-i", "-", "-pix_fmt", "yuv420p", "-c:v", "libx264", "-preset", "ultrafast"]
    command += ["-x264-params", "aud=1:keyint=5", "-f", "h264", "-"]
    raw = b"".join(picture(number).tobytes() for number in range(frames))
    stream = subprocess.run(command, input=raw, capture_output=True, check=True).stdout
    return [re.split(b"\0?\0\0\1", frame)[1:] for frame in stream.split(b"\0\0\0\1\x09")[1:]]


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            while request := b"".join(iter(self.line, b"")).decode():
                if self.answer(request) == "PLAY":
                    return self.play()
        return None

    def line(self):
        line = self.rfile.readline()
        return line if line.strip() else b""

    def answer(self, request):
        method, status, body = request.split()[0], "200 OK", ""
        headers = f"CSeq: {re.search(r'CSeq: ([0-9]+)', request)[1]}\r\nSession: 1\r\n"
        if b64encode(self.server.login.encode()).decode() not in request:
            method, status = None, "401 Unauthorized"
            headers += 'WWW-Authenticate: Basic realm="sky"\r\n'
        elif method == "DESCRIBE":
            body = _SDP
            headers += f"Content-Type: application/sdp\r\nContent-Length: {len(body)}\r\n"
        elif method == "SETUP":
            headers += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
        self.wfile.write(f"RTSP/1.0 {status}\r\n{headers}\r\n{body}".encode())
        return method

    def play(self):
        server, packets = self.server, count()
        server.plays += 1
        this_play = server.plays
        while not server.done.wait(1 / RATE_HZ):
            if this_play <= server.stalled_plays:
                continue
            server.sent += 1
            units = server.frames[server.sent % len(server.frames)]
            for unit in units:
                marker = 0x80 if unit is units[-1] else 0
                ticks = server.sent * 90_000 // RATE_HZ
                packet = struct.pack("!BBHII", 0x80, 96 | marker, next(packets), ticks, 1) + unit
                self.wfile.write(struct.pack("!cBH", b"$", 0, len(packet)) + packet)


@contextmanager
def rtsp_camera(frames, login, tls=None):
    """Setting `stalled_plays` to `plays` silences the open connection and leaves it open."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Session) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.frames, server.login, server.done = frames, login, threading.Event()
        server.daemon_threads, server.plays, server.stalled_plays, server.sent = True, 0, 0, -1
        server.place = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.done.set()
            server.shutdown()
