"""The examples in config/ and in the manual, against the loader and the served registers."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.outputs.client import Poller
from sunahead.status import Status
from support.fieldbus import manual_blocks

ROOT = Path(__file__).parents[2]
SITE = "site: {latitude: 48, longitude: 11}\nplant: {kwp: 10}\n"
SNIPPETS = [
    *manual_blocks("config.md", "The reference", "yaml"),
    *manual_blocks("integrate.md", "Modbus", "yaml"),
    *manual_blocks("integrate.md", "MQTT and Home Assistant", "yaml"),
    *manual_blocks("install.md", "Cameras", "yaml"),
    *manual_blocks("recordings.md", "Recordings", "yaml"),
]


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "sunahead.yaml").write_text(text, "utf-8")
        return load_config(tmp_path / "sunahead.yaml")

    return load


def home_assistant_states(port):
    """What its Modbus integration makes of the example; None is unknown."""
    (hub,) = yaml.safe_load((ROOT / "config/home-assistant.yaml").read_text("utf-8"))["modbus"]
    assert set(hub) == {"name", "type", "host", "port", "sensors"}
    states = {}
    with Poller("127.0.0.1", port) as poller:
        for sensor in hub["sensors"]:
            assert not {"slave_count", "virtual_count", "structure", "swap"} & set(sensor)
            words = poller.read(sensor["address"], {"uint16": 1, "uint32": 2}[sensor["data_type"]])
            raw = int.from_bytes(b"".join(word.to_bytes(2) for word in words))
            value = raw * sensor.get("scale", 1) + sensor.get("offset", 0)
            value = None if raw == sensor["nan_value"] else round(value, sensor.get("precision", 0))
            states[sensor["unique_id"].removeprefix("sunahead_")] = value
    return states


def run_recipes(port):
    recipes = [
        code.replace("5020", str(port))
        for code in manual_blocks("registers.md", "Clients", "python")
    ]
    command = [sys.executable, "-c", "\n".join(recipes)]
    return subprocess.check_output(command, cwd=ROOT, text=True, timeout=60).split()


def test_the_config_examples_load():
    pi, ip, rtu = (
        load_config(ROOT / f"config/{n}.yaml") for n in ("pi-camera", "ip-camera", "rtu")
    )
    assert (pi.camera.source, pi.modbus.allow) == ("picamera2", ("192.168.1.0/24", "127.0.0.1/32"))
    assert ip.camera.source.startswith("rtsp://") and ip.mqtt.topic == "sunahead/roof"
    assert (rtu.modbus.rtu.unit, rtu.modbus.rtu.parity_letter, rtu.reference.address) == (
        42,
        "E",
        5,
    )


@pytest.mark.parametrize("snippet", SNIPPETS, ids=lambda s: s.split(":")[0])
def test_the_manuals_snippets_load(load, snippet):
    assert getattr(load(SITE + snippet), snippet.split(":")[0]).model_fields_set


def test_the_home_assistant_example_reads_the_right_values(port):
    assert home_assistant_states(port) == {
        "status": 1,
        "warning": 1,
        "csi_now": 98,
        "window_min_csi": 13.3,
        "window_p_shade": 87,
        "shade_begins_s": 90,
        "skill_120_s": 25,
        "ghi_now_w_m2": 786,
        "window_min_ac_p10_w": 1453,
        "ac_w_at_120": 1929,
    }


def test_the_manuals_recipes_read_the_right_values(port, tool):
    assert run_recipes(port) == ["0.133", "0.133"]
    (line,) = re.findall(
        "mbpoll.*", manual_blocks("registers.md", "Clients", "sh")[0].replace("5020", str(port))
    )
    shown = subprocess.check_output([tool("mbpoll"), *shlex.split(line)[1:]], text=True)
    assert re.search(r"\[9\]:\s+980", shown)


@pytest.mark.parametrize("status", [Status.STARTING, Status.NIGHT, Status.STALE])
def test_no_data_is_never_recorded_as_a_number(port, sky, status):
    sky.enter(status)
    states = home_assistant_states(port)
    del states["skill_120_s"]  # A record of past forecasts, which stays true.
    assert states.pop("status") == status
    assert set(states.values()) == {None}
    assert run_recipes(port) == ["None", "None"]


def test_a_register_holds_power_unless_another_kind_is_given(load):
    assert load(SITE + "reference: {host: meter, address: 5}").reference.kind == "ac_power"


def test_settings_as_people_type_them(load):
    modbus = load(
        "modbus:\n  host: '[::1]'\n  allow: 10.1.2.3/8, fd00::1\n"
        "  rtu: {device: /dev/ttyUSB0, unit: '7', parity: N}"
    ).modbus
    assert (modbus.host, modbus.allow) == ("::1", ("10.0.0.0/8", "fd00::1/128"))
    assert (modbus.rtu.unit, modbus.rtu.parity) == (7, "none")


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("modbus: {host: '10.0.0.1:502'}", "with no port"),
        ("modbus: {host: a..b}", "not a valid name"),
        ("modbus: {allow: [10.0.0.*]}", "such as 192.168.1.0/24"),
        ("modbus: {allow: ','}", "such as 192.168.1.0/24"),
        ("modbus: {rtu: {device: /dev/ttyUSB0}}", "modbus.rtu.unit is missing"),
        ("modbus: {rtu: {device: /dev/ttyUSB0, unit: 0}}", "at least 1"),
        ("mqtt: {host: 'mqtt://me:secret@broker'}", "bare name or address"),
        ("mqtt: {host: broker, password: secret}", "Add mqtt.username"),
        ("mqtt: {host: broker, ca_file: ca.pem}", "Add tls: true"),
        ("mqtt: {host: broker, topic: 'sky/#'}", "without wildcards"),
        ("reference: {unit: 3}", "either a host or a serial"),
        ("reference: {host: sensor, kind: ghi}", "reference.address is missing"),
    ],
)
def test_a_wrong_setting_names_its_cure(load, text, cure):
    with pytest.raises(UserError, match=re.escape(cure)) as refusal:
        load(SITE + text)
    assert "secret" not in str(refusal.value)
