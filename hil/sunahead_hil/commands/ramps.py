"""`sunahead-hil ramps`: ramp violations and lost energy, with and without the forecast."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sunahead.errors import UserError
from sunahead.threads import use_one_thread
from sunahead_hil.commands import options
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN
from sunahead_hil.ramps import Outcome, Spell, compare, spells
from sunahead_hil.scoring import follow
from sunahead_hil.scoring.scores import follow_sky
from sunahead_hil.simulator import cumulus_sky
from sunahead_hil.terminal import Figures, check_outputs, number, show, with_progress, write_json
from sunahead_hil.trial import Logger, Timing, open_trial

_FIRST_SEED = 100
_WARM_UP_S = 600
_JUDGED_S = 3600
_INTERVAL_S = 4


def ramps(
    source: Annotated[
        Path | None, typer.Argument(help="A video or a folder of pictures; else simulated skies.")
    ] = None,
    reference: options.ReferenceFile = None,
    skies: Annotated[int, typer.Option(min=1, max=100, help="Simulated skies, an hour each.")] = 6,
    config: options.ConfigFile = None,
    json: options.JsonFile = None,
    begin: options.From = None,
    end: options.To = None,
    interval: options.Interval = None,
    start: options.Start = None,
    zone: options.Zone = None,
    reference_zone: options.ReferenceZone = None,
    column: options.ColumnName = None,
    dates: options.Dates = None,
) -> None:
    """Count a simulated plant's ramp violations under the example controller."""
    use_one_thread()
    timing = Timing(interval, start, zone, begin, end)
    logger = Logger(reference, column, dates, reference_zone)
    check_outputs([json], [source, reference, config])
    if source:
        trial = open_trial(source, config, timing, logger)
        if not trial.truth:
            raise UserError("The plant's power comes from a reference. Give one with --reference.")
        trace = follow(trial.frames(), trial.config, trial.period, map_leads_s=())
        found = spells(trace, trial.truth)
    elif config or timing != Timing() or logger != Logger():
        raise UserError("Those options describe a recording. Give its path too.")
    else:
        found = _simulated(skies)
    if not found:
        raise UserError("The frames and the reference share less than a minute. Give more.")
    outcomes, minutes = compare(found), sum(len(spell.csi) for spell in found) / 60
    show(_table(outcomes, minutes))
    if json:
        plain = {name: asdict(outcome) for name, outcome in outcomes.items()}
        write_json(json, {"minutes": minutes, "controllers": plain})


def _simulated(skies: int) -> list[Spell]:
    found = []
    for seed in with_progress(range(_FIRST_SEED, _FIRST_SEED + skies), "Forecasting"):
        sky = cumulus_sky(seed)
        found += spells(*follow_sky(sky, _WARM_UP_S + _JUDGED_S, _INTERVAL_S, _WARM_UP_S))
    return found


def _table(outcomes: dict[str, Outcome], minutes: float) -> Figures:
    uncontrolled = outcomes["no control"].violations
    rows = [
        [
            name,
            f"{each.violations:.1f}",
            number(1 - each.violations / uncontrolled, ".0%") if uncontrolled else "-",
            f"{each.excess:.2f}",
            f"{each.energy_lost:.1%}",
        ]
        for name, each in outcomes.items()
    ]
    return Figures(
        f"A ramp limit of {RAMP_LIMIT_PER_MIN:.0%} a minute, over {minutes:.0f} minutes",
        ["", "violations", "avoided", "excess", "energy lost"],
        rows,
        "Excess sums what the steps exceed the limit by; 1 is the plant's clear-sky power.",
    )
