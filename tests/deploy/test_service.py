"""What can be checked without booting. `make test-install` and `make test-systemd` do the rest."""

import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def analyze(tool, tmp_path):
    """systemd-analyze on the unit, with a program that exists in place of the installed one."""

    def analyze(*options, edit=("", "")):
        text = (DEPLOY / "sunahead.service").read_text().replace(*edit)
        unit = tmp_path / "sunahead.service"
        text = re.sub(r"/opt/sunahead/current/bin/\w+", tool("true"), text)
        unit.write_text(text.replace("/bin/kill", tool("true")))
        done = subprocess.run([tool("systemd-analyze"), *options, unit], capture_output=True)
        return (done.stdout + done.stderr).decode()

    return analyze


def test_systemd_finds_nothing_wrong_with_the_unit(analyze):
    assert analyze("verify") == ""
    assert "notyfy" in analyze("verify", edit=("Type=notify", "Type=notyfy"))


def test_the_unit_is_rated_3_or_safer(analyze):
    rating = re.search(r"exposure level for \S+ ([\d.]+)", analyze("security", "--offline=true"))
    assert float(rating[1]) <= 3.0


@pytest.fixture
def install(tmp_path):
    """install.sh below a scratch root, with pip cut off from every index so that it fails."""
    needs = "import sys, ensurepip, numpy; assert sys.version_info >= (3, 11)"
    if subprocess.run(["env", "/usr/bin/python3", "-c", needs], capture_output=True).returncode:
        pytest.skip("it needs apt's python3-venv and python3-numpy")
    environment = {"PATH": os.environ["PATH"], "DESTDIR": str(tmp_path)}
    environment |= {"PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": os.devnull}

    def install(*options, stdin=subprocess.DEVNULL):
        command = [DEPLOY / "install.sh", *options]
        return subprocess.run(command, stdin=stdin, env=environment, capture_output=True, text=True)

    return install


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--adress", "x"], "--adress is not an option"),
        (["--address"], "--address needs a value"),
        (["--address", "plant"], "cannot listen on plant"),
        (["--port=70000"], "from 1 to 65535"),
    ],
)
def test_a_bad_option_stops_the_installer_before_it_touches_anything(
    install, tmp_path, options, words
):
    done = install(*options)
    assert (done.returncode, words in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_the_service_may_use_the_gpio_chip_only_while_it_has_a_relay(install, analyze, tmp_path):
    assert "not installed yet" in install("relay").stderr
    program = tmp_path / "opt/sunahead/current/bin/sunahead"
    config = tmp_path / "etc/sunahead/sunahead.yaml"
    access = tmp_path / "etc/systemd/system/sunahead.service.d/relay.conf"
    for path in (program, config):
        path.parent.mkdir(parents=True)
    edge = DEPLOY.with_name("edge")
    program.write_text(f'#!/bin/sh\nPYTHONPATH="{edge}" exec "{sys.executable}" -m sunahead "$@"')
    program.chmod(0o755)
    assert "gpio" not in (DEPLOY / "sunahead.service").read_text()

    config.write_text("Relay: {pin: 17}")
    assert install("relay").returncode == 0
    assert "DeviceAllow=char-gpiochip rw" in access.read_text()
    assert analyze("verify", edit=("[Install]", access.read_text() + "[Install]")) == ""
    config.write_text("# relay: {pin: 17}")
    assert "has no relay" in install("relay").stdout
    assert [path for path in (tmp_path / "etc").rglob("*") if path.is_file()] == [config]


def test_the_installer_asks_until_the_address_is_good_and_undoes_a_failure(install, tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"plant\n127.0.0.2\n")
    done = install(stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert done.stderr.count("address on the plant's network") == 2
    assert (done.returncode, "nothing was changed" in done.stderr) == (2, True)
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == []


def test_the_watchdog_aborts_only_the_daemon_and_the_coil_is_released_after_any_stop():
    unit = (DEPLOY / "sunahead.service").read_text().splitlines()
    assert {"KillMode=mixed", "RuntimeDirectory=sunahead"} <= set(unit)
    (after_stop,) = (line for line in unit if line.startswith("ExecStopPost="))
    assert after_stop.endswith("-m sunahead.outputs.relay.keeper --release")


@pytest.mark.parametrize("apt_has_picamera2", [True, False])
def test_on_a_pi_picamera2_is_asked_for_only_if_apt_has_it(tmp_path, apt_has_picamera2):
    """Plain Debian has no such package, and apt-get then installs nothing at all."""
    (tmp_path / "proc/device-tree").mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text("Raspberry Pi 4 Model B")
    answer = "echo Package: python3-picamera2" if apt_has_picamera2 else "return 100"
    script = f"""source "{DEPLOY}/install.sh"
        dpkg-query() {{ return 1; }}
        apt-cache() {{ {answer}; }}
        apt-get() {{ echo "apt-get $*"; }}
        install_packages"""
    environment = {"PATH": os.environ["PATH"], "DESTDIR": str(tmp_path)}
    shown = subprocess.check_output(["bash", "-c", script], env=environment, text=True)
    (install,) = (line for line in shown.splitlines() if line.startswith("apt-get install"))
    assert "python3-venv" in install
    assert ("python3-picamera2" in install) == apt_has_picamera2
    assert ("Use another camera" in shown) != apt_has_picamera2
