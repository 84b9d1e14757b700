"""A board with GPIO chips, for this process and for the keepers that it starts."""

import importlib.util
import os
import pathlib
from itertools import groupby
from pathlib import Path

import gpiod
import pytest

from sunahead.outputs.relay import service
from support.fieldbus import eventually

STAND_IN = Path(__file__).with_name("gpio_board")


class PiBoard:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "GPIO17.log"
        (folder / "gpiochip0").write_text("2712_BOOT_CS_N PWR_GPIO")
        (folder / "gpiochip4").write_text(" ".join(f"GPIO{n}" for n in range(28)))
        self.log.touch()

    def levels(self):
        """Each level that GPIO17 has had, in order."""
        return "".join(level for level, _ in groupby(self.log.read_text()))

    def await_levels(self, levels):
        eventually(lambda: len(self.levels()) >= len(levels))
        assert self.levels() == levels

    def keeper_pid(self):
        return int(self.log.with_suffix(".pid").read_text())


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(STAND_IN), prepend=os.pathsep)
    monkeypatch.setenv("GPIO_BOARD", str(tmp_path))
    monkeypatch.setattr(service, "ORDER_PERIOD_S", 0.01)
    for owner, name in ((gpiod, "Chip"), (pathlib.Path, "glob")):  # So that they are put back.
        monkeypatch.setattr(owner, name, getattr(owner, name))
    spec = importlib.util.spec_from_file_location("stand_in", STAND_IN / "sitecustomize.py")
    spec.loader.exec_module(importlib.util.module_from_spec(spec))
    return PiBoard(tmp_path)
