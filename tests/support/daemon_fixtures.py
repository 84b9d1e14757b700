"""Fixtures that run the daemon under a fake clock."""

import uuid
from functools import partial

import cv2
import pytest

from sunahead.daemon import engine, supervisor
from sunahead_hil.simulator import lone_cloud_sky
from support.runtime import HandCamera, Harness, ScriptedPipeline, Systemd


@pytest.fixture
def systemd(monkeypatch):
    name = f"sunahead-test-{uuid.uuid4().hex}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    listener = Systemd(f"\0{name}")
    yield listener
    listener.close()


@pytest.fixture
def real_rig(tmp_path, monkeypatch, systemd):
    """The daemon under a fake clock, with its own camera and pipeline."""
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setattr(supervisor, "TICK_S", 0.005)
    harness = Harness(tmp_path)
    yield harness
    harness.stop()


@pytest.fixture
def rig(real_rig, monkeypatch):
    """The same, with a camera and a pipeline that the test drives."""
    monkeypatch.setattr(engine, "Capture", HandCamera)
    monkeypatch.setattr(engine, "Pipeline", partial(ScriptedPipeline, real_rig))
    return real_rig


@pytest.fixture(scope="session")
def sky_folder(tmp_path_factory):
    """Forty simulated pictures, 2 s apart, named by their time."""
    folder = tmp_path_factory.mktemp("sky")
    for index, (frame, _) in enumerate(lone_cloud_sky("steady").frames(79, 2)):
        minutes, seconds = divmod(2 * index, 60)
        cv2.imwrite(str(folder / f"20260505_12{minutes:02}{seconds:02}.jpg"), frame.pixels)
    return folder
