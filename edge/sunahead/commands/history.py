"""`sunahead history`: what was forecast and what came, into a CSV."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunahead.commands.output import writing
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError

_DATE_HELP = "2026-06, 2026-06-21, 2026-06-21T13:00, today or yesterday."


def history(
    config: Annotated[Path, typer.Option("--config", "-c", help="The daemon's YAML file.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV to write.")],
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help=f"Begin here: {_DATE_HELP}")
    ] = None,
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="DATE", help="End here. A day or a month is included whole."),
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="Write a row for each shading and warning instead.")
    ] = False,
) -> None:
    """Export the stored history, a row a minute. The daemon may be running or not."""
    from sunahead.history.events import Event
    from sunahead.history.export import csv_lines
    from sunahead.history.local_time import parse_span
    from sunahead.history.minutes import Minute
    from sunahead.history.reader import read_history
    from sunahead.history.tally import Tally

    settings = load_config(config)
    zone = settings.zone
    span = parse_span(first, last, zone)
    path = _find_history(settings)
    _protect(out, config, path)
    with read_history(path) as reader, writing(out) as file:
        if events:
            file.writelines(csv_lines(Event, reader.events(span), zone))
        else:
            file.writelines(csv_lines(Minute, reader.minutes(span), zone))
        minutes, tally = reader.totals(span).minutes, Tally.of(reader.events(span))
    verdict = f" {tally.sentence()} {tally.judged_by()}" if minutes else ""
    print(f"Wrote {out}, from {minutes} minutes of history.{verdict}".rstrip(), file=sys.stderr)


def _find_history(settings: Config) -> Path:
    """A shell does not know the service's folder as the service does, so that is assumed."""
    from sunahead.daemon.state_folder import SERVICE_FOLDER, state_folder
    from sunahead.history.database import FILE_NAME

    path = (state_folder(settings) or SERVICE_FOLDER) / FILE_NAME
    try:
        path.stat()
    except PermissionError:
        raise UserError(f"You may not read {path}. Run this with sudo.") from None
    except OSError:
        if not settings.history.enabled:
            cure = "Set history.enabled to true."
        elif settings.daemon.state_dir:
            cure = "It appears once the daemon has run for a minute."
        else:
            cure = "Only a live camera under systemd keeps one there. Else set daemon.state_dir."
        raise UserError(f"There is no history at {path}. {cure}") from None
    return path


def _protect(out: Path, config: Path, history: Path) -> None:
    from sunahead.daemon.state_file import FILE_NAME

    for path in (config, history, history.with_name(FILE_NAME)):
        if out.resolve() == path.resolve():
            raise UserError(f"The daemon needs {out}. Give another name with --out.")
