"""What the commands that run a recording through the pipeline have in common."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunahead.commands.check import sky_faults
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError
from sunahead.report import Method

if TYPE_CHECKING:
    from sunahead.recordings.recording import Entry


def _time_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Times")


SourceArgument = Annotated[Path, typer.Argument(help="A video, or a folder of pictures.")]
SettingsOption = Annotated[
    Path | None, typer.Option("--config", "-c", help="Settings: sky, forecast, site, plant.")
]
MethodOption = Annotated[
    Method | None, typer.Option(case_sensitive=False, help="The forecaster; blend by default.")
]
IntervalOption = Annotated[
    float | None,
    _time_option("--interval", "S", "Seconds between frames; overrules the recording's times."),
]
FromOption = Annotated[str | None, _time_option("--from", "TIME", "Begin here, such as 13:00.")]
ToOption = Annotated[str | None, _time_option("--to", "TIME", "End here.")]
StartOption = Annotated[
    str | None, _time_option("--start", "TIME", "The first frame's time, if unknown or wrong.")
]
ZoneOption = Annotated[
    str | None,
    _time_option("--zone", "ZONE", "Of times that state none; site.timezone by default."),
]


def load_settings(config: Path | None, method: Method | None) -> Config:
    settings = load_config(config, sky_faults) if config else Config()
    if method is None:
        return settings
    chosen = settings.forecast.model_copy(update={"method": method})
    return settings.model_copy(update={"forecast": chosen})


def with_progress(entries: Iterable["Entry"], count: int) -> Iterable["Entry"]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    hidden = not console.is_terminal
    return track(
        entries, "Forecasting", count, console=console, refresh_per_second=4, disable=hidden
    )


def protect_inputs(
    inputs: Iterable[Path | None], out: Path | None, option: str, start: str
) -> None:
    """Inside a recording's folder, replace only an earlier output, known by its `start`."""
    if out is None or not out.is_file():
        return
    for path in filter(None, inputs):
        inside = path.resolve() in out.resolve().parents
        if out.samefile(path) or (inside and not _starts_with(out, start.encode())):
            raise UserError(f"{out} is part of the input. Give another name with {option}.")


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def say(text: str) -> None:
    print(text, file=sys.stderr)
