"""Splits an MJPEG stream (multipart/x-mixed-replace) into pictures.

Cameras get the format wrong in many ways, so the boundary is taken from the stream itself, and
line ends and lengths are optional.
"""

import re
from collections.abc import Callable

from sunahead.pictures.decode import JPEG_START, MAX_BYTES, jpeg_end

_HEAD = re.compile(rb"^(-*[^\r\n:]+)\r?\n((?:[\w-]+:[^\r\n]*\r?\n)*)\r?\n", re.MULTILINE)
_MAX_HEAD_BYTES = 256 * 1024


class BrokenStream(Exception):
    pass


class PartReader:
    def __init__(self, read: Callable[[], bytes]) -> None:
        """`read` waits for some more bytes, and gives none at the end."""
        self._read = read
        self._buffer = bytearray()

    def next_part(self) -> tuple[dict[str, str], bytes]:
        """Headers, with names in lower case, and body. It does not wait for the part after."""
        while not (head := _HEAD.search(bytes(self._buffer[:_MAX_HEAD_BYTES]))):
            self._fill(_MAX_HEAD_BYTES)
        del self._buffer[: head.end()]
        lines = (line.partition(":") for line in head[2].decode("latin-1").splitlines())
        headers = {name.lower(): value.strip() for name, _, value in lines}
        while (end := self._end_of_body(headers, b"\n" + head[1])) is None:
            self._fill(MAX_BYTES)
        body = bytes(self._buffer[:end])
        del self._buffer[:end]
        return headers, body

    def _end_of_body(self, headers: dict[str, str], boundary: bytes) -> int | None:
        end = None
        if length := re.fullmatch(r"[1-9][0-9]{0,8}", headers.get("content-length", "")):
            end = int(length[0]) if len(self._buffer) >= int(length[0]) else None
        elif self._buffer.startswith(JPEG_START):
            end = jpeg_end(self._buffer)
        cut_short_at = self._buffer.find(boundary, 0, end)
        return cut_short_at if cut_short_at >= 0 else end

    def _fill(self, limit_bytes: int) -> None:
        if len(self._buffer) > limit_bytes:
            raise BrokenStream("sends something that is not an MJPEG stream")
        if not (more := self._read()):
            raise BrokenStream("closed the stream")
        self._buffer += more
