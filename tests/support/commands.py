"""`sunahead`, run in this process to spare the time that it takes to load."""

import threading
from contextlib import contextmanager

import cv2
import numpy as np
from typer.testing import CliRunner

from sunahead.cli import build_app


def sunahead(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def findings(output):
    """The lines of `check --live`, as the result and the words of each part."""
    return {line[10:23].strip(): (line[:9].strip(), line[24:]) for line in output.splitlines()}


@contextmanager
def night_camera(path):
    """Another program that keeps overwriting one picture, with a sensor's noise in the dark."""
    stopping, random = threading.Event(), np.random.default_rng(0)

    def shoot():
        draft = path.with_name("next.png")
        cv2.imwrite(str(draft), random.integers(0, 8, (96, 128, 3), np.uint8))
        draft.replace(path)

    def keep_shooting():
        while not stopping.wait(0.1):
            shoot()

    shoot()
    thread = threading.Thread(target=keep_shooting)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
