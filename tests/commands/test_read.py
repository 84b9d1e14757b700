"""`sunahead read`, and the poller behind it."""

import io
import json
import socket
from dataclasses import replace

import numpy as np
import pytest
import typer
from rich.console import Console
from typer.testing import CliRunner

from sunahead.commands import read as command
from sunahead.config.connection_settings import ModbusSettings
from sunahead.errors import UserError
from sunahead.outputs.client import Poller, PollError
from sunahead.outputs.forecast_text import render
from sunahead.outputs.modbus import ModbusService
from sunahead.outputs.outlook import outlook
from sunahead.outputs.registers import decode, encode
from sunahead.outputs.snapshot import RelayState
from sunahead.status import Flag, Status
from support.fieldbus import Sky, cloudy_report, flat_report
from support.inverter import Device
from support.runtime import unused_port


def run(port, *options):
    app = typer.Typer()
    app.command()(command.read)
    return CliRunner().invoke(app, [f"127.0.0.1:{port}", *options], catch_exceptions=False)


def read(port, *options):
    return run(port, *options).stdout


def test_it_shows_the_forecast(port):
    lines = [" ".join(line.split()) for line in read(port).splitlines()]
    assert lines[0].startswith(f"127.0.0.1:{port} ok frame 1, 2026-05-0")
    assert "Shade in 1 min 30 s. It should last about 2 min. RAMP WARNING" in lines
    assert "2 min 0.13 0.07-0.20 87% 193 1.93 1.45-2.40" in lines
    assert "Power lowest in the window 1,929 W, at p10 1,453 W" in lines
    assert "Clouds 31% cover, from the SW" in lines


@pytest.mark.parametrize(
    ("begins_s", "ends_s", "words"),
    [
        (None, None, "87% risk of shade within the warning window."),
        (0, 40, "In shade. The sun should be back in 40 s."),
        (0, 400, "In shade. No gap in the clouds is in sight."),
        (300, None, "Shade in 5 min. Its end is not in sight."),
    ],
)
def test_it_says_when_shade_comes_and_goes(port, sky, begins_s, ends_s, words):
    report = cloudy_report()
    forecast = replace(report.forecast, shade_begins_s=begins_s, shade_ends_s=ends_s, warning=False)
    sky.publish(replace(report, forecast=forecast))
    assert words in " ".join(read(port).split())


def test_a_guessed_onset_is_not_shown_as_a_countdown(port, sky):
    sky.publish(replace(cloudy_report(), flags=Flag.ONSET_GUESSED))
    assert "87% risk of shade within the warning window." in read(port)


def test_without_the_trajectories_it_does_not_say_that_no_shade_is_in_sight(sky):
    sky.publish(flat_report(0.1))
    values = replace(decode(encode(sky.store.read())), p_shade=None)
    assert outlook(values, values.flags)["what"] == "10% risk of shade within the warning window"


@pytest.mark.parametrize("status", [status for status in Status if not status.usable])
def test_no_forecast_is_said_in_words_and_is_null_in_json(port, sky, status):
    sky.enter(status)
    shown = read(port)
    assert status.label in shown and "No forecast." in shown and "CSI" not in shown
    values = json.loads(read(port, "--json"))
    assert values["status"] == status.label
    assert [values[name] for name in ("csi", "csi_now", "warning", "ac_w")] == [None] * 4


@pytest.mark.parametrize(
    ("status", "exits"),
    [
        (Status.OK, [0, 0, 0]),
        (Status.STARTING, [0, 1, 0]),
        (Status.NO_SUN, [0, 1, 0]),
        (Status.NIGHT, [0, 1, 0]),
        (Status.STALE, [0, 1, 1]),
    ],
)
def test_a_script_can_require_a_forecast_and_a_monitor_a_camera(port, sky, status, exits):
    if not status.usable:
        sky.enter(status)
    options = ([], ["--require", "forecast"], ["--require", "camera"])
    runs = [run(port, "--json", *each) for each in options]
    assert [each.exit_code for each in runs] == exits
    assert {json.loads(each.stdout)["status"] for each in runs} == {status.label}
    assert [status.label in each.stderr for each in runs] == list(map(bool, exits))


def test_a_requirement_cannot_be_watched(port):
    with pytest.raises(UserError, match="leave out --watch"):
        run(port, "--watch", "--require", "camera")


def test_a_warning_about_power_is_worded_in_watts(port, sky):
    sky.publish(replace(cloudy_report(), warning_below_w=2500.0))
    sky.store.relay = RelayState(True, "forecast")
    shown = " ".join(read(port).split())
    assert "87% risk of less than 2.5 kW within the warning window. Shade in 1 min 30 s." in shown
    assert "87% chance of less than 2.5 kW" in shown and "chance of shade" not in shown
    assert "Relay the load is on" in shown


def test_a_forecast_without_the_sun_claims_no_view_of_it(port, sky):
    report = flat_report(0.01)
    forecast = replace(report.forecast, horizon_s=0.0)
    sky.publish(replace(report, forecast=forecast, flags=Flag.SUN_OUT_OF_VIEW))
    shown = " ".join(read(port).split())
    assert "Little risk of shade within the warning window. The camera cannot read the sun" in shown
    assert "degraded" in shown and "camera sees" not in shown


