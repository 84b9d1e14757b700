"""The `sunahead` command."""

import io
import sys
from typing import Annotated, NoReturn

import typer

from sunahead import __version__
from sunahead.errors import UserError
from sunahead.files.redact import redact
from sunahead.maths.threads import forbid_thread_pools


def main() -> None:
    forbid_thread_pools()
    run_app(build_app(), "sunahead")


def build_app() -> typer.Typer:
    # The commands load numpy, which reads its thread count once, as it loads.
    from sunahead.commands.check import check
    from sunahead.commands.explain import explain
    from sunahead.commands.forecast import forecast
    from sunahead.commands.history import history
    from sunahead.commands.read import read
    from sunahead.commands.rehearse import rehearse
    from sunahead.commands.reset import reset
    from sunahead.commands.run import run

    app = new_app("Ten-minute sunshine forecasts from a sky camera, served over Modbus.")
    for command in (run, check, rehearse, read, forecast, explain, history, reset):
        app.command()(command)
    return app


def new_app(summary: str) -> typer.Typer:
    """An empty command line with -h, --help and --version."""
    app = typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    return app


def run_app(app: typer.Typer, name: str | None = None) -> None:
    """Run a command line. A fault that the user can mend is one line and exit status 2."""
    app.pretty_exceptions_enable = False  # They can print local variables, passwords included.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A serial console may know only ASCII.
    try:
        app(prog_name=name)
    except UserError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))


def _fail(message: str) -> NoReturn:
    print(redact(message), file=sys.stderr)
    sys.exit(2)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sunahead {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass
