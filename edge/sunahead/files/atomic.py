"""Files that are whole or absent, whenever the power fails or the disk fills."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sunahead.errors import UserError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on the disk."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


@contextmanager
def writing(out: Path) -> Iterator[BinaryIO]:
    """A file is replaced once whole. A pipe, or a device like /dev/stdout, is added to."""
    try:
        is_stream = out == Path("/dev/stdout") or (out.exists() and not out.is_file())
        with out.open("ab") if is_stream else replacing(out) as file:
            yield file
    except OSError as error:
        raise UserError(f"Cannot write {out}: {error.strerror}.") from error