def test_a_daemon_of_an_earlier_release_can_still_be_read(services, sky, free_port):
    words = {at: word for at, word in encode(sky.store.read()).items() if at < 1800}
    services.start(Device(free_port, words))
    values = json.loads(read(free_port, "--json"))
    assert (values["ac_w"][0], values["warning_below_w"]) == (7860, None)


def test_it_fits_a_narrow_terminal_that_has_only_ascii(sky):
    console = Console(file=io.StringIO(), width=50)
    console.print(render(decode(encode(sky.store.read())), "roof", width=50, unicode=False))
    shown = console.file.getvalue()
    assert shown.isascii()
    assert [len(line) for line in shown.splitlines() if " |" in line] == [37] * 8


def test_watching_outlasts_a_restart_of_the_daemon(services, sky, free_port, monkeypatch):
    service = services.start(ModbusService(ModbusSettings(port=free_port), sky.store))

    def between_polls():
        yield services.stop(service)
        sky.publish(flat_report(0.25))
        yield services.start(service)
        raise KeyboardInterrupt

    steps = between_polls()
    monkeypatch.setattr(command, "sleep", lambda _: next(steps))
    lines = read(free_port, "--watch", "--json").splitlines()
    assert [json.loads(line)["csi_now"] for line in lines] == [0.98, 0.25]


def test_the_poller_gives_every_block(port, sky):
    with Poller("127.0.0.1", port) as poller:
        assert poller.poll().as_json() == decode(encode(sky.store.read())).as_json()
        assert poller.poll(bands=False).p10 is None


@pytest.mark.parametrize(("new_frames", "has_bands"), [(3, True), (1000, False)])
def test_the_poller_never_pairs_bands_with_another_frame(port, sky, new_frames, has_bands):
    class Overtaken(Poller):
        def read(self, address, count):
            if sky.store.snapshot.sequence <= new_frames:
                sky.publish(flat_report(sky.store.snapshot.sequence / 100))
            return super().read(address, count)

    with Overtaken("127.0.0.1", port) as poller:
        values = poller.poll()
    assert np.array_equal(values.p10, values.csi) if has_bands else values.p10 is None


def test_a_large_plant_is_shown_in_megawatts(port, sky):
    sky.publish(cloudy_report(100e6))
    assert "AC MW" in read(port) and "78.6" in read(port)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("roof.local", ("roof.local", 5020)),
        (" 192.168.1.20:502 ", ("192.168.1.20", 502)),
        (":502", ("127.0.0.1", 502)),
        ("fd00::1", ("fd00::1", 5020)),
        ("[fd00::1]:502", ("fd00::1", 502)),
    ],
)
def test_addresses(text, address):
    assert command.split_address(text) == address


@pytest.mark.parametrize("text", ["", "5020", "a:0", "a:65536", "a:b", "http://a:80", "[a", "u@a"])
def test_bad_addresses(text):
    with pytest.raises(UserError, match="Give HOST or HOST:PORT"):
        command.split_address(text)


def test_nothing_listening(free_port):
    with pytest.raises(PollError, match="Nothing listens on"):
        read(free_port)


def test_an_unknown_name(free_port, monkeypatch):
    def unknown(*_):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    with pytest.raises(PollError, match="is not known"):
        read(free_port)


def test_a_machine_that_is_not_allowed(serve):
    with pytest.raises(PollError, match=r"modbus\.allow"):
        read(serve(allow="127.0.0.2"))


def test_a_port_that_does_not_speak_modbus():
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(PollError, match=r"web\.port"),
    ):
        Poller(*silent.getsockname(), timeout_s=0.1).poll()


@pytest.mark.parametrize("fill", [None, 0, 1, 9, 65535])
def test_some_other_modbus_device(services, free_port, fill):
    services.start(Device(free_port, dict.fromkeys(range(101), fill)))
    with pytest.raises(PollError, match="some other device"):
        read(free_port)


def test_several_hosts_get_a_row_each_and_the_worst_exit_status(port, services):
    other, other_port, dead = Sky(), unused_port(), unused_port()
    other.enter(Status.STALE)
    services.start(ModbusService(ModbusSettings(port=other_port), other.store))
    done = run(port, f":{other_port}", "--require", "healthy")
    assert [" ".join(row.split()) for row in done.stdout.splitlines()[1:]] == [
        f"127.0.0.1:{port} ok 0 s 0.98 7.86 kW on - healthy",
        f"127.0.0.1:{other_port} stale 6 s - - - - no_pictures",
    ]
    assert (done.exit_code, run(port, f":{other_port}").exit_code) == (1, 0)
    assert done.stderr.startswith(f"127.0.0.1:{other_port}: no_pictures")
    done = run(dead, f":{port}", "--json")
    lost, found = map(json.loads, done.stdout.splitlines())
    assert (done.exit_code, found["host"], found["status"]) == (2, f"127.0.0.1:{port}", "ok")
    assert "Nothing listens" in lost["error"]
    assert "unreachable" in run(dead, f":{port}").stdout
