"""Whether the time in a video's name is UTC, as some phones write it."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from sunahead.recordings.stamps import Stamp

_1904_S = -2_082_844_800
"""MP4 and QuickTime files count seconds from then, in UTC."""
_AGREEMENT_S = 120
_MOST_HEADER_BYTES = 2**20
_PHONE_MARKS = (b"com.android.", b"com.apple.quicktime.make")


def zoned_start(path: Path, named: Stamp, duration_s: float) -> tuple[Stamp, str | None]:
    """The start in the name, with its zone if the file tells that, and any warning."""
    if named.utc_offset_s is not None or not named.has_date:
        return named, None
    header = _movie_header(path)
    created_s = _created_unix_s(header)
    # Some devices write the start of the recording there, and others its end.
    agrees = any(abs(named.clock_s + s - created_s) < _AGREEMENT_S for s in (0, duration_s))
    if path.name.startswith("PXL_") or (agrees and any(mark in header for mark in _PHONE_MARKS)):
        return replace(named, utc_offset_s=0), None
    # Many cameras write their local time in both places, against the standard.
    warning = (
        "The video's own date says that the time in its name is UTC, but some cameras are wrong "
        "about that. If it is right, add --zone UTC."
    )
    return named, warning if agrees else None


def _created_unix_s(header: bytes) -> float:
    _, found, box = header.partition(b"mvhd")
    size = 8 if box[:1] == b"\x01" else 4  # By the version of the box.
    return _1904_S + (int.from_bytes(box[4 : 4 + size]) if found else 0)


def _movie_header(path: Path) -> bytes:
    """The start of the `moov` box, or nothing for a file of another kind."""
    with path.open("rb") as file:
        while box := _next_box(file):
            kind, size = box
            if kind == b"moov":
                return file.read(min(size, _MOST_HEADER_BYTES))
            file.seek(size, 1)
    return b""


def _next_box(file: BinaryIO) -> tuple[bytes, int] | None:
    """Its kind, and the size of what follows its heading."""
    size, kind = struct.unpack(">I4s", file.read(8).ljust(8, b"\0"))
    size = int.from_bytes(file.read(8)) - 16 if size == 1 else size - 8
    return (kind, size) if 0 <= size < 2**40 and kind.isalnum() else None
