"""Fixtures for Modbus and MQTT: services, clients, a serial cable and a broker."""

import subprocess

import pytest

from sunahead.config.connection_settings import ModbusSettings
from sunahead.outputs.modbus import ModbusService
from support.fieldbus import Services, Sky, cloudy_report, eventually
from support.mosquitto import Mosquitto


@pytest.fixture
def sky():
    sky = Sky()
    sky.publish(cloudy_report())
    return sky


@pytest.fixture
def services():
    services = Services()
    yield services
    services.close()


@pytest.fixture
def serve(services, sky, free_port):
    """A function that starts the Modbus service with some settings, and gives its port."""

    def start(**settings):
        services.start(ModbusService(ModbusSettings(port=free_port, **settings), sky.store))
        return free_port

    return start


@pytest.fixture
def port(serve):
    return serve()


@pytest.fixture
def mbpoll(tool):
    """A function that polls once, and gives the values by address or else mbpoll's complaint."""

    def poll(*arguments):
        command = [tool("mbpoll"), "-0", "-1", "-o", "10", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        rows = [line.split() for line in done.stdout.splitlines() if line.startswith("[")]
        return done.stderr if done.returncode else {int(r[0].strip("[]:")): int(r[1]) for r in rows}

    return poll


class Cable:
    """Two pseudo-terminals joined by socat, which can be pulled out and plugged in again."""

    def __init__(self, socat, folder):
        self._socat = socat
        self.ours, self.theirs = folder / "ours", folder / "theirs"

    def plug_in(self):
        ends = [f"pty,raw,echo=0,link={end}" for end in (self.ours, self.theirs)]
        self._process = subprocess.Popen([self._socat, *ends])
        eventually(lambda: self.ours.exists() and self.theirs.exists())

    def pull_out(self):
        self._process.terminate()
        self._process.wait()


@pytest.fixture
def cable(tool, tmp_path):
    cable = Cable(tool("socat"), tmp_path)
    cable.plug_in()
    yield cable
    cable.pull_out()


@pytest.fixture
def broker(tool, tmp_path, free_port):
    broker = Mosquitto(tool("mosquitto"), tmp_path, free_port)
    yield broker
    broker.stop()
