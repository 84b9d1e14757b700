"""The real daemon under a fake clock, judged by its registers and by what it tells systemd."""

import asyncio
import os
import socket
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from sunahead.camera.capture import CameraHealth, Capture
from sunahead.camera.sources.base import Shot, Source
from sunahead.config.loader import load_config
from sunahead.daemon import Daemon, engine, state_folder
from sunahead.daemon.state_folder import FolderClaim
from sunahead.errors import UserError
from sunahead.outputs.client import Poller
from sunahead.status import Flag, Status
from support.runtime import eventually, unused_port


def test_it_starts_forecasts_goes_stale_and_recovers(rig):
    rig.start()
    assert (rig.read().status, rig.read().csi_now) == (Status.STARTING, None)
    assert [(v.status, v.sequence, v.csi_now) for v in (rig.frame(), rig.frame())] == [
        (Status.OK, 1, 1.0),
        (Status.OK, 2, 1.0),
    ]
    rig.clock.now_s += 5.9
    assert (rig.read().status, rig.read().age_s) == (Status.OK, pytest.approx(5.9))
    rig.clock.now_s += 0.11
    assert (rig.read().status, rig.read().csi_now) == (Status.STALE, None)
    assert rig.frame().status is Status.OK


def test_a_camera_that_never_delivers_is_stale_and_says_why(rig, systemd):
    rig.start()
    rig.parts.capture.state = CameraHealth(fault="No camera at rtsp://me:hunter2@127.0.0.1/.")
    rig.clock.now_s += 12
    assert rig.read().status is Status.STALE
    eventually(lambda: systemd.status() == "STATUS=stale; No camera at rtsp://me:***@127.0.0.1/")


def test_a_late_frame_sheds_dmd_for_a_while(rig):
    rig.start()
    rig.full_cost_s, rig.lean_cost_s = 1.2, 0.3
    late = rig.frame()
    assert (late.status, late.flags, late.missed_deadlines) == (
        Status.DEGRADED,
        Flag.OVER_BUDGET,
        1,
    )
    rig.full_cost_s = 0.9
    statuses = [rig.frame().status for _ in range(5)]
    assert statuses == [Status.DEGRADED] * 4 + [Status.OK]
    assert [shed for _, shed in rig.calls] == [False, True, True, True, True, False]
    assert (rig.read().missed_deadlines, rig.daemon.store.read().health.dropped_frames) == (1, 0)


def test_a_board_that_is_too_slow_for_dmd_retries_it_ever_less_often(rig):
    rig.start("daemon: {budget_s: 0.5}")
    rig.full_cost_s, rig.lean_cost_s = 0.6, 0.3
    assert {rig.frame().status for _ in range(35)} == {Status.DEGRADED}
    assert [index for index, (_, shed) in enumerate(rig.calls) if not shed] == [0, 5, 14, 31]
    assert rig.read().missed_deadlines == 4


@pytest.mark.parametrize(("cost_s", "kept"), [(0.1, 6), (0.4, 2), (3.0, 1)])
def test_a_backlog_loses_dmd_first_and_then_its_oldest_frames(rig, cost_s, kept):
    rig.start()
    rig.full_cost_s = rig.lean_cost_s = cost_s
    rig.frame()
    newest_s = rig.clock.now_s + 12
    values = rig.frame(count=6)
    expected = [(pytest.approx(newest_s - 2 * age), True) for age in reversed(range(kept))]
    assert rig.calls[1:] == expected
    assert (values.status, values.age_s) == (Status.DEGRADED, pytest.approx(kept * cost_s))
    assert rig.daemon.store.read().health.dropped_frames == 6 - kept


def test_an_exception_withdraws_the_forecast_at_once(rig):
    rig.start()
    rig.frame()
    rig.error = np.linalg.LinAlgError()
    failed = rig.frame()
    assert (failed.status, failed.csi_now, failed.sequence) == (Status.STALE, None, 1)
    rig.error = None
    assert rig.frame().status is Status.OK


def test_a_pipeline_that_keeps_failing_is_rebuilt_from_saved_state_and_then_from_none(rig):
    rig.start("daemon: {save_every_s: 1}")
    rig.frame()
    first = rig.parts.pipeline
    rig.error = ValueError()
    for learned in 1, 0:
        for _ in range(3):
            rig.frame()
        assert rig.parts.pipeline is not first
        assert rig.parts.pipeline.learned == learned


