"""`sunahead-hil scorecard`: one table over every public recording and some simulated skies."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead_hil.commands import options
from sunahead_hil.scorecard.table import figures, scorecard_rows
from sunahead_hil.scorecard.watts import WattRows, watt_figures, watt_rows
from sunahead_hil.shadows.hours import CAMERAS
from sunahead_hil.terminal import check_outputs, say, show, write_json


def scorecard(
    skies: Annotated[Path, typer.Argument(help="The folder of public recordings.")],
    weights: Annotated[Path | None, typer.Option(help="Score these weights instead.")] = None,
    unseen: Annotated[
        Path | None, typer.Option(help="The folder that `train --unseen` wrote.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Only rows with this in their name.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, help="Hold only one still in this many.")] = 1,
    shadows: Annotated[
        Path | None,
        typer.Option(help="The folder of measured shadows. By default, shadows beside SKIES."),
    ] = None,
    json: options.JsonFile = None,
) -> None:
    """Measure how well the sun is seen on every camera, and the watts against measured plants."""
    if not (skies / "fisheye-measured" / "reference.csv").is_file():
        raise UserError(f"{skies} does not hold the recordings. See docs/architecture.md.")
    check_outputs([json], [weights])
    use_one_thread()

    def is_wanted(name: str) -> bool:
        return not only or any(text in name for text in only)

    rows = {}
    for name, measure in scorecard_rows(skies, weights, unseen, every).items():
        if is_wanted(name):
            say(f"Scoring {name}.")
            rows[name] = measure()
    lenses = [lens for lens in CAMERAS if is_wanted(f"watts: {lens}")]
    watts = _watts(shadows or skies.parent / "shadows", lenses, weights)
    if not rows and not watts:
        raise UserError("No row's name holds the text of --only. Leave it out to see them all.")
    if rows:
        show(figures(rows))
    if watts:
        show(watt_figures(watts))
    if json:
        hours = {name: {h: asdict(row[h]) for h in row} for name, row in watts.items()}
        write_json(
            json, {"rows": {name: asdict(row) for name, row in rows.items()}, "watts": hours}
        )


def _watts(shadows: Path, lenses: list[str], weights: Path | None) -> WattRows:
    if lenses and not shadows.is_dir():
        say(f"The watts are left out: there is no folder {shadows}. Name it with --shadows.")
        return {}
    return {name: row for lens in lenses for name, row in watt_rows(shadows, lens, weights).items()}
