"""One scenario, played from start to end."""

from collections.abc import Callable

from sunahead_hil.rig.accuracy import AccuracyLog
from sunahead_hil.rig.checks import Verdict, checks_of
from sunahead_hil.rig.footage import Footage
from sunahead_hil.rig.player import Player
from sunahead_hil.rig.pollers import polling
from sunahead_hil.rig.reply_checker import ReplyChecker
from sunahead_hil.rig.scenario import Scenario
from sunahead_hil.rig.setups import Setup

_CLIENTS = 2
_POLL_EVERY_S = 0.02


def run_scenario(
    name: str,
    scenario: Scenario,
    footage: Footage,
    speed: float,
    setup: Setup,
    on_frame_sent: Callable[[], None] = lambda: None,
) -> Verdict:
    checker, accuracy_log = ReplyChecker(footage.interval_s / speed), AccuracyLog(footage)

    def tick() -> None:
        setup.check_alive()
        on_frame_sent()

    with polling(
        setup.connect, checker, clients=_CLIENTS, every_s=_POLL_EVERY_S, on_frame=accuracy_log.add
    ):
        player = Player(footage, speed, setup.stream, checker, tick)
        player.await_poll()
        outcomes = [player.play(step) for step in scenario.steps]
    accuracy, tables = ({}, []) if any(s.fault for s in scenario.steps) else accuracy_log.result()
    checks = checks_of(checker, keep_up=scenario.keep_up)
    return Verdict(name, checks, dict(checker.statuses), outcomes, {"accuracy": accuracy}, tables)
