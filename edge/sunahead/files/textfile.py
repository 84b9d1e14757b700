"""Text files, however an editor, a spreadsheet or Windows saved them."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from sunahead.errors import UserError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How .xlsx, .ods and .zip files begin, and .xls files."""
_BLOCK_BYTES = 2**20
_LINE_END = re.compile(r"\r\r\n|\r\n?")


def read_text(path: Path, max_bytes: int = 256_000_000) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a plain newline."""
    return "\n".join(read_lines(path, max_bytes))


def read_lines(path: Path, max_bytes: int, *, is_log: bool = False) -> Iterator[str]:
    """The lines of `read_text`, without their ends and without holding the file in memory.

    In a log, a line in which a power cut has left zero bytes comes as an empty one.
    """
    blocks = _blocks(path, max_bytes)
    block = next(blocks, b"")
    if is_log and block.startswith(_WORKBOOKS):
        raise UserError(f"{path} is a spreadsheet or a ZIP archive. Open it, and save it as CSV.")
    wide = _wide_encoding(block)
    # Latin-1 keeps the bytes, because two editors may each have saved some lines in their own way.
    decoder = codecs.getincrementaldecoder(wide or "latin-1")()
    if not wide:
        block = block.removeprefix(codecs.BOM_UTF8)
    rest, is_last, has_begun = "", False, False
    while not is_last:
        following = next(blocks, b"")
        is_last = not following
        try:
            text = rest + decoder.decode(block, is_last)
        except UnicodeDecodeError:
            raise _not_text(path) from None
        has_zeros = "\0" in text
        is_binary = not is_log or (not has_begun and re.match(r"[^\r\n]*\0", text))
        if (has_zeros and is_binary) or len(rest) > _BLOCK_BYTES:
            raise _not_text(path)
        text, has_begun = re.sub("\0+", "\0", text) if has_zeros else text, True
        if is_last:
            text, rest = text.rstrip("\x1a"), ""  # DOS tools end a file with Ctrl-Z
        else:
            # A block may end between the two characters of a line's end.
            cut = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
            text, rest = text[:cut], text[cut:]
        lines = _LINE_END.sub("\n", text).split("\n")
        lines = ["" if "\0" in line else line for line in lines] if has_zeros else lines
        for line in lines if is_last else lines[:-1]:
            yield line if line.isascii() else _mended(line, is_raw=not wide)
        block = following


def _blocks(path: Path, max_bytes: int) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            size, read = path.stat().st_size, 0
            while block := file.read(_BLOCK_BYTES):
                read += len(block)  # a pipe has no size
                if max(size, read) > max_bytes:
                    raise UserError(
                        f"{path} is over the limit of {max_bytes:,} bytes. Is it the right file?"
                    )
                yield block
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error


def _not_text(path: Path) -> UserError:
    return UserError(f"{path} is not a text file, or is cut off. Save it as plain UTF-8 text.")


def _mended(line: str, is_raw: bool) -> str:
    if is_raw:
        data = line.encode("latin-1")
        try:
            line = data.decode("utf-8")
        except UnicodeDecodeError:
            line = data.decode("cp1252", errors="replace")
    return line.replace("\ufeff", "")  # files joined with `cat` have marks inside


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 gives itself away by a zero in every other byte.
    head = data[:4096].partition(bytes(8))[0]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None
