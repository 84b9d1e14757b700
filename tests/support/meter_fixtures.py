"""Fixtures that load a plant's meter from the examples in the manual."""

from dataclasses import replace

import pytest
import yaml

from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.meter import ReferencePoller
from sunahead.report import Reference
from support.fieldbus import eventually, manual_blocks
from support.runtime import unused_port

SITE = "site: {latitude: 48.1, longitude: 11.6}\nplant: {kwp: 10, tilt_deg: 30}\n"


def watts(power_w, limited=False, **more):
    return Reference("ac_power", power_w, limited, **more)


class Stepped:
    """A poller of a 10 kW plant that the test steps by hand, on a clock of its own."""

    def __init__(self, services, settings):
        self.now_s, self.is_dark, self._services = 0.0, False, services
        self.poller = ReferencePoller(
            settings, lambda: self.now_s, plant_limit_w=10_000, is_dark=lambda: self.is_dark
        )

    def sample(self, after_s=0):
        """Without the poll's number, so that it can be compared."""
        self.now_s += after_s
        self._services.run(self.poller.poll())
        latest = self.poller.latest()
        return latest and replace(latest, poll=None)

    def comes_to(self, expected, publish=lambda: None):
        """`publish` is repeated, since the subscription may not be there yet."""
        return eventually(lambda: publish() or self.sample() == expected)


@pytest.fixture
def connect(services, configure):
    made = []

    def connect(reference, **more):
        config = reference if isinstance(reference, Config) else configure(reference, **more)
        made.append(Stepped(services, config.reference))
        return made[-1]

    yield connect
    for each in made:
        services.run(each.poller.stop())


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "c.yaml").write_text(SITE + text, "utf-8")
        return load_config(tmp_path / "c.yaml")

    return load


@pytest.fixture
def modbus_port():
    return unused_port()


@pytest.fixture
def configure(load, modbus_port, free_port):
    """A function that loads a `reference`, or the manual's example of that name, on loopback."""

    def configure(reference, **more):
        if isinstance(reference, str):
            blocks = manual_blocks("config.md", "The reference", "yaml")
            (block,) = (each for each in blocks if f"# {reference}" in each.splitlines()[0])
            reference = yaml.safe_load(block)["reference"]
        reference |= more
        for meter in (reference, *reference.get("meters", ())):
            if meter.pop("serial", None) or "host" in meter:
                meter |= {"host": "127.0.0.1", "port": modbus_port}
        if "broker" in reference:
            reference["broker"] |= {"host": "127.0.0.1", "port": free_port}
        return load(yaml.safe_dump({"reference": reference}))

    return configure


@pytest.fixture
def home(broker):
    broker.start()
    return broker.subscribe()
