"""The recorder's format on disk.

A recording is a folder of numbered segments. Each holds JPEGs and a sidecar in JSON Lines: a
header, then one line for each picture, written after it. A crash can therefore tear only the
last line, which readers skip.
"""

import json
import re
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.recordings.listing import Listing, Still
from sunahead.report import Reference

VERSION = 1
SIDECAR = "sunahead-frames.jsonl"
_SEGMENT_NAME = re.compile(r"(\d{6,})_\d{8}T\d{6}Z")
_PICTURE_NAME = re.compile(r"frame-\d{6}\.jpg")
_RESTART_GAP_S = 3600.0
"""Assumed between two runs if the wall clock went backwards."""


class _Header(BaseModel):
    version: int
    run: str = ""
    """`time_s` can be compared only within one run of the daemon."""


class _Line(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    frame: int
    time_s: float
    unix_s: float
    dated: bool
    exposure: float | None = None
    reference: Reference | None = None


class SegmentWriter:
    def __init__(self, folder: Path, run: str, unix_s: float) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        number = 1 + max(map(_number, folder.iterdir()), default=0)
        self.path = folder / f"{number:06d}_{datetime.fromtimestamp(unix_s, UTC):%Y%m%dT%H%M%S}Z"
        self.frames = 0
        self.path.mkdir()
        try:
            self._append({"version": VERSION, "run": run})
        except OSError:
            delete_segment(self.path)
            raise

    def write(self, jpeg: bytes, frame: Frame, reference: Reference | None) -> None:
        _picture_path(self.path, self.frames).write_bytes(jpeg)
        self._append(
            {
                "frame": self.frames,
                "time_s": frame.time_s,
                "unix_s": frame.unix_s,
                "dated": frame.dated,
                "exposure": frame.exposure,
                "reference": reference and asdict(reference),
            }
        )
        self.frames += 1

    def _append(self, line: dict[str, object]) -> None:
        with (self.path / SIDECAR).open("a", encoding="utf-8") as sidecar:
            sidecar.write(json.dumps(line, default=float) + "\n")


def find_segments(folder: Path) -> list[Path]:
    """The segments that the recorder made in `folder`, oldest first."""
    named = (path for path in folder.iterdir() if _number(path) and not path.is_symlink())
    return sorted((path for path in named if (path / SIDECAR).is_file()), key=_number)


def holds_recording(folder: Path) -> bool:
    return (folder / SIDECAR).is_file() or bool(find_segments(folder))


def own_files(segment: Path) -> list[Path]:
    """The sidecar comes last, so that a segment which is half deleted is still known as ours."""
    pictures = [path for path in segment.iterdir() if _PICTURE_NAME.fullmatch(path.name)]
    return [*pictures, segment / SIDECAR]


def delete_segment(segment: Path) -> None:
    with suppress(FileNotFoundError):
        for path in own_files(segment):
            path.unlink(missing_ok=True)
    with suppress(OSError):  # somebody else's files are in it
        segment.rmdir()


def list_recorded(folder: Path) -> Listing | None:
    """Read one segment or a folder of them; None if the recorder did not write here."""
    segments = [folder] if (folder / SIDECAR).is_file() else find_segments(folder)
    stills: list[Still] = []
    run, shift_s = None, 0.0
    for segment in segments:
        header, found = _read_segment(segment)
        if header and found and header.run != run:
            run, shift_s = header.run, _start_of_run_s(stills, found[0]) - found[0].time_s
        for still in found:
            if not stills or still.time_s + shift_s > stills[-1].time_s:
                stills.append(replace(still, time_s=still.time_s + shift_s))
    return Listing(stills, "the recorder's sidecar") if stills else None


def _start_of_run_s(before: list[Still], first: Still) -> float:
    if not before:
        return 0.0
    gap_s = first.unix_s - before[-1].unix_s
    return before[-1].time_s + (gap_s if gap_s > 0 else _RESTART_GAP_S)


def _read_segment(segment: Path) -> tuple[_Header | None, list[Still]]:
    first, *rest = (segment / SIDECAR).read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    try:
        header = _Header.model_validate_json(first)
    except ValidationError:
        return None, []
    if header.version > VERSION:
        raise UserError(
            f"{segment} is a version {header.version} recording, and this sunahead reads up to "
            f"version {VERSION}. Upgrade sunahead."
        )
    stills = []
    for text in rest:
        with suppress(ValidationError):
            line = _Line.model_validate_json(text)
            path, zone = _picture_path(segment, line.frame), 0 if line.dated else None
            stills.append(
                Still(path, line.time_s, line.unix_s, zone, line.exposure, line.reference)
            )
    return header, stills


def _picture_path(segment: Path, number: int) -> Path:
    return segment / f"frame-{number:06d}.jpg"


def _number(path: Path) -> int:
    found = _SEGMENT_NAME.fullmatch(path.name)
    return int(found[1]) if found else 0
