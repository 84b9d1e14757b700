"""Logging that names its priority to journald, spares the SD card and keeps passwords out."""

import logging
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from sunahead.files.redact import redact

ALWAYS = {"always": True}
"""Pass as `extra` for a line that somebody asked for, which no rate limit may swallow."""

BURST = 10
REFILL_S = 600.0
_MAX_CHARACTERS = 3000
_PRIORITIES = {"CRITICAL": 2, "ERROR": 3, "WARNING": 4, "INFO": 6}


def start_logging(clock: Callable[[], float] = time.monotonic) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(journal=_stderr_is_journal()))
    handler.addFilter(RateLimit(clock))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # A full disk must not turn one line into a traceback.


def set_level(name: str) -> None:
    logging.getLogger("sunahead").setLevel(name.upper())


@dataclass
class _Bucket:
    filled_s: float
    tokens: float = BURST
    held_back: int = 0


class RateLimit(logging.Filter):
    """A token bucket for each logging call: `BURST` lines, and then one every `REFILL_S`."""

    def __init__(self, clock: Callable[[], float]) -> None:
        super().__init__()
        self._clock = clock
        self._buckets: dict[tuple[str, int], _Bucket] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "always", False) or record.levelno <= logging.DEBUG:
            return True
        now_s = self._clock()
        bucket = self._buckets.setdefault((record.pathname, record.lineno), _Bucket(now_s))
        bucket.tokens = min(BURST, bucket.tokens + (now_s - bucket.filled_s) / REFILL_S)
        bucket.filled_s = now_s
        if bucket.tokens < 1:
            bucket.held_back += 1
            return False
        bucket.tokens -= 1
        record.held_back, bucket.held_back = bucket.held_back, 0
        return True


class Formatter(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        text = redact(super().format(record))
        if len(text) > _MAX_CHARACTERS:
            text = f"{text[: _MAX_CHARACTERS // 2]} ... {text[-_MAX_CHARACTERS // 2 :]}"
        if held_back := getattr(record, "held_back", 0):
            text += f" ({held_back} like this were not logged)"
        if not self._journal:
            return f"{self.formatTime(record, self.datefmt)} {record.levelname.lower()}: {text}"
        priority = _PRIORITIES.get(record.levelname, 7)
        return "\n".join(f"<{priority}>{line}" for line in text.splitlines())


def _stderr_is_journal() -> bool:
    """The variable is inherited, so it counts only if it names this very stream."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
