"""Gives a Python process the GPIO chips of a Pi 5, in place of `gpiod.Chip`.

libgpiod has no mock of its own. This follows its reference and the kernel's GPIO ABI. A chip is a
file in $GPIO_BOARD that lists its lines' names, and each level that is driven is added to a log.
As on Raspberry Pi OS, a line keeps its level when it is released.
"""

import errno
import fcntl
import os
import pathlib
from contextlib import AbstractContextManager
from types import SimpleNamespace

import gpiod
from gpiod.line import Direction, Value

BOARD = pathlib.Path(os.environ["GPIO_BOARD"])


class StandInChip(AbstractContextManager):
    def __init__(self, path):
        self._path = pathlib.Path(path)
        self._names = self._path.read_text().split()

    def __exit__(self, *_):
        pass

    def get_info(self):
        return SimpleNamespace(num_lines=len(self._names))

    def get_line_info(self, line):
        log, is_used = BOARD / f"{self._names[line]}.log", False
        if log.exists():
            with log.open() as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    is_used = True
        return SimpleNamespace(name=self._names[line], used=is_used, consumer="other" * is_used)

    def request_lines(self, config, consumer=None):
        ((line, settings),) = config.items()
        return StandInRequest(BOARD / f"{self._names[line]}.log", line, settings)


class StandInRequest(AbstractContextManager):
    def __init__(self, log, line, settings):
        assert settings.direction is Direction.OUTPUT
        self.offsets, self._active_low = [line], settings.active_low
        self._log = log.open("ab", buffering=0)
        try:
            fcntl.flock(self._log, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY)) from None
        log.with_suffix(".pid").write_text(str(os.getpid()))
        self.set_value(line, settings.output_value)

    def __exit__(self, *_):
        self._log.close()

    def set_value(self, line, value):
        assert line in self.offsets
        self._log.write(b"H" if (value is Value.ACTIVE) != self._active_low else b"L")


def glob_on_board(folder, pattern, real_glob=pathlib.Path.glob):
    return real_glob(BOARD if folder == pathlib.Path("/dev") else folder, pattern)


gpiod.Chip = StandInChip
pathlib.Path.glob = glob_on_board
