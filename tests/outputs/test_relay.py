"""The relay's rule, and the real keeper process on a stand-in for the kernel's GPIO chips."""

import fcntl
import os
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from sunahead.config.loader import load_config
from sunahead.config.relay_settings import RelaySettings
from sunahead.errors import UserError
from sunahead.outputs.relay import service
from sunahead.outputs.relay.keeper import trouble_with
from sunahead.outputs.relay.orders import ENERGISE
from sunahead.outputs.relay.rule import RelayRule
from sunahead.outputs.relay.service import RelayService, wiring_of
from sunahead.outputs.snapshot import RelayState
from sunahead.report import LEADS_S, Band, Report
from sunahead.status import Flag, Status
from support.fieldbus import FRAME, cloudy_report, eventually, flat_report, manual_blocks

WARNED, CALM = cloudy_report(), flat_report(1.0)
AT_ONCE = {"min_on_s": 0, "min_off_s": 0}
HEAT_PUMP = {"follow": "enough_power", "enough_kw": 3, **AT_ONCE}


def with_power(expected_w, p10_w, from_s=0):
    expected, p10 = (np.where(from_s <= LEADS_S, w, 9000.0) for w in (expected_w, p10_w))
    return replace(WARNED, power=replace(WARNED.power, ac_w=Band(expected, p10, expected)))


@pytest.fixture
def rule(sky):
    """Gives a function that lets time pass, publishes a report and decides."""

    def make(**settings):
        rule = RelayRule(RelaySettings(pin=17, **settings), sky.now_s)

        def decide(report, after_s=0):
            sky.now_s += after_s
            if report:
                sky.publish(report)
            return rule.decide(sky.store.read(), sky.now_s)

        return decide

    return make


def test_it_follows_the_warning_within_its_least_times_which_count_from_the_start(rule):
    decide = rule(min_on_s=300, min_off_s=60)
    assert decide(WARNED, 59) == RelayState(False, "least_time", 1)
    assert decide(WARNED, 1) == RelayState(True, "forecast")
    assert decide(CALM, 100) == RelayState(True, "least_time", 200)
    assert decide(CALM, 200) == RelayState(False, "forecast")


@pytest.mark.parametrize("safe_state", ["off", "on"])
@pytest.mark.parametrize("status", [status for status in Status if not status.usable])
def test_with_no_forecast_it_is_safe_at_once_and_for_the_least_time(rule, sky, status, safe_state):
    decide, safe = rule(safe_state=safe_state, min_on_s=99, min_off_s=99), safe_state == "on"
    other = CALM if safe else WARNED
    assert decide(other, 99).on is not safe
    sky.enter(status)
    assert decide(None) == RelayState(safe, "no_forecast")
    assert [decide(other, wait_s).on for wait_s in (98, 1)] == [safe, not safe]


def test_a_rehearsal_never_breaks_a_least_time_but_a_real_loss_then_does_not_wait(rule, sky):
    decide, night = rule(min_on_s=300, min_off_s=0), Report(FRAME, Status.NIGHT)
    assert decide(replace(WARNED, flags=Flag.REHEARSAL)).on
    assert decide(night, 10) == RelayState(True, "least_time", 290)
    assert decide(night, 290) == RelayState(False, "no_forecast")
    assert decide(WARNED).on
    assert decide(night, 10) == RelayState(False, "no_forecast")


def test_a_flickering_warning_never_breaks_a_least_time(rule):
    decide, random = rule(min_on_s=30, min_off_s=10), np.random.default_rng(0)
    states = [decide(WARNED if warns else CALM, 2).on for warns in random.random(1000) < 0.5]
    spells = [(on, 2 * len(list(spell))) for on, spell in groupby(states)][1:-1]
    assert min(s for on, s in spells if on) == 30 and min(s for on, s in spells if not on) == 10


def test_enough_power_starts_on_the_cautious_value_and_stops_on_the_expected(rule):
    decide = rule(**HEAT_PUMP)
    powers = [(5000, 2999), (5000, 3000), (3000, 1000), (2999, 1000), (5000, 2999)]
    assert [decide(with_power(*each)).on for each in powers] == [False, True, True, False, False]


