"""A rehearsal, ordered over the local socket from a daemon whose clock the test holds."""

import os

import pytest

from sunahead.commands import rehearse as command
from sunahead.config.loader import load_config
from sunahead.daemon import control
from sunahead.daemon.control import ask_daemon
from sunahead.errors import UserError
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.rehearsal import RehearsalOrder
from sunahead.status import Flag, Status
from support.commands import sunahead
from support.runtime import eventually

PLANT = "site: {latitude: 48.1, longitude: 11.6}\nplant: {kwp: 10}\n"


def order(rig, sky, seconds=60, **more):
    return ask_daemon(load_config(rig.path), RehearsalOrder(sky=sky, seconds=seconds, **more))


def test_it_serves_the_given_values_in_every_block_and_ends_by_itself(rig):
    rig.start()
    rig.frame()
    order(rig, "warning", 10, power_w=1234)
    values = rig.poller.poll()
    assert (values.status, values.flags, values.warning) == (Status.OK, Flag.REHEARSAL, True)
    assert {values.ac_now_w, values.window_min_ac_p10_w, *values.ac_w, *values.ac_p10_w} == {1234}
    assert (values.csi_now, values.shade_begins_s, values.window_p_shade) == (1, 60, 1)
    polls = [rig.frame() for _ in range(5)]
    assert [each.warning for each in polls] == [True] * 4 + [False]
    assert (polls[-1].flags, polls[-1].ac_now_w) == (0, None)
    sequences = [each.sequence for each in (values, *polls)]
    assert sequences == sorted(set(sequences))


def test_with_a_dead_camera_it_looks_alive_to_a_plc_but_not_to_a_monitor(rig):
    rig.start()
    order(rig, "sun")
    first = rig.read()
    rig.clock.now_s += 31
    values = rig.poller.poll()
    assert (values.status, values.age_s, values.sequence - first.sequence) == (Status.OK, 1, 15)
    assert values.as_json()["problems"] == ["no_pictures"]


def test_its_shade_is_below_every_limit_and_its_stale_stands_still(rig):
    rig.start(PLANT + "forecast: {warning_below_kw: 1, warning_window_s: 30}")
    order(rig, "warning")
    values = rig.poller.poll()
    assert (values.ac_now_w, values.window_min_ac_w, values.warning_below_w) == (10_000, 500, 1000)
    order(rig, "stale")
    first, second = rig.frame(), rig.frame()
    assert (second.status, second.ac_now_w, second.warning) == (Status.STALE, None, None)
    assert (second.sequence, second.age_s) == (first.sequence, first.age_s + 2)


def test_the_pipeline_and_the_history_get_only_the_real_sky(rig, monkeypatch):
    recorded = []
    monkeypatch.setattr(HistoryWriter, "add", lambda _, report: recorded.append(report))
    rig.start()
    order(rig, "shade", 3)
    rig.frame(), rig.frame()
    assert [(each.flags, each.forecast.warning) for each in recorded] == [
        (Flag.REHEARSAL, False),
        (0, False),
    ]
    assert rig.parts.pipeline.learned == 2


@pytest.fixture
def hurried(rig, monkeypatch):
    """The command's pauses pass on the daemon's clock, after the relay has had its turn."""

    def sleep(seconds):
        rig.clock.now_s += seconds
        for _ in range(2 * bool(rig.daemon.store.relay)):
            before = rig.daemon.store.relay
            eventually(lambda before=before: rig.daemon.store.relay is not before)

    monkeypatch.setattr(command, "LOOK_PERIOD_S", 2)
    monkeypatch.setattr(command, "sleep", sleep)
    monkeypatch.setattr(command, "monotonic", rig.clock)


def test_a_drill_waits_out_the_relays_least_times(board, rig, hurried):
    rig.start(
        PLANT + "relay: {pin: 17, follow: enough_power, enough_kw: 3, min_on_s: 20, min_off_s: 10}"
    )
    board.await_levels("L")
    done = sunahead("rehearse", "--config", rig.path, "--drill", "--seconds", 4)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    switches = [line for line in lines if line.endswith(("relay on", "relay off"))]
    assert [(line.split()[2], line.split()[-1]) for line in switches] == [
        *(("sun", "on"), ("warning", "off"), ("shade", "off")),
        *(("sun", "on"), ("stale", "off"), ("real", "off")),
    ]
    times_s = [int(line.split()[0]) for line in switches]
    assert times_s[1] - times_s[0] >= 20 and times_s[4] - times_s[3] >= 20
    assert "its least time" in done.stdout and "polled by no client" in lines
    assert board.levels() == "LHLHL"


def test_ctrl_c_ends_it_at_once(rig, monkeypatch):
    def interrupt(_):
        monkeypatch.setattr(command, "sleep", lambda _: None)
        assert rig.read().warning
        raise KeyboardInterrupt

    rig.start()
    rig.frame()
    monkeypatch.setattr(command, "sleep", interrupt)
    assert sunahead("rehearse", "-c", rig.path, "--warning", "--seconds", 600).exit_code != 0
    assert (rig.read().warning, rig.read().flags) == (False, 0)


def test_it_needs_a_daemon_and_sound_options(rig):
    rig.configure()
    with pytest.raises(UserError, match="No daemon on this machine"):
        sunahead("rehearse", "-c", rig.path)
    with pytest.raises(UserError, match="leave out --warning"):
        sunahead("rehearse", "-c", rig.path, "--drill", "--warning")
    with pytest.raises(UserError, match="take a number"):
        command.rehearse(rig.path, power_w=float("nan"))
    assert sunahead("rehearse", "-c", rig.path, "--seconds", 1e9).exit_code == 2


def test_another_user_of_the_board_is_refused(rig, monkeypatch):
    rig.start()
    rig.frame()

    def user_seen_by_the_command_and_by_the_daemon(connection):
        return 4321 if connection.getsockname() else os.geteuid()

    monkeypatch.setattr(control, "_peer_user", user_seen_by_the_command_and_by_the_daemon)
    with pytest.raises(UserError, match="does not answer"):
        order(rig, "warning")
    assert rig.read().warning is False