def test_a_hung_worker_starves_the_watchdog_while_modbus_says_stale(rig, systemd):
    rig.start()
    rig.frame()
    eventually(lambda: "READY=1" in systemd.lines and "WATCHDOG=1" in systemd.lines)
    rig.gate.clear()
    rig.parts.capture.shoot()
    eventually(lambda: len(rig.calls) == 2)
    rig.clock.now_s += 7
    eventually(lambda: systemd.status() == "STATUS=stale")
    fed = systemd.lines.count("WATCHDOG=1")
    time.sleep(0.2)
    assert systemd.lines.count("WATCHDOG=1") <= fed + 1
    assert rig.read().status is Status.STALE
    rig.gate.set()
    eventually(lambda: systemd.lines.count("WATCHDOG=1") > fed + 2)


def test_a_stuck_camera_ends_the_process_with_its_state_saved(rig, tmp_path):
    rig.start("daemon: {state_dir: state}")
    rig.frame()
    rig.parts.capture.state = CameraHealth(stuck=True)
    rig.thread.join(60)
    assert rig.exit_status == 1
    assert (tmp_path / "state/learned.npz").exists()


def test_a_lost_reference_only_sets_a_flag(rig):
    rig.start()
    rig.engine.worker.swap(replace(rig.parts, reference=lambda: None))
    values = rig.frame()
    assert (values.status, values.flags) == (Status.OK, Flag.REFERENCE_LOST)


def test_clock_jumps_change_neither_cadence_nor_age(rig, monkeypatch):
    wall = {"offset_s": 1.8e9}
    due = []
    noise = np.random.default_rng(0)

    class Camera(Source):
        streaming = True

        def open(self):
            pass

        close = open

        def advance(self):
            return bool(due and due.pop())

        def shot(self):
            return Shot(noise.integers(0, 255, (64, 64), np.uint8))

    def wall_clock():
        return rig.clock() + wall["offset_s"]

    monkeypatch.setattr(engine, "Capture", partial(Capture, wall_clock=wall_clock, source=Camera()))
    rig.start("camera: {interval_s: 0.5}")
    for count, jump_s in enumerate([0, 30 * 86_400, 0, -3600, 0], start=1):
        wall["offset_s"] += jump_s
        rig.clock.now_s += 0.3
        assert count == 1 or rig.read().age_s == pytest.approx(0.3)
        rig.clock.now_s += 0.201
        due.append(True)
        eventually(lambda count=count: rig.read().sequence == count)
        assert (rig.read().status, rig.read().age_s) == (Status.OK, 0)
        assert rig.read().frame_unix_s == pytest.approx(wall_clock(), abs=1)
    assert np.diff([time_s for time_s, _ in rig.calls]) == pytest.approx([0.501] * 4)


def test_a_reload_keeps_clients_learning_and_every_part_that_did_not_change(rig, systemd):
    rig.start()
    rig.frame()
    before, connection = rig.parts, rig.poller._client.socket
    rig.configure("daemon: {budget_s: 0.25}")
    rig.reload(systemd)
    assert (rig.parts.pipeline, rig.parts.capture) == (before.pipeline, before.capture)
    rig.configure("forecast: {method: frozen}")
    rig.reload(systemd)
    assert (rig.parts.pipeline.config.forecast.method, rig.parts.pipeline.learned) == ("frozen", 1)
    assert rig.parts.capture is before.capture
    assert rig.frame().sequence == 2
    assert rig.poller._client.socket is connection
    assert "RELOADING=1" in systemd.lines


def test_a_reload_can_change_the_camera_and_its_counts_run_on(rig, systemd):
    rig.start()
    old = rig.parts.capture
    old.state = CameraHealth(bad_frames=3)
    rig.configure("camera: {interval_s: 10}")
    rig.reload(systemd)
    assert (old.running, rig.parts.capture.running) == (False, True)
    rig.parts.capture.state = CameraHealth(bad_frames=1)
    rig.frame()
    rig.clock.now_s += 29
    assert (rig.read().status, rig.daemon.store.read().health.bad_frames) == (Status.OK, 4)


