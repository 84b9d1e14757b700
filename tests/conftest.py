"""Fixtures for every test. With --no-skips, a test that cannot run is a failure."""

import logging
import os
import shutil
import socket
from pathlib import Path

import pytest

from sunahead.maths.threads import forbid_thread_pools

forbid_thread_pools()

pytest_plugins = [
    "support.daemon_fixtures",
    "support.fieldbus_fixtures",
    "support.gpio",
    "support.meter_fixtures",
]

SKIES = Path(os.environ.get("SUNAHEAD_SKIES") or Path(__file__).parents[2] / "shared" / "skies")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail any test that would skip")


def refuse_skip(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"--no-skips forbids this: {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return refuse_skip((yield), collector.config)


@pytest.fixture(scope="session")
def skies():
    """The folder of real recordings."""
    if not SKIES.is_dir():
        pytest.skip(f"no recordings in {SKIES}; set SUNAHEAD_SKIES to their folder")
    return SKIES


@pytest.fixture(scope="session")
def tool():
    """A function that gives the path of a program from apt."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
        return path or pytest.skip(f"{name} is not installed; .ci/run lists the apt packages")

    return find


@pytest.fixture
def free_port():
    """A loopback TCP port that nothing listens on."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(autouse=True)
def camera_log_level():
    """`check --live` silences the camera's log for the rest of its process."""
    yield
    logging.getLogger("sunahead.camera").setLevel(logging.NOTSET)
