"""Fixtures that load a plant's meter from the examples in the manual."""

import pytest
import yaml

from sunahead.config.loader import load_config
from support.fieldbus import manual_blocks
from support.runtime import unused_port

SITE = "site: {latitude: 48.1, longitude: 11.6}\nplant: {kwp: 10, tilt_deg: 30}\n"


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
            blocks = manual_blocks("connections.md", "yaml")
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
