"""Text files, however an editor, a spreadsheet or Windows saved them."""

import codecs
from pathlib import Path

from sunahead.errors import UserError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int = 256_000_000) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a plain newline."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > max_bytes:
        raise UserError(f"{path} is over the limit of {max_bytes:,} bytes. Is it the right file?")
    text = _decode(data)
    if text is None or "\0" in text:
        raise UserError(f"{path} is not a text file, or is cut off. Save it as plain UTF-8 text.")
    # Files joined with `cat` have marks inside, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    wide = _wide_encoding(data)
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        # Line by line, because two editors may each have saved a part in their own way.
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        return None if wide else "".join(map(_decode_line, lines))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 gives itself away by a zero in every other byte.
    head = data[:4096]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None
