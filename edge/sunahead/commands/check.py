"""`sunahead check`: is this config good, and what does it come to?"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
import yaml

from sunahead.commands.options import SERVICE_CONFIG, ConfigOption
from sunahead.config import Config
from sunahead.config.loader import Check, load_config
from sunahead.errors import UserError
from sunahead.files.redact import redact_value


def check(
    config: ConfigOption = SERVICE_CONFIG,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only faults.")] = False,
    poll: Annotated[
        bool,
        typer.Option("--poll", help="Read the reference once, and compare it with a clear sky."),
    ] = False,
    live: Annotated[
        bool,
        typer.Option("--live", help="Try every configured part, and exit with 1 if one fails."),
    ] = False,
) -> None:
    """Validate a config and print the effective settings. Exits with 2 on a fault."""
    if live:
        from sunahead.commands.live import try_every_part

        is_sound = try_every_part(load_checked(config), config, time.time, quiet=quiet)
        raise typer.Exit(0 if is_sound else 1)
    settings = load_checked(config, _state_folder_faults)
    if poll:
        from sunahead.commands.live.meter import show_reading

        show_reading(settings, time.time)
    elif not quiet:
        shown = _without_passwords(settings.model_dump(mode="json"))
        print(yaml.safe_dump(shown, sort_keys=False, width=1000), end="")


def load_checked(path: Path, *more_checks: Check) -> Config:
    """Load a config for the daemon, and make sure of the files that it names."""
    return load_config(path, _source_faults, sky_faults, _certificate_faults, *more_checks)


def sky_faults(config: Config) -> Iterator[tuple[str, str]]:
    """In the files that the pipeline reads. Each reader is imported only if its file is named."""
    if config.sky.mask:
        from sunahead.pictures.mask_file import load_mask

        yield from _file_faults("sky.mask", config.sky.mask, load_mask)
    if config.sky.weights:
        from sunahead.sun.network import Network

        yield from _file_faults("sky.weights", config.sky.weights, Network.load)


def _file_faults(key: str, path: Path, load: Callable[[Path], object]) -> Iterator[tuple[str, str]]:
    try:
        load(path)
    except UserError as error:
        yield key, f"{key}: {error}"


def _source_faults(config: Config) -> Iterator[tuple[str, str]]:
    from sunahead.camera.sources import source_fault

    if fault := source_fault(config.camera):
        yield "camera.source", f"camera.source: {fault}"


def _certificate_faults(config: Config) -> Iterator[tuple[str, str]]:
    for broker in (config.mqtt, config.reference.broker if config.reference else None):
        if broker and broker.ca_file and not broker.ca_file.is_file():
            key = f"{broker.key}.ca_file"
            yield key, f"{key}: {broker.ca_file} is not a file. Check the path."
            return  # The reference's broker may be the same one.


def _state_folder_faults(config: Config) -> Iterator[tuple[str, str]]:
    """The daemon starts all the same, since a worn-out SD card must not end the forecasts."""
    from sunahead.daemon.state_folder import state_folder, write_fault

    folder = state_folder(config)
    if fault := folder and write_fault(folder):
        cure = "Give the daemon's user a folder that it may write to, and check as that user."
        yield "daemon.state_dir", f"daemon.state_dir: {fault} {cure}"


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_passwords(inner) for key, inner in value.items()}
    return redact_value(value) if isinstance(value, str) else value