def test_a_reload_notices_a_repainted_mask(rig, systemd, tmp_path):
    mask = tmp_path / "mask.png"
    mask.touch()
    rig.start("sky: {mask: mask.png}")
    before = rig.parts.pipeline
    rig.reload(systemd)
    assert rig.parts.pipeline is before
    os.utime(mask, (0, 0))
    rig.reload(systemd)
    assert rig.parts.pipeline is not before


def test_a_reload_can_move_the_port(rig, systemd):
    rig.start()
    rig.frame()
    port = unused_port()
    rig.configure(port=port)
    rig.reload(systemd)
    with Poller("127.0.0.1", port, timeout_s=30) as poller:
        assert poller.poll().sequence == 1
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", rig.port))


def test_a_bad_config_keeps_the_old_one_and_says_why(rig, systemd, caplog):
    rig.start()
    rig.configure("camera: {intervall_s: 5}")
    rig.reload(systemd)
    why = "sunahead.yaml:3: camera.intervall_s is not a setting"
    assert why in caplog.text
    assert why in systemd.status()
    assert rig.frame().status is Status.OK
    assert why in rig.daemon.store.read().health.reload_fault
    rig.configure()
    rig.reload(systemd)
    rig.settle()
    assert rig.daemon.store.read().health.reload_fault is None
    assert systemd.status() == "STATUS=ok; no shade warning"


def test_a_reload_onto_a_busy_port_changes_nothing(rig, systemd):
    rig.start()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        rig.configure("camera: {interval_s: 10}", port=taken.getsockname()[1])
        rig.reload(systemd)
    assert "reload refused" in systemd.status()
    assert (rig.frame().status, rig.parts.capture.period_s) == (Status.OK, 2)


def test_the_relay_rides_through_a_reload_but_not_a_camera_that_stays_dead(board, rig, systemd):
    generator = "relay: {pin: 17, safe_state: on, min_on_s: 0}\n"

    def relay_after_reloading(text):
        rig.configure(generator + text)
        rig.reload(systemd)
        rig.clock.now_s += 20
        assert rig.read().status is Status.STALE
        return eventually(lambda: rig.daemon.store.relay.reason == "reload") and board.levels()

    rig.start(generator)
    rig.frame()
    board.await_levels("LH")
    assert relay_after_reloading("camera: {timeout_s: 6}") == "LH"
    assert rig.frame().status is Status.OK
    assert relay_after_reloading("camera: {timeout_s: 7}") == "LH"
    rig.clock.now_s += 26
    board.await_levels("LHL")


def test_after_the_first_forecast_a_reload_excuses_nothing(board, rig, systemd):
    rig.start("relay: {pin: 17, safe_state: on, min_on_s: 0}")
    rig.configure("relay: {pin: 17, safe_state: on, min_on_s: 0}\nforecast: {method: frozen}")
    rig.reload(systemd)
    rig.frame()
    board.await_levels("LH")
    rig.clock.now_s += 7
    board.await_levels("LHL")


def test_a_lost_broker_and_a_replay_are_flags(rig, broker, sky_folder):
    rig.start(f"camera: {{source: '{sky_folder}'}}\nmqtt: {{host: 127.0.0.1, port: {broker.port}}}")
    eventually(lambda: rig.frame().flags == Flag.REPLAY | Flag.MQTT_LOST)
    assert rig.read().status is Status.OK
    broker.start()
    eventually(lambda: time.sleep(0.05) or rig.frame().flags == Flag.REPLAY)


def test_a_second_daemon_on_one_state_folder_is_refused(rig, systemd, tmp_path, monkeypatch):
    monkeypatch.setattr(state_folder, "sleep", lambda _: None)
    first = FolderClaim()
    first.move_to(tmp_path / "theirs")
    rig.configure("daemon: {state_dir: theirs}")
    with pytest.raises(UserError, match="Give each daemon its own"):
        asyncio.run(Daemon(load_config(rig.path)).run())
    assert list((tmp_path / "theirs").iterdir()) == []

    rig.start("daemon: {state_dir: ours}")
    rig.configure("daemon: {state_dir: theirs}")
    rig.reload(systemd)
    assert "Another sunahead is using" in systemd.status()
    assert rig.parts.saver.path.parent.name == "ours"
    first.move_to(None)
    rig.reload(systemd)
    assert rig.parts.saver.path.parent.name == "theirs"
