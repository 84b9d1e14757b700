"""The README's steps for a board, played at night against a daemon in its own process."""

import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import yaml

from support.commands import findings, night_camera, sunahead
from support.families import Huawei
from support.fieldbus import eventually
from support.inverter import SLEEPING
from support.runtime import unused_port

NIGHT, OK, STALE = 4, 1, 5
REHEARSAL = 0b10


@pytest.fixture
def steps(pytestconfig):
    readme = (pytestconfig.rootpath / "README.md").read_text("utf-8")
    return readme.partition("## On a board")[2].partition("\n## ")[0]


@contextmanager
def running(config):
    command = [sys.executable, "-m", "sunahead", "run", "--config", config]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            yield
        finally:
            daemon.terminate()
            log = daemon.communicate(timeout=30)[1]
    assert daemon.returncode == 0 and "Traceback" not in log, log


def test_a_site_is_proved_at_night(steps, tmp_path, services, broker, board, mbpoll):
    inverter, port = services.start(Huawei(unused_port())), unused_port()
    inverter.run(0, SLEEPING)
    broker.start()
    home = broker.subscribe()

    settings = yaml.safe_load(re.search(r"```yaml\n(.*?)```", steps, re.S)[1])
    midnight_deg = (180 - time.time() % 86_400 / 240) % 360 - 180
    settings["site"] |= {"longitude": round(midnight_deg), "timezone": "UTC"}
    settings["reference"] |= {"host": "127.0.0.1", "port": inverter.port}
    settings["relay"] |= {"min_on_s": 1, "min_off_s": 1}
    settings |= {
        "camera": {"source": "latest.png", "interval_s": 0.5, "timeout_s": 30},
        "modbus": {"port": port},
        "web": {"port": unused_port()},
        "mqtt": {"host": "127.0.0.1", "port": broker.port},
        "daemon": {"state_dir": "state"},
    }
    config = tmp_path / "sunahead.yaml"
    config.write_text(yaml.safe_dump(settings))
    lines = re.findall(r"^ +(?:sudo )?sunahead (.*)", steps, re.M)
    check, rehearse, read = (shlex.split(line.replace("ADDRESS", f":{port}")) for line in lines)

    def plc():
        """The status, the warning, and whether it is a rehearsal."""
        words = mbpoll("-r", 0, "-c", 40, "-p", port, "127.0.0.1")
        return isinstance(words, dict) and (words[1], words[15], bool(words[39] & REHEARSAL))

    def assert_that_only_the_meter_is_unproven():
        done = sunahead(*check, "--config", config)
        results = {part: result for part, (result, _) in findings(done.stdout).items()}
        assert (done.exit_code, results.pop("meter")) == (0, "unproven"), done.stdout
        del results["clock"]  # That depends on this machine.
        assert set(results.values()) == {"passed"}, done.stdout
        return results.keys()

    with night_camera(tmp_path / "latest.png"):
        parts = assert_that_only_the_meter_is_unproven()
        assert parts >= {"camera", "MQTT broker", "Modbus port", "web port", "relay pin"}
        assert board.levels() == ""
        eventually(lambda: inverter.clients == 0)

        with running(config), ThreadPoolExecutor() as installer:
            eventually(lambda: time.sleep(0.2) or plc() == (NIGHT, 65535, False), timeout_s=90)
            board.await_levels("L")
            assert "daemon" in assert_that_only_the_meter_is_unproven()
            assert board.levels() == "L"

            drill = installer.submit(sunahead, *rehearse, "--config", config, "--seconds", 3)
            for served, levels in [
                ((OK, 0, True), "L"),
                ((OK, 1, True), "LH"),
                ((OK, 0, True), "LHL"),
                ((STALE, 65535, True), "LHL"),
                ((NIGHT, 65535, False), "LHL"),
            ]:
                eventually(lambda served=served: time.sleep(0.1) or plc() == served)
                board.await_levels(levels)
                if served == (OK, 1, True):
                    eventually(lambda: home.json("state").get("relay_on"))
                    assert "rehearsal" in home.json("state")["flags"]
            shown = drill.result().stdout
            assert re.search(r"warning +status ok, warning on, 100 kW, relay on", shown), shown
            assert shown.count("polled by 127.0.0.1 (Modbus TCP)") == 5, shown
            assert sunahead(*read).exit_code == 0
    assert (inverter.functions, inverter.lost_requests) == ({3}, 0)