def test_enough_power_looks_as_far_ahead_as_it_is_told(rule):
    decide = rule(**HEAT_PUMP, ahead_s=120)
    assert [decide(with_power(0, 0, from_s)).on for from_s in (130, 120)] == [True, False]


def test_a_forecast_without_watts_is_none_but_one_without_the_sun_counts(rule):
    decide = rule(**HEAT_PUMP)
    for report in (CALM, with_power(np.nan, np.nan, from_s=60)):
        assert decide(replace(with_power(5000, 5000), flags=Flag.SUN_OUT_OF_VIEW)).on
        assert decide(report) == RelayState(False, "no_forecast")


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("{follow: warning}", "relay.pin is missing"),
        ("{pin: 17, follow: enough_power}", "relay.enough_kw is missing"),
        ("{pin: 17, enough_kw: 3}", "only used with follow: enough_power"),
        ("{pin: 17, follow: enough_power, enough_kw: 3}", "needs a plant"),
    ],
)
def test_a_config_that_cannot_work_is_refused(tmp_path, text, cure):
    (tmp_path / "sunahead.yaml").write_text(f"relay: {text}")
    with pytest.raises(UserError, match=cure):
        load_config(tmp_path / "sunahead.yaml")


def test_the_manuals_examples_load(tmp_path):
    relays = []
    for block in manual_blocks("integrate.md", "The relay", "yaml"):
        plant = "site: {latitude: 48, longitude: 11}\nplant: {kwp: 100}\n"
        (tmp_path / "sunahead.yaml").write_text(plant + block)
        relays.append(load_config(tmp_path / "sunahead.yaml").relay)
    assert [(r.follow, r.safe_state) for r in relays] == [
        ("enough_power", "off"),
        ("warning", "on"),
    ]


@pytest.fixture
def drive(board, services, sky):
    def start(**settings):
        settings = RelaySettings(**{"pin": 17} | AT_ONCE | settings)
        return services.start(RelayService(settings, sky.store))

    return start


@pytest.mark.parametrize(
    ("settings", "report", "levels"),
    [
        ({}, WARNED, "LHL"),
        ({"active_low": True}, WARNED, "HLH"),
        ({"safe_state": "on"}, CALM, "LHL"),
    ],
)
def test_the_coil_is_released_first_and_last(board, drive, services, sky, settings, report, levels):
    sky.publish(report)
    relay = drive(**settings)
    eventually(lambda: sky.store.relay == RelayState(report is WARNED, "forecast"))
    services.stop(relay)
    assert (board.levels(), sky.store.relay) == (levels, None)


def test_a_worker_that_hangs_releases_the_coil(board, drive, sky):
    drive(chip=board.folder / "gpiochip4")
    board.await_levels("LH")
    sky.now_s += 6
    board.await_levels("LHL")


def test_a_loop_that_hangs_releases_the_coil_and_the_least_time_follows(
    board, drive, services, sky, monkeypatch
):
    async def hang():
        board.await_levels("LHL")

    monkeypatch.setattr(service, "SILENCE_S", 1)
    drive(min_off_s=2)
    eventually(lambda: sky.store.relay.reason == "least_time")
    sky.now_s += 2
    board.await_levels("LH")
    services.run(hang())
    eventually(lambda: sky.store.relay == RelayState(False, "least_time", 2))
    assert board.levels() == "LHL"


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_keeper_that_dies_or_hangs_is_replaced(board, drive, monkeypatch, caplog, number):
    drive()
    board.await_levels("LH")
    keeper_pid = board.keeper_pid()
    with monkeypatch.context() as impatient:
        impatient.setattr(service, "ANSWER_S", 0.5)
        orders = board.log.stat().st_size
        eventually(lambda: board.log.stat().st_size > orders + 1)
        os.kill(keeper_pid, number)
        eventually(lambda: "Its process was killed" in caplog.text)
    board.await_levels("LHLH")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGABRT])
