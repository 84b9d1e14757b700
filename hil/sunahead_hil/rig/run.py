"""One scenario, played from start to end."""

from collections.abc import Callable

from sunahead_hil.rig.accuracy import Scorecard
from sunahead_hil.rig.film import Film
from sunahead_hil.rig.judge import Judge
from sunahead_hil.rig.player import Player
from sunahead_hil.rig.pollers import polling
from sunahead_hil.rig.scenario import Scenario
from sunahead_hil.rig.setups import Setup
from sunahead_hil.rig.verdict import Verdict, checks_of

_CLIENTS = 2
_POLL_EVERY_S = 0.02


def run_scenario(
    name: str,
    scenario: Scenario,
    film: Film,
    speed: float,
    setup: Setup,
    on_frame_sent: Callable[[], None] = lambda: None,
) -> Verdict:
    judge, scorecard = Judge(film.interval_s / speed), Scorecard(film)

    def tick() -> None:
        setup.check_alive()
        on_frame_sent()

    with polling(
        setup.connect, judge, clients=_CLIENTS, every_s=_POLL_EVERY_S, on_frame=scorecard.add
    ):
        player = Player(film, speed, setup.stream, judge, tick)
        player.await_poll()
        outcomes = [player.play(step) for step in scenario.steps]
    accuracy, tables = ({}, []) if any(s.fault for s in scenario.steps) else scorecard.result()
    checks = checks_of(judge, keep_up=scenario.keep_up)
    return Verdict(name, checks, dict(judge.statuses), outcomes, {"accuracy": accuracy}, tables)
