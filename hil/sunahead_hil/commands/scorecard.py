"""`sunahead-hil scorecard`: one table over every public recording and some simulated skies."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sunahead.errors import UserError
from sunahead.maths.threads import use_one_thread
from sunahead_hil.commands import options
from sunahead_hil.scorecard.table import figures, scorecard_rows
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
    json: options.JsonFile = None,
) -> None:
    """Measure how well the sun is seen, on every camera that there are pictures from."""
    if not (skies / "fisheye-measured" / "reference.csv").is_file():
        raise UserError(f"{skies} does not hold the recordings. See docs/recordings.md.")
    check_outputs([json], [weights])
    use_one_thread()
    rows = {}
    for name, measure in scorecard_rows(skies, weights, unseen, every).items():
        if not only or any(text in name for text in only):
            say(f"Scoring {name}.")
            rows[name] = measure()
    if not rows:
        raise UserError("No row's name holds the text of --only. Leave it out to see them all.")
    show(figures(rows))
    if json:
        write_json(json, {"rows": {name: asdict(row) for name, row in rows.items()}})