def test_a_daemon_that_is_killed_releases_the_coil(board, number):
    """The other signals go to every process, as from a unit without KillMode=mixed."""
    code = """
import asyncio, resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from sunahead.config.relay_settings import RelaySettings
from sunahead.outputs.relay.service import RelayService
from support.fieldbus import Sky, cloudy_report
sky, loop = Sky(), asyncio.new_event_loop()
sky.publish(cloudy_report())
loop.run_until_complete(RelayService(RelaySettings(pin=17, min_off_s=0), sky.store).start())
loop.run_forever()"""
    tests = Path(__file__).parents[1]
    with subprocess.Popen([sys.executable, "-c", code], cwd=tests, process_group=0) as daemon:
        try:
            board.await_levels("LH")
            (os.kill if number == signal.SIGKILL else os.killpg)(daemon.pid, number)
            board.await_levels("LHL")
        finally:
            daemon.kill()


def test_the_coil_is_released_after_a_stop_that_killed_the_keeper_too(board, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    keeper = [sys.executable, "-m", "sunahead.outputs.relay.keeper"]
    wiring = wiring_of(RelaySettings(pin=17)).argument()
    with subprocess.Popen([*keeper, wiring], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as held:
        os.write(held.stdin.fileno(), ENERGISE)
        board.await_levels("LH")
        held.kill()
    assert board.levels() == "LH"
    for _ in range(2):
        subprocess.run([*keeper, "--release"], check=True)
        assert board.log.read_text() == "LHL"


@pytest.mark.parametrize(("pin", "name"), [(2, "SDA1"), (14, "TXD1"), (27, "GPIO27")])
def test_the_pins_of_a_pi_4_are_found_under_mainlines_names(board, drive, sky, pin, name):
    names = "ID_SDA ID_SCL SDA1 SCL1 GPIO_GCLK GPIO5 GPIO6 SPI_CE1_N SPI_CE0_N SPI_MISO SPI_MOSI"
    names += " SPI_SCLK GPIO12 GPIO13 TXD1 RXD1 " + " ".join(f"GPIO{n}" for n in range(16, 28))
    (board.folder / "gpiochip0").write_text("BT_ON WL_ON PWR_LED_OFF GLOBAL_RESET")
    (board.folder / "gpiochip4").write_text(f"{names} RGMII_MDIO RGMIO_MDC")
    drive(pin=pin)
    eventually(lambda: sky.store.relay.on)
    assert (board.folder / f"{name}.log").read_text().startswith("L")
    assert "no line called GPIO28" in trouble_with(wiring_of(RelaySettings(pin=28)))


@pytest.mark.parametrize(
    ("pin", "chip", "cure"),
    [
        (40, None, "no line called GPIO40"),
        (17, "gpiochip0", "only the lines 0 to 1"),
        (17, "gpiochip9", "No such file or directory. Check relay.chip"),
    ],
)
def test_a_line_that_is_not_there_is_a_fault_with_a_cure(board, drive, sky, pin, chip, cure):
    drive(pin=pin, chip=chip and board.folder / chip)
    assert cure in eventually(lambda: sky.store.relay.fault)


def test_the_real_library_refuses_a_file_that_is_no_chip(board, drive, sky, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.environ["PYTHONPATH"].partition(os.pathsep)[2])
    drive(chip=board.folder / "gpiochip4")
    assert "Cannot drive the relay's pin" in eventually(lambda: sky.store.relay.fault)


def test_a_busy_line_stops_no_forecast_and_is_taken_once_free(board, rig, systemd, monkeypatch):
    monkeypatch.setattr(service, "RETRY_S", 0.2)
    with board.log.open() as other_program:
        fcntl.flock(other_program, fcntl.LOCK_EX)
        rig.start("relay: {pin: 17, safe_state: on, min_on_s: 0}")
        assert rig.frame().status is Status.OK
        eventually(lambda: "Another program or a driver has it" in systemd.status())
    eventually(lambda: systemd.status() == "STATUS=ok; no shade warning; relay: off")
    rig.configure("relay: {pin: 17, safe_state: on, min_on_s: 0}\ndaemon: {budget_s: 0.5}")
    rig.reload(systemd)
    assert (board.levels(), rig.poller.poll().relay_on) == ("LH", False)
    rig.stop()
    assert board.levels() == "LHL"
