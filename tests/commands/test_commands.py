"""`check`, `forecast` and `run`, as a user meets them."""

import csv
import os
import pty
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
import yaml

from sunahead import __version__
from sunahead.cli import main
from sunahead.config.loader import load_config
from sunahead.outputs.forecast_csv import frame_rows, header
from sunahead.outputs.registers import decode, encode
from sunahead.outputs.snapshot import Snapshot
from sunahead.report import Report
from sunahead.status import Flag, Status
from sunahead.sun.network import SHIPPED_WEIGHTS
from support.fieldbus import FRAME, cloudy_report
from support.runtime import CLEAR, eventually, unused_port

SUNAHEAD = [sys.executable, "-m", "sunahead"]


@pytest.fixture
def sunahead(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sunahead", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


def copy_pictures(sky_folder, folder, count):
    folder.mkdir()
    return [folder / shutil.copy(path, folder) for path in sorted(sky_folder.iterdir())[:count]]


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_version(sunahead):
    assert sunahead("--version") == (0, f"sunahead {__version__}\n", "")


def test_check_prints_settings_that_read_back_the_same(sunahead, tmp_path):
    (tmp_path / "a.yaml").write_text(
        "modbus: {allow: 127.0.0.0/8, rtu: {device: /dev/ttyUSB0, unit: 7, parity: N}}\n"
        "site: {latitude: '48,5', longitude: 11}\nplant: {kwp: 5}\nmqtt: {host: 127.0.0.1}\n"
    )
    status, shown, errors = sunahead("check", "--config", "a.yaml")
    assert (status, errors, yaml.safe_load(shown)["camera"]["interval_s"]) == (0, "", 2)
    (tmp_path / "b.yaml").write_text(shown)
    assert load_config(tmp_path / "b.yaml") == load_config(tmp_path / "a.yaml")


def test_check_hides_passwords(sunahead, tmp_path):
    (tmp_path / "a.yaml").write_text(
        "camera: {source: 'rtsp://me:hunter2 hunter2@127.0.0.1/sky'}\n"
        "mqtt: {host: 127.0.0.1, username: me, password: hunter2}\n"
    )
    status, shown, errors = sunahead("check", "--config", "a.yaml")
    assert (status, yaml.safe_load(shown)["camera"]["source"]) == (0, "rtsp://me:***@127.0.0.1/sky")
    assert "hunter2" not in shown + errors


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    "setting", ["camera:\n  source: no.mp4", "sky:\n  mask: no.png", "sky:\n  weights: no.npz"]
)
def test_a_missing_file_is_a_fault_with_a_line(sunahead, tmp_path, command, setting):
    (tmp_path / "a.yaml").write_text(setting)
    status, shown, errors = sunahead(command, "--config", "a.yaml")
    assert (status, shown, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("a.yaml:2: ")
    assert str(tmp_path / "no.") in errors


@pytest.mark.parametrize("command", ["check", "run", "forecast sky --out sky.csv"])
def test_weights_that_were_cut_short_are_a_fault_with_a_line(sunahead, tmp_path, command):
    (tmp_path / "own.npz").write_bytes(SHIPPED_WEIGHTS.read_bytes()[:30_000])
    (tmp_path / "a.yaml").write_text("sky:\n  weights: own.npz")
    status, shown, errors = sunahead(*command.split(), "--config", "a.yaml")
    assert (status, shown, errors.count("\n")) == (2, "", 1)
    assert errors.startswith(f"a.yaml:2: sky.weights: {tmp_path}/own.npz is not a file of weights")


def test_forecast_keeps_the_csv_contract(sunahead, sky_folder, tmp_path, monkeypatch):
    pictures = copy_pictures(sky_folder, tmp_path / "sky", 30)
    pictures[25].write_bytes(pictures[25].read_bytes()[:900])
    (tmp_path / "a.yaml").write_text("daemon: {state_dir: state}")
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    status, shown, said = sunahead("forecast", "sky", "--out", "a.csv", "--config", "a.yaml")
    assert (status, shown) == (0, "")
    assert "times come from" in said
    assert "Skipped 1" in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.yaml", "sky"]

    rows = read_rows(tmp_path / "a.csv")
    assert ",".join(rows[0]) == "frame,time,status,warning,lead_s,csi,p10,p90,p_shade"
    order = [(int(row["frame"]), int(row["lead_s"])) for row in rows]
    assert order == [(frame, lead) for frame in range(30) for lead in range(0, 601, 10)]
    assert [rows[61 * frame]["status"] for frame in (24, 25, 26)] == ["ok", "stale", "ok"]
    assert rows[61 * 25]["time"] == "2026-05-05T12:00:50"
    for row in rows:
        cells = [row[name] for name in ("warning", "csi", "p10", "p90", "p_shade")]
        if row["status"] in ("ok", "degraded"):
            assert cells[0] in ("0", "1")
            assert all(0 <= float(cell) <= 1 for cell in cells)
        else:
            assert cells == [""] * 5

    whole = (tmp_path / "a.csv").read_bytes()
    for picture in pictures[22:]:
        picture.unlink()
    sunahead("forecast", "sky", "--out", "a.csv")
    shorter = (tmp_path / "a.csv").read_bytes()
    assert shorter.count(b"\n") == 1 + 22 * 61
    assert whole.startswith(shorter), "it repeats itself, and never sees a later frame"


def test_forecast_takes_a_method_and_an_interval(sunahead, sky_folder, tmp_path):
    copy_pictures(sky_folder, tmp_path / "sky", 22)
    sunahead("forecast", "sky", "-o", "a.csv", "--method", "persistence", "--interval", "3")
    last = read_rows(tmp_path / "a.csv")[-61:]
    assert (last[0]["time"], last[0]["status"]) == ("2026-05-05T12:01:03", "ok")
    assert len({row["csi"] for row in last}) == 1


def test_full_appends_columns_and_changes_none(sunahead, sky_folder, tmp_path):
    pictures = copy_pictures(sky_folder, tmp_path / "sky", 22)
    pictures[20].write_bytes(b"no picture")
    sunahead("forecast", "sky", "--out", "short.csv")
    sunahead("forecast", "sky", "--out", "full.csv", "--full")
    short, full = read_rows(tmp_path / "short.csv"), read_rows(tmp_path / "full.csv")
    assert [list(row.items())[:9] for row in full] == [list(row.items()) for row in short]
    assert ",".join(list(full[0])[9:]) == (
        "flags,cloud_cover,horizon_s,shade_begins_s,window_p_shade,ghi_w_m2,ac_w,ac_p10_w,ac_p90_w"
    )
    assert list(full[61 * 20].values())[9:] == ["8", *[""] * 8]
    assert 0 <= float(full[-1]["cloud_cover"]) <= 1
    assert int(full[-1]["flags"]) & Flag.LEARNING
    assert (full[-1]["horizon_s"].isdigit(), full[-1]["ac_w"]) == (True, "")


def rows_of(report, *, full):
    text = header(full=full) + frame_rows(7, "T", Snapshot(1, report).read_at(0), full=full)
    return list(csv.DictReader(text.decode().splitlines()))


@pytest.mark.parametrize(
    "report", [cloudy_report(), Report(FRAME, Status.NO_SUN, Flag.CLOCK_SUSPECT, cloud_cover=0.97)]
)
def test_each_cell_is_what_its_register_holds(report):
    registers = decode(encode(Snapshot(1, report).read_at(0)))
    for lead, row in enumerate(rows_of(report, full=True)):
        for name in row.keys() - {"frame", "time", "status", "lead_s"}:
            held = getattr(registers, name)
            held = held[lead] if isinstance(held, np.ndarray) else held
            assert (float(row[name]) if row[name] else None) == held, name


def test_cells_are_thousandths_and_never_nan():
    csi = np.r_[0.12349, 1.2, -0.1, np.nan, np.ones(57)]
    rows = rows_of(Report(FRAME, Status.OK, forecast=replace(CLEAR, csi=csi)), full=False)
    assert ",".join(rows[0].values()) == "7,T,ok,0,0,0.123,1.000,1.000,0.000"
    assert [row["csi"] for row in rows[1:4]] == ["1.000", "0.000", ""]


def test_html_goes_with_or_without_the_csv(sunahead, sky_folder, tmp_path):
    copy_pictures(sky_folder, tmp_path / "sky", 12)[5].write_bytes(b"no picture")
    assert sunahead("forecast", "sky", "--html", "sky/a.html")[:2] == (0, "")
    alone = (tmp_path / "sky/a.html").read_text()
    assert "<b>sky</b>: 12 frames, from 2026-05-05 12:00:00 to 2026-05-05 12:00:22" in alone
    assert "Skipped 1" in alone and "data:image/jpeg" in alone
    assert sunahead("forecast", "sky", "--html", "sky/a.html", "--out", "a.csv")[0] == 0
    assert (tmp_path / "sky/a.html").read_text() == alone
    assert len(read_rows(tmp_path / "a.csv")) == 12 * 61


@pytest.mark.parametrize("outputs", [[], ["--out", "a", "--html", "./a"]])
def test_forecast_needs_an_output_and_a_name_for_each(sunahead, sky_folder, tmp_path, outputs):
    status, _, said = sunahead("forecast", sky_folder, *outputs)
    assert (status, "--html" in said, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("option", ["--out", "--html"])
@pytest.mark.parametrize("out", ["a.yaml", "sky/20260505_120000.jpg", "link", "no/a.csv", "sky"])
def test_forecast_refuses_an_output_that_is_input_or_unwritable(
    sunahead, sky_folder, tmp_path, option, out
):
    pictures = copy_pictures(sky_folder, tmp_path / "sky", 3)
    (tmp_path / "a.yaml").write_text("sky:")
    (tmp_path / "link").symlink_to(pictures[1])
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    status, _, said = sunahead("forecast", "sky", option, out, "--config", "a.yaml")
    assert status == 2
    assert out in said.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_forecast_that_fails_leaves_the_old_output(sunahead, sky_folder, tmp_path):
    for picture in copy_pictures(sky_folder, tmp_path / "sky", 3):
        picture.write_bytes(b"no picture")
    (tmp_path / "a.csv").write_text("old")
    assert sunahead("forecast", "sky", "--out", "a.csv", "--html", "a.html")[0] == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "sky"]
    assert (tmp_path / "a.csv").read_text() == "old"


def test_forecast_draws_a_progress_bar_and_can_write_to_a_pipe(sky_folder, tmp_path):
    copy_pictures(sky_folder, tmp_path / "sky", 3)
    screen, terminal = pty.openpty()
    command = [*SUNAHEAD, "forecast", tmp_path / "sky", "--out", "/dev/stdout"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        drawn = b""
        with suppress(OSError), os.fdopen(screen, "rb", 0) as reader:
            while chunk := reader.read(4096):
                drawn += chunk
        assert run.stdout.read().count(b"\n") == 1 + 3 * 61
    assert b"100%" in drawn


@contextmanager
def running(folder, settings):
    (folder / "a.yaml").write_text(settings)
    command = [*SUNAHEAD, "run", "--config", folder / "a.yaml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            yield daemon
        finally:
            daemon.kill()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_run_reloads_on_sighup_and_exits_cleanly(systemd, sky_folder, tmp_path, free_port, stop):
    settings = (
        f"camera: {{source: '{sky_folder}', interval_s: 0.1, loop: true}}\n"
        f"modbus: {{port: {free_port}}}\nweb: {{port: {unused_port()}}}\ndaemon: {{state_dir: .}}"
    )
    with running(tmp_path, settings) as daemon:
        eventually(lambda: re.match("STATUS=(ok|degraded)", systemd.status()))
        daemon.send_signal(signal.SIGHUP)
        eventually(lambda: systemd.lines.count("READY=1") == 2)
        daemon.send_signal(stop)
        said = daemon.communicate(timeout=30)[1]
    assert (daemon.returncode, "Traceback" in said, "Reloaded" in said) == (0, False, True)
    assert (tmp_path / "learned.npz").exists()


def test_run_on_a_busy_port_says_so_in_one_line(sky_folder, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        settings = f"camera: {{source: '{sky_folder}'}}\nmodbus: {{port: {port}}}"
        with running(tmp_path, settings) as daemon:
            said = daemon.communicate(timeout=60)[1]
    assert (daemon.returncode, said.count("\n"), str(port) in said) == (2, 1, True)


def test_mbpoll_reads_a_real_sky_and_cannot_write(skies, tool, systemd, tmp_path, free_port):
    (tmp_path / "sky").mkdir()
    for picture in sorted((skies / "pi-wide-10s/frames").glob("11_[0-3]*")):
        (tmp_path / "sky" / picture.name).symlink_to(picture)

    def mbpoll(*options, values=()):
        command = [tool("mbpoll"), "-1", "-0", "-o", "10", "-p", str(free_port), *options]
        return subprocess.run([*command, "127.0.0.1", *values], capture_output=True, text=True)

    def usable_registers(table):
        shown = mbpoll("-t", table, "-r", "0", "-c", "101").stdout
        words = [int(word) for word in re.findall(r"^\[\d+\]:\s+(\d+)", shown, re.MULTILINE)]
        return words[1] in (1, 2) and words

    settings = (
        "camera: {source: sky, interval_s: 10, speed: 60, loop: true}\n"
        f"modbus: {{port: {free_port}}}\nweb: {{enabled: false}}"
    )
    tool("mbpoll")
    with running(tmp_path, settings):
        eventually(lambda: re.match("STATUS=(ok|degraded)", systemd.status()))
        for table in "4", "3":
            words = eventually(lambda table=table: usable_registers(table))
            assert (len(words), words[0], words[7], words[15]) == (101, 1, 10, 0)
            assert (words[5] << 16 | words[6]) % 86_400 // 3600 == 11
            assert words[9] == words[40]
            assert all(500 < csi <= 1000 for csi in words[40:]), "that hour was clear"
        for values in ["5"], ["5", "6"]:
            refused = mbpoll("-r", "7", values=values)
            assert refused.returncode != 0
            assert "Illegal" in refused.stderr
        assert eventually(lambda: usable_registers("4"))[7] == 10
