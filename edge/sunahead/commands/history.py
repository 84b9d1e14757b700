"""`sunahead history`: the verdict on what was forecast, or every row of it as a CSV."""

import sys
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.files.atomic import writing

if TYPE_CHECKING:
    from sunahead.history.local_time import Span
    from sunahead.history.reader import HistoryReader

_DATE_HELP = "2026-06, 2026-06-21, 2026-06-21T13:00, today or yesterday."


def history(
    config: Annotated[Path, typer.Option("--config", "-c", help="The daemon's YAML file.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Also write a CSV, with a row a minute.")
    ] = None,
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
    gaps: Annotated[
        bool, typer.Option("--gaps", help="Write a row for each time that was not judged instead.")
    ] = False,
) -> None:
    """Say how good the forecasts were, or export them. The daemon may be running or not."""
    from sunahead.history.export import COLUMNS, TableName, csv_line, rows
    from sunahead.history.local_time import parse_span
    from sunahead.history.reader import read_history

    table: TableName = "events" if events else "gaps" if gaps else "minutes"
    if events and gaps:
        raise UserError("A CSV holds either --events or --gaps. Run the command once for each.")
    if table != "minutes" and not out:
        raise UserError(f"--{table} chooses what the CSV holds. Name that file with --out.")
    settings = load_config(config)
    zone = settings.zone
    span = parse_span(first, last, zone)
    path = _find_history(settings)
    with read_history(path) as reader:
        if out:
            _protect(out, config, path)
            with writing(out) as file:
                file.write(csv_line(COLUMNS[table]))
                file.writelines(map(csv_line, rows(reader, table, span, zone)))
        period, *verdict = _verdict(reader, span, zone)
    if out:  # The CSV may be going to standard output.
        print(f"Wrote {out}, from {period}.", *verdict, sep="\n", file=sys.stderr)
    else:
        print(f"Found {period}.", *verdict, sep="\n")
    if reader.damaged:
        print(f"Warning: {path} is damaged, so some rows may be missing.", file=sys.stderr)


def _verdict(reader: "HistoryReader", span: "Span", zone: tzinfo | None) -> list[str]:
    """What the history covers, and then its sentences."""
    from sunahead.history.local_time import local
    from sunahead.history.verdict import Judgement

    minutes = reader.totals(span).minutes
    first_s, last_s = reader.first_from(span.start_s), reader.last_before(span.end_s)
    if not minutes or first_s is None or last_s is None:
        return ["0 minutes of history"]
    first, last = (f"{local(unix_s, zone):%Y-%m-%d %H:%M}" for unix_s in (first_s, last_s))
    judgement = Judgement.of(reader, span)
    return [
        f"{minutes} minutes of history, {first} to {last}",
        f"{judgement.headline()} {judgement.tally.judged_by()}".rstrip(),
        *judgement.findings(),
    ]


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
