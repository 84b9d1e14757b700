"""The results in watts: on measured plants, in the studies of worth, and over a simulated year."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sunahead_hil.controller import RAMP_LIMIT_PER_MIN
from sunahead_hil.scorecard.watts import judge_sensor_run, watt_figures, watt_rows
from sunahead_hil.scoring.watts import score_cautious
from sunahead_hil.shadows.hours import CAMERAS, measured_hours
from sunahead_hil.shadows.meter_days import LOG_NAMES, meter_days, play_meter_alone
from sunahead_hil.shadows.trials import real_pictures
from sunahead_hil.terminal import Figures
from sunahead_hil.trial import Logger, Timing, open_trial
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.generator_study import Backup, compare_generators
from sunahead_hil.worth.measured import PlantSpells, measured_spells, recorded_spells
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.tables import battery_table, generator_table, ramp_table
from sunahead_hil.year.goals import goals
from sunahead_hil.year.plan import ROOFS
from sunahead_hil.year.play import WHOLE, play_year


def watts(skies: Path) -> Iterator[Figures]:
    yield watt_figures(watt_rows(skies.parent / "shadows", "plain lens"))
    trial = real_pictures(skies)
    skill = judge_sensor_run(trial.play(trial.plants[0]))
    row = ["Skill over holding the sensor", *(f"{each:.0%}" for each in skill.values())]
    yield Figures("Real pictures, with a DNI sensor", ["", *(f"{s} s" for s in skill)], [row])


def meter_alone(skies: Path) -> Iterator[Figures]:
    rows = []
    for name in LOG_NAMES:
        days = [day for day in meter_days(skies.parent / "meter-days", name) if day.is_held_out]
        score = score_cautious([play_meter_alone(day) for day in days])
        shares = (f"{each:.1%}" for each in (score.gain, score.undercut, score.useless))
        rows.append([f"`{name}`", str(len(days)), *shares])
    headings = ["", "days × meters", "gain", "undercut", "below a fifth of what came"]
    yield Figures("The cautious power from the meter alone", headings, rows)


def worth(skies: Path) -> Iterator[Figures]:
    hours, sky = measured_hours(skies.parent / "shadows"), skies / "pi-wide-10s"
    measured = measured_spells(hours, CAMERAS["plain lens"], RAMP_LIMIT_PER_MIN)
    timing, logger = Timing(begin="13:00", end="14:57"), Logger(sky / "reference.csv")
    real = recorded_spells(open_trial(sky, None, timing, logger))
    plants = {str(name): each for name, each in measured.items()}
    plants["real sky"] = PlantSpells(real, real)

    backup, generators, batteries, ramps = Backup(), {}, {}, {}
    for name, spells in plants.items():
        minutes = sum(len(spell.available) for spell in spells.free) / 60
        plant = f"{name}, {minutes:.0f} minutes"
        generators[plant] = generator_table(compare_generators(spells.free, backup), backup)
        batteries[plant] = battery_table(compare_batteries(spells.free))
        ramps[plant] = ramp_table(compare_ramps(spells.curtailed), RAMP_LIMIT_PER_MIN, minutes)
    yield _stacked(generators)
    yield _stacked(batteries)
    yield replace(_stacked(ramps), title=f"A ramp limit of {RAMP_LIMIT_PER_MIN:.0%} a minute")


def year(_skies: Path) -> Iterator[Figures]:
    by_roof = []
    for roof in ROOFS.values():
        with TemporaryDirectory(prefix="sunahead-year-") as folder:
            by_roof.append(goals(play_year(roof, WHOLE, 0, Path(folder))))
    rows = [
        [roofs[0].name, *(each.measured for each in roofs)] for roofs in zip(*by_roof, strict=True)
    ]
    yield Figures("A simulated year", ["What the command checks", *ROOFS], rows)


def _stacked(tables: Mapping[str, Figures]) -> Figures:
    rows = [row for name, each in tables.items() for row in ([f"**{name}**"], *each.rows)]
    return replace(next(iter(tables.values())), rows=rows)
