"""One scenario, played from start to end, and the accuracy of the forecasts that were polled."""

from collections.abc import Callable

import numpy as np

from sunahead.arrays import Series
from sunahead.report import LEADS_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.rig.checks import Verdict, checks_of
from sunahead_hil.rig.footage import Footage
from sunahead_hil.rig.player import Player
from sunahead_hil.rig.reply_checker import Poll, ReplyChecker, polling
from sunahead_hil.rig.scenario import Scenario
from sunahead_hil.rig.setups import Setup
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.terminal import Figures, number

_CLIENTS = 2
_POLL_EVERY_S = 0.02

_LEADS_S = (30, 60, 120, 180, 300)
_FORMS = {"samples": "d", "rmse": ".3f", "persistence_rmse": ".3f", "skill": ".0%"}
_OWN_NOWCAST = "the daemon's own later CSI now, which is no independent measurement"


class AccuracyLog:
    def __init__(self, footage: Footage) -> None:
        self._footage = footage
        self._forecasts: dict[int, Series] = {}

    def add(self, poll: Poll) -> None:
        values = poll.values
        if values.csi is not None and values.frame_unix_s is not None:
            self._forecasts[values.frame_unix_s] = values.csi

    def result(self) -> tuple[dict[str, object], list[Figures]]:
        """For the report and for the terminal. Both are empty if nothing can be scored."""
        if len(self._forecasts) < 2:
            return {}, []
        unix_s = np.array(list(self._forecasts), float)
        csi = np.array(list(self._forecasts.values()))
        truth = self._footage.truth or Truth.of(unix_s, csi[:, 0])
        forecasts = Forecasts(csi, csi, csi, csi, np.zeros(len(csi), bool))
        scores = score_sun(unix_s, forecasts, truth, LEADS_S[-1]).leads
        leads = {
            lead_s: {name: getattr(scores[lead_s], name) for name in _FORMS}
            for lead_s in _LEADS_S
            if scores[lead_s].samples
        }
        if not leads:
            return {}, []
        against = self._footage.truth_name or _OWN_NOWCAST
        forms = _FORMS.values()
        rows = [[f"{s} s", *map(number, each.values(), forms)] for s, each in leads.items()]
        headings = ("lead", "samples", "RMSE", "persistence", "skill")
        table = Figures("Accuracy", headings, rows, f"Against {against}.")
        return {"against": against, "leads": leads}, [table]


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
