"""Where a command writes its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sunahead.errors import UserError
from sunahead.files.atomic import replacing


@contextmanager
def writing(out: Path) -> Iterator[BinaryIO]:
    """A file is replaced once whole. A pipe, or a device like /dev/stdout, is added to."""
    try:
        is_stream = out == Path("/dev/stdout") or (out.exists() and not out.is_file())
        with out.open("ab") if is_stream else replacing(out) as file:
            yield file
    except OSError as error:
        raise UserError(f"Cannot write {out}: {error.strerror}.") from error
