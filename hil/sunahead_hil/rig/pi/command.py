"""`sunahead-hil pi`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sunahead.camera.auto_exposure import TARGET_LEVEL
from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead_hil.rig.checks import Check, Verdict
from sunahead_hil.rig.command import ReportFile, conclude
from sunahead_hil.rig.pi.day import day_on_a_pi
from sunahead_hil.rig.pi.metering import USUAL_LEVEL, compare_levels, metering_sky
from sunahead_hil.rig.pi.stack import require_picamera2
from sunahead_hil.terminal import Figures, check_outputs, say, with_progress

_LEVELS = range(20, 231)


def pi(
    reloads: Annotated[
        int, typer.Option(min=0, max=1000, help="Reloads during the day; 0 leaves the day out.")
    ] = 50,
    skies: Annotated[
        int, typer.Option(min=0, max=1000, help="Skies to compare exposures on; 0 for none.")
    ] = 8,
    level: Annotated[
        list[int] | None, typer.Option(help="Also try metering for this grey level. Repeatable.")
    ] = None,
    report: ReportFile = Path("pi-report.json"),
) -> None:
    """Run the daemon through a day on a simulated Pi camera, and measure its exposure control."""
    use_one_thread()
    if not (reloads or skies):
        raise UserError("There is nothing to run. Give --reloads or --skies a number above 0.")
    if any(each not in _LEVELS for each in level or ()):
        raise UserError(f"--level must be from {_LEVELS[0]} to {_LEVELS[-1]}.")
    check_outputs([report], [])
    verdicts = [_day(reloads)] if reloads else []
    if skies:
        verdicts.append(_metering(skies, level or ()))
    conclude(verdicts, report, {"reloads": reloads, "skies": skies})


def _day(reloads: int) -> Verdict:
    require_picamera2()
    say(f"Playing dawn, clouds, {reloads} reloads, an unplugged camera and dusk.")
    with day_on_a_pi() as day:
        day.dawn()
        day.clouds()
        day.reloads(reloads)
        day.unplugging()
        day.dusk()
        return day.verdict()


def _metering(skies: int, more_levels: Sequence[int]) -> Verdict:
    levels = sorted({TARGET_LEVEL, USUAL_LEVEL, *more_levels})
    seeds = with_progress(range(skies), "Comparing exposures")
    results = compare_levels(map(metering_sky, seeds), levels)
    ours, usual = (results[levels.index(each)] for each in (TARGET_LEVEL, USUAL_LEVEL))
    checks = [
        Check("error, in % of that at the usual level", 100 * ours.rmse / usual.rmse, 99.9),
        Check(
            "clipped pixels, in % of the same", 100 * ours.clipped_share / usual.clipped_share, 50
        ),
    ]
    rows = [(str(r.target_level), f"{r.rmse:.3f}", f"{r.clipped_share:.2%}") for r in results]
    note = f"On {skies} simulated skies. sunahead meters for {TARGET_LEVEL}."
    table = Figures("Exposure", ("grey level", "RMSE at 10–60 s", "clipped"), rows, note)
    details: dict[str, object] = {"levels": [asdict(result) for result in results]}
    return Verdict("metering", checks, {}, (), details, [table])
