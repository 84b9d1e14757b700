"""`sunahead-hil train`: make the weights of the network that reads the sun."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sunahead.commands import offline
from sunahead.errors import UserError
from sunahead.files.atomic import replacing
from sunahead.maths.threads import use_one_thread
from sunahead.sun.network import Network
from sunahead_hil.commands import options
from sunahead_hil.terminal import check_outputs, say, with_progress
from sunahead_hil.training.examples import Examples
from sunahead_hil.training.recorded import dated_examples
from sunahead_hil.trial import Logger, Timing, open_trial

_FOLDS = 5


def train(
    recordings: Annotated[list[Path], typer.Argument(help="Videos or folders of pictures.")],
    out: Annotated[Path, typer.Option(help="The file of weights to write, such as my-site.npz.")],
    references: Annotated[
        list[Path] | None,
        typer.Option(
            "--reference",
            "-r",
            help="A CSV of CSI, DNI or GHI for each recording, in order. The default is the "
            "reference.csv in its folder, or else what the recorder kept.",
        ),
    ] = None,
    config: options.ConfigFile = None,
    unseen: Annotated[
        Path | None,
        typer.Option(help="Also fill this folder with weights that did not see each day."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    effort: Annotated[
        float, typer.Option(min=0.001, max=10, help="Scales the time that training takes.")
    ] = 1.0,
    zone: offline.ZoneOption = None,
    reference_zone: options.ReferenceZone = None,
    column: options.ColumnName = None,
    dates: options.Dates = None,
) -> None:
    """Train on simulated cameras and on these recordings. Name the result in sky.weights."""
    if references and len(references) != len(recordings):
        raise UserError("Give --reference once for each recording, in the same order.")
    logs: Sequence[Path | None] = references or [_reference_in(each) for each in recordings]
    check_outputs([out], [*recordings, *logs, config])
    if unseen and not unseen.is_dir():
        raise UserError(f"{unseen} is not a folder. Make it first.")
    if not find_spec("torch"):
        raise UserError("Training needs PyTorch. Install it with: pip install '.[train]'")
    from sunahead_hil.training.recipe import Recipe

    use_one_thread()
    trials = [
        (
            open_trial(each, config, Timing(zone=zone), Logger(log, column, dates, reference_zone)),
            log,
        )
        for each, log in zip(recordings, logs, strict=True)
    ]
    dated = [pair for trial, log in trials for pair in dated_examples(trial, log)]
    days = np.array([day for day, _ in dated])
    real = Examples.of([example for _, example in dated])
    known_days = np.unique(days)
    if unseen and len(known_days) < 2:
        raise UserError("--unseen needs recordings of two days or more.")
    say(f"{len(real)} examples from {len(known_days)} days.")

    recipe = Recipe(seed, effort, with_progress)
    _write(recipe.network(real), out)
    if unseen:
        for fold in range(min(_FOLDS, len(known_days))):
            left_out = known_days[fold::_FOLDS]
            network = recipe.network(real.where(~np.isin(days, left_out)))
            for day in left_out:
                _write(network, unseen / f"{day}.npz")


def _reference_in(recording: Path) -> Path | None:
    path = recording / "reference.csv"
    return path if path.is_file() else None


def _write(network: Network, path: Path) -> None:
    with replacing(path) as file:
        network.save(file)
    say(f"Wrote {path}.")
