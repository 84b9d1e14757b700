"""An IP camera: an MJPEG server for one viewer, which can be stalled and unplugged."""

import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

from sunahead.camera.sources.http import TIME_HEADER
from sunahead.errors import UserError

_REPLY = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=sky\r\n\r\n"
_TIMEOUT_S = 2.0


class Stream:
    """A new viewer replaces the one before. With `allowed`, only that address is served."""

    def __init__(self, host: str, port: int = 0, allowed: str | None = None) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise UserError(
                f"Cannot serve the camera on {host} port {port}: {error.strerror}. "
                "Choose another with --port."
            ) from None
        place = f"[{host}]" if ":" in host else host
        self.url = f"http://{place}:{self._listener.getsockname()[1]}/sky"
        self.watched = threading.Event()
        self.plugged_in = True
        self._allowed = allowed
        self._viewer: socket.socket | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, name="stream", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # this wakes the thread
        self._listener.close()
        self.unplug()

    def unplug(self) -> None:
        self.plugged_in = False
        self._replace_viewer(None)

    def send(self, jpeg: bytes, unix_s: float, *, dated: bool) -> None:
        moment = datetime.fromtimestamp(unix_s, UTC).replace(tzinfo=UTC if dated else None)
        head = (
            f"--sky\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n"
            f"{TIME_HEADER}: {moment.isoformat()}\r\n\r\n"
        )
        with self._lock:
            if self._viewer:
                try:
                    self._viewer.sendall(head.encode() + jpeg + b"\r\n")
                except OSError:
                    self._viewer.close()
                    self._viewer = None

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                viewer, (address, *_) = self._listener.accept()
                if self.plugged_in and self._allowed in (None, address) and _greet(viewer):
                    self._replace_viewer(viewer)
                    self.watched.set()
                else:
                    viewer.close()

    def _replace_viewer(self, viewer: socket.socket | None) -> None:
        with self._lock:
            if self._viewer:
                self._viewer.close()
            self._viewer = viewer


def _greet(viewer: socket.socket) -> bool:
    try:
        viewer.settimeout(_TIMEOUT_S)
        viewer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if not viewer.recv(65536).startswith(b"GET "):
            return False
        viewer.sendall(_REPLY)
    except OSError:
        return False
    return True
