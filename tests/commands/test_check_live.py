"""`sunahead check --live` and `--poll`, against parts on real sockets."""

import fcntl
import os
import socket

import pytest

from sunahead.camera.capture import CameraHealth
from sunahead.commands.live import board as board_probes
from sunahead.commands.live import try_every_part
from sunahead.commands.live.board import misplaced_site
from sunahead.commands.live.meter import show_reading
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from support.commands import findings, night_camera, sunahead
from support.inverter import Device, Gateway, Inverter
from support.meter_fixtures import SITE
from support.runtime import eventually, unused_port
from support.solar import unix

NOON = unix("2026-06-21 11:15")


@pytest.mark.parametrize(
    ("power_w", "at_s", "words"),
    [
        (3700, NOON, "The reading is 9"),
        (19_000, NOON, "No sky gives so much"),
        (10, NOON, "Few skies give so little"),
        (10, NOON + 12 * 3600, "again when it is higher"),
    ],
)
def test_check_shows_a_reading_beside_a_clear_sky(
    services, configure, modbus_port, capsys, power_w, at_s, words
):
    services.start(Inverter(modbus_port)).run(power_w)
    show_reading(configure("One of two"), lambda: at_s)
    shown = capsys.readouterr().out
    assert f"unit 1: {power_w} W\nThe whole plant: {2 * power_w} W\nA clear sky would" in shown
    assert words in shown


def test_check_names_the_meter_that_cannot_be_read(services, configure, modbus_port, home, capsys):
    services.start(Gateway(modbus_port, {1: Inverter(None)}))
    with pytest.raises(UserError, match=r"unit 2 cannot be read(.|\n)*nothing has come on solar/"):
        show_reading(configure("Two inverters", max_age_s=1), lambda: NOON)
    assert "unit 1: 0 W" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("power_w", "words"), [(0, "Unproven. With the sun below"), (239_000, "with the sun down")]
)
def test_a_reading_at_night_proves_nothing_unless_it_is_absurd(
    services, configure, modbus_port, capsys, power_w, words
):
    services.start(Device(modbus_port, {5: power_w // 10}))
    show_reading(configure({"host": "", "address": 5, "scale": 10}), lambda: NOON + 12 * 3600)
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "words"),
    [
        (39.7, 105, "America/Denver", "site.longitude is 105"),
        (39.7, 105, "US/Mountain", "site.longitude is 105"),
        (48.1, -11.6, "Europe/Berlin", "site.longitude is -11.6"),
        (33.9, 151.2, "Australia/Sydney", "site.latitude is 33.9"),
        (39.7, -105, "America/Denver", None),
        (41.4, 2.2, "Europe/Madrid", None),
        (42.9, -8.5, "Europe/Madrid", None),
        (39.5, 76, "Asia/Shanghai", None),
        (-16.8, -179.9, "Pacific/Fiji", None),
        (2.8, -60.7, "America/Manaus", None),
        (39.7, -105, "UTC", None),
    ],
)
def test_a_sign_that_contradicts_the_time_zone_is_pointed_out(latitude, longitude, zone, words):
    site = {"latitude": latitude, "longitude": longitude, "timezone": zone}
    warning = misplaced_site(Config(site=site))
    assert words in warning if words else warning is None


def check(path, capsys, at_s=NOON):
    os.utime(path, (NOON, NOON))
    is_sound = try_every_part(load_config(path), path, lambda: at_s)
    return is_sound, findings(capsys.readouterr().out)


def test_each_dead_part_fails_on_a_line_with_its_cure(board, tmp_path, capsys):
    dead, path = unused_port(), tmp_path / "sunahead.yaml"
    (tmp_path / "a file").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken, board.log.open() as other_program:
        fcntl.flock(other_program, fcntl.LOCK_EX)
        port = taken.getsockname()[1]
        path.write_text(f"""
            camera: {{source: 'http://me:hunter2@127.0.0.1:{dead}/sky.jpg', interval_s: 0.1}}
            site: {{latitude: 48.1, longitude: 11.6, timezone: Europe/Berlin}}
            plant: {{kwp: 10}}
            reference: {{device: solaredge, host: 127.0.0.1, port: {dead}}}
            mqtt: {{host: 127.0.0.1, port: {dead}}}
            modbus: {{port: {port}, rtu: {{device: unplugged, unit: 42}}}}
            web: {{port: {port}}}
            relay: {{pin: 17}}
            daemon: {{state_dir: a file/state}}
            recorder: {{folder: a file/frames}}
        """)
        is_sound, found = check(path, capsys, at_s=0)
    assert found.pop("site")[0] == "unproven"
    cures = {
        "clock": "Set it",
        "state folder": "Cannot write",
        "recorder": "Cannot write",
        "Modbus port": "change modbus.port",
        "serial port": "Plug the adapter in",
        "web port": "change web.port",
        "relay pin": "Choose another relay.pin",
        "MQTT broker": "Check mqtt.host",
        "camera": "Check its power",
        "meter": "Check reference.host",
    }
    assert not is_sound
    assert {part: (result, cures[part] in words) for part, (result, words) in found.items()} == (
        dict.fromkeys(cures, ("failed", True))
    ), found
    assert "hunter2" not in str(found)
    assert board.levels() == ""


def test_the_exit_status_tells_a_failed_part_from_a_faulty_config(tmp_path, free_port):
    path, picture = tmp_path / "sunahead.yaml", tmp_path / "latest.png"
    settings = f"modbus: {{port: {free_port}}}\nweb: {{enabled: no}}\n"
    path.write_text(settings + "camera: {source: latest.png, interval_s: 0.1, timeout_s: 1}")
    with night_camera(picture):
        done = sunahead("check", "--live", "--quiet", "-c", path)
    assert (done.exit_code, done.stdout) == (0, "")
    done = sunahead("check", "--live", "-c", path)
    assert (done.exit_code, findings(done.stdout)["camera"][0]) == (1, "failed")
    path.write_text(settings + "camera: {sauce: latest.png}")
    with pytest.raises(UserError, match="not a setting"):
        sunahead("check", "--live", "-c", path)


def test_beside_a_daemon_it_takes_the_daemons_word(rig, services, modbus_port, capsys, monkeypatch):
    monkeypatch.setattr(board_probes, "SYNCHRONISED", rig.path)
    inverter = services.start(Inverter(modbus_port))
    inverter.takes_one_client = True
    inverter.run(7000)
    reference = f"reference: {{host: 127.0.0.1, port: {modbus_port}, interval_s: 0.1}}\n"
    rig.start(SITE + reference + "daemon: {state_dir: state}")
    rig.frame()
    is_sound, found = check(rig.path, capsys)
    assert is_sound and {result for result, _ in found.values()} == {"passed"}, found
    assert "It reads 7000 W" in found["meter"][1]

    services.stop(inverter)
    rig.parts.capture.state = CameraHealth(fault="The picture is frozen.")
    rig.clock.now_s += 60
    eventually(
        lambda: rig.daemon.store.peers.meter_fault and rig.daemon.store.read().health.camera_fault
    )
    rig.configure(SITE + reference + "daemon: {state_dir: state}\nforecast: {method: frozen}")
    is_sound, found = check(rig.path, capsys)
    assert (is_sound, found["camera"]) == (False, ("failed", "The picture is frozen."))
    assert found["meter"][0] == "failed"
    assert "other settings for forecast" in found["daemon"][1]
