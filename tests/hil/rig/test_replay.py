"""The rig against the real daemon in another process. Nothing here judges speed."""

import json
import signal
import socket

import pytest
import typer

from sunahead.errors import UserError
from sunahead_hil.clip import clip_of_frames
from sunahead_hil.daemon_process import daemon_with
from sunahead_hil.rig.command import replay
from sunahead_hil.rig.mjpeg_server import Stream
from sunahead_hil.rig.soak import run_soak
from sunahead_hil.simulator import Camera, cumulus_sky

FAULTS = """
version: 1
steps:
  - {frames: 5, within: 300, expect: [ok, degraded]}
  - {frames: 3, fault: cut-off, within: 300, expect: stale, flags: bad_frames}
  - {frames: 1, within: 300, expect: [ok, degraded]}
  - {frames: 3, fault: freeze, within: 300, expect: stale}
  - {frames: 3, fault: freeze-with-clock, within: 300, expect: stale}
  - {frames: 3, fault: card, never: [ok, degraded, night]}
  - {frames: 3, fault: disconnect, within: 300, expect: stale}
  - {frames: 1, within: 300, expect: [ok, degraded]}
  - {frames: 3, fault: stall, within: 300, expect: stale}
"""


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    sky = cumulus_sky(0, Camera(size=(160, 120)), cover=0.2)
    frames = (frame for frame, _ in sky.frames(duration_s=150, interval_s=5))
    return clip_of_frames(frames, tmp_path_factory.mktemp("rig") / "sky").folder


def found(run):
    return {check["name"]: check["value"] for check in run["checks"]}


def test_a_target_comes_through_faults_and_stops_while_its_stream_is_stalled(
    recording, tmp_path, free_port
):
    (tmp_path / "faults.yaml").write_text(FAULTS)
    camera = {"source": f"http://127.0.0.1:{free_port}/sky", "interval_s": 5, "speed": 40}
    with daemon_with({"camera": camera | {"timeout_s": 600}}) as daemon:
        replay(
            recording,
            scenario=str(tmp_path / "faults.yaml"),
            speed=40,
            target=f"127.0.0.1:{daemon.modbus_port}",
            port=free_port,
            report=tmp_path / "report.json",
        )
        with Stream("127.0.0.1", free_port) as silent:
            assert silent.watched.wait(60)
            daemon.process.send_signal(signal.SIGTERM)
            assert daemon.process.wait(30) == 0  # long before the read would time out
    report = json.loads((tmp_path / "report.json").read_text())
    (run,) = report["runs"]
    assert (report["version"], report["passed"]) == (1, True)
    assert [step["passed"] for step in run["steps"]] == [True] * 9
    assert found(run)["latency, median, ms"] > 0


def test_replay_takes_the_options_that_the_messages_about_a_log_name(recording, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("Time (CST),Sensor 3\n01/02/2026 12:00,1\n01/02/2026 12:01,0\n")
    about_the_log = {"column": "csi=Sensor 3", "dates": "dmy", "reference_zone": "+08:00"}
    with pytest.raises(UserError, match=r"from 2026-02-01 05:00:00 .* from 2026-02-01 12:00:00"):
        replay(recording, reference=log, start="2026-02-01 12:00", zone="+01:00", **about_the_log)


def test_an_unmet_expectation_exits_1_and_accuracy_is_still_reported(recording, tmp_path, capsys):
    (tmp_path / "wrong.yaml").write_text(
        "version: 1\nsteps:\n- {frames: 1, within: 300, expect: [ok, degraded]}\n"
        "- {frames: 20, expect: night}\n- {frames: 10, never: [ok, degraded, stale]}"
    )
    report = tmp_path / "report.json"
    with pytest.raises(typer.Exit) as stopped:
        replay(recording, scenario=str(tmp_path / "wrong.yaml"), speed=40, report=report)
    (run,) = json.loads(report.read_text())["runs"]
    assert stopped.value.exit_code == 1
    assert [step["passed"] for step in run["steps"]] == [True, False, False]
    assert "no independent measurement" in run["accuracy"]["against"]
    assert 0 <= run["accuracy"]["leads"]["30"]["rmse"] <= 1
    assert "FAILED: wrong" in capsys.readouterr().out


def test_a_target_that_is_not_there_is_said_at_once(recording, tmp_path, free_port):
    with pytest.raises(UserError, match="Nothing listens"):
        replay(recording, target=f"127.0.0.1:{free_port}", report=tmp_path / "report.json")


def test_the_stream_is_served_only_to_the_target(free_port):
    with (
        Stream("127.0.0.1", free_port, allowed="127.0.0.2") as stream,
        socket.create_connection(("127.0.0.1", free_port), timeout=30) as stranger,
    ):
        assert stranger.recv(100) == b""
        assert not stream.watched.is_set()


def test_a_short_soak_injects_faults_and_watches_the_process():
    run = run_soak(frames=100, rate_hz=20, seed=1, progress=lambda _: None).as_json()
    figures = found(run)
    assert run["steps"] == []
    assert figures["frames processed"] >= 100 and figures["faults injected"] >= 2
    assert figures["torn reads"] == figures["forecasts from bad pictures"] == 0
    assert figures["resident memory, peak, MB"] > 30
