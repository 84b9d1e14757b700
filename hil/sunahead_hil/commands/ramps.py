"""`sunahead-hil ramps`: what the forecast is worth to a ramp limit, a battery and a generator."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from sunahead.commands import offline
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead.recordings.zones import parse_zone
from sunahead_hil.commands import options
from sunahead_hil.commands.control import RampPercent
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN
from sunahead_hil.scoring.scores import follow_sky
from sunahead_hil.shadows.hours import CAMERAS, measured_hours
from sunahead_hil.simulator import cumulus_sky
from sunahead_hil.terminal import (
    Figures,
    check_outputs,
    show,
    with_progress,
    write_json,
    write_text,
)
from sunahead_hil.trial import Logger, Timing, open_trial
from sunahead_hil.worth.appraisal import Prices, appraise
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.generator_study import Backup, compare_generators
from sunahead_hil.worth.log_page import log_page
from sunahead_hil.worth.log_report import ESTIMATE_NOTE, LogReport
from sunahead_hil.worth.measured import measured_spells, recorded_spells
from sunahead_hil.worth.plant_log import read_plant_log
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.spells import Spell, sunlight_spells
from sunahead_hil.worth.tables import battery_table, generator_table, ramp_table

_FIRST_SEED = 100
_WARM_UP_S = 600
_JUDGED_S = 3600
_INTERVAL_S = 4
_CAMERA_COST = 100.0


def _log_option(name: str, metavar: str, text: str, least: float = 0) -> Any:
    return typer.Option(
        name,
        min=least,
        metavar=metavar,
        callback=options.refuse_non_finite,
        help=text,
        rich_help_panel="A log alone",
    )


def ramps(
    source: Annotated[
        Path | None, typer.Argument(help="A video or a folder of pictures. A log needs none.")
    ] = None,
    reference: options.ReferenceFile = None,
    skies: Annotated[int, typer.Option(min=1, max=100, help="Simulated skies, an hour each.")] = 6,
    shadows: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Study the measured hours in this folder instead."),
    ] = None,
    fisheye: Annotated[
        bool, typer.Option("--fisheye", help="Draw the measured hours through a fisheye.")
    ] = False,
    config: options.ConfigFile = None,
    json: options.JsonFile = None,
    begin: offline.FromOption = None,
    end: offline.ToOption = None,
    interval: offline.IntervalOption = None,
    start: offline.StartOption = None,
    zone: offline.ZoneOption = None,
    reference_zone: options.ReferenceZone = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            help="The column or sensor to read, as NAME or power=NAME. Repeat it to sum several.",
            rich_help_panel="Reference",
        ),
    ] = None,
    dates: options.Dates = None,
    ramp_percent: RampPercent = 100 * RAMP_LIMIT_PER_MIN,
    load_percent: Annotated[
        float,
        typer.Option(
            "--load",
            min=1,
            max=100,
            metavar="PERCENT",
            callback=options.refuse_non_finite,
            help="The load that the generator backs up, in percent of the plant's full power.",
        ),
    ] = 100 * Backup.load,
    start_up_s: Annotated[
        int,
        typer.Option(
            "--start-up", min=0, max=600, metavar="S", help="The generator's start-up time."
        ),
    ] = Backup.start_up_s,
    html: Annotated[
        Path | None, typer.Option(help="Write a page with charts.", rich_help_panel="A log alone")
    ] = None,
    full_kw: Annotated[
        float | None, _log_option("--full-power", "KW", "The plant's; else the log's peak.", 0.001)
    ] = None,
    fuel_price: Annotated[
        float | None, _log_option("--fuel-price", "PRICE", "Of running the generator for an hour.")
    ] = None,
    unserved_price: Annotated[
        float | None, _log_option("--unserved-price", "PRICE", "Of a kWh that the load lacks.")
    ] = None,
    camera_cost: Annotated[
        float, _log_option("--camera-cost", "PRICE", "Of owning a camera for a year.")
    ] = _CAMERA_COST,
) -> None:
    """Show what a forecast is worth to a ramp limit, a battery and a generator.

    With --reference and no recording, say from that log alone whether a camera would pay.
    """
    use_one_thread()
    timing, columns = Timing(interval, start, zone, begin, end), columns or []
    logger = Logger(reference, columns[0] if columns else None, dates, reference_zone)
    check_outputs([json, html], [source, reference, config])
    limit_per_min, backup = ramp_percent / 100, Backup(load_percent / 100, start_up_s)
    prices = _prices(fuel_price, unserved_price, camera_cost)
    content: dict[str, Any]
    if reference and not (source or shadows or fisheye):
        if timing != Timing(zone=zone):
            raise UserError("Those times describe a recording. A log alone is read whole.")
        settings = load_config(config) if config else Config()
        shown_zone = parse_zone(zone) if zone else settings.zone
        log_zone = parse_zone(reference_zone) if reference_zone else None
        full_w = full_kw and 1000 * full_kw
        log = read_plant_log(
            reference, columns, dates, log_zone, shown_zone, settings.plant, full_w
        )
        content = _report_log(LogReport(appraise(log, backup, limit_per_min, prices)), html)
    elif html or prices or full_kw or len(columns) > 1:
        raise UserError("Those options are for a log alone. Give --reference, and no recording.")
    elif not source and (config or timing != Timing() or logger != Logger()):
        raise UserError("Those options describe a recording. Give its path too.")
    elif (source and shadows) or (fisheye and not shadows):
        raise UserError("Give a recording or --shadows. Only --shadows takes --fisheye.")
    elif shadows:
        content = {"plants": _report_measured(shadows, fisheye, limit_per_min, backup)}
    elif source:
        found = recorded_spells(open_trial(source, config, timing, logger, accept_power=True))
        content = _report(found, limit_per_min, backup)
    else:
        content = _report(_simulated(skies), limit_per_min, backup)
    if json:
        write_json(json, content)


def _prices(fuel: float | None, unserved: float | None, camera: float) -> Prices | None:
    if fuel is None and unserved is None:
        return None
    if fuel is None or unserved is None:
        raise UserError("Money needs both prices. Give --fuel-price and --unserved-price.")
    return Prices(fuel, unserved, camera)


def _report_log(report: LogReport, html: Path | None) -> dict[str, Any]:
    print(report.source(), report.drop_summary(), sep="\n")
    for table in report.drop_tables() if report.drops else ():
        show(table)
    show(report.not_cloud_table())
    headings = ["best with no camera", "camera (estimate)", "perfect forecast"]
    for case in report.use_cases():
        show(Figures(case.title, headings, [case.cells()], f"{case.measure}."))
    print(f"\n{ESTIMATE_NOTE}\n", *report.doubts(), sep="\n")
    print(f"\n{report.verdict()} {report.reason()}")
    if html:
        write_text(html, log_page(report))
    return report.as_json()


def _report(
    found: list[Spell], limit_per_min: float, backup: Backup, curtailed: list[Spell] | None = None
) -> dict[str, Any]:
    """Shows the tables, and gives their figures. The ramp rule gets `curtailed` if it is given."""
    if not found:
        raise UserError("The frames and the reference share less than a minute. Give more.")
    minutes = sum(len(spell.available) for spell in found) / 60
    outcomes = compare_ramps(curtailed or found, limit_per_min)
    sizings = compare_batteries(found, limit_per_min)
    comparisons = compare_generators(found, backup)
    show(ramp_table(outcomes, limit_per_min, minutes))
    show(battery_table(sizings))
    show(generator_table(comparisons, backup))
    rules = {name: asdict(comparison) for name, comparison in comparisons.items()}
    return {
        "minutes": minutes,
        "ramp_limit_per_min": limit_per_min,
        "controllers": {name: asdict(outcome) for name, outcome in outcomes.items()},
        "battery": {name: asdict(sizing) for name, sizing in sizings.items()},
        "generator": asdict(backup) | {"rules": rules},
    }


def _report_measured(
    folder: Path, fisheye: bool, limit_per_min: float, backup: Backup
) -> dict[str, Any]:
    hours = with_progress(measured_hours(folder), "Forecasting")
    spells = measured_spells(hours, CAMERAS["fisheye" if fisheye else "plain lens"], limit_per_min)
    print("The power is measured. The pictures are drawn from the same measurements.")
    figures: dict[str, Any] = {}
    for name, each in spells.items():
        print(f"\n== {name.capitalize()} ==")
        figures[name] = _report(each.free, limit_per_min, backup, each.curtailed)
    return figures


def _simulated(skies: int) -> list[Spell]:
    found = []
    for seed in with_progress(range(_FIRST_SEED, _FIRST_SEED + skies), "Forecasting"):
        sky = cumulus_sky(seed)
        found += sunlight_spells(*follow_sky(sky, _WARM_UP_S + _JUDGED_S, _INTERVAL_S, _WARM_UP_S))
    return found
