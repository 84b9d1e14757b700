"""What the bench's commands share on the terminal and in the files that they write."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table

from sunahead import __version__
from sunahead.errors import UserError
from sunahead.files.atomic import replacing

JSON_VERSION = 1
_LONG_JOB = 300  # items

Item = TypeVar("Item")


@dataclass(frozen=True)
class Figures:
    """A table whose first column names its rows."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def show(figures: Figures) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(figures.headings):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    for row in figures.rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False)
    console.print(f"\n{figures.title}", style="bold")
    console.print(table)
    if figures.note:
        console.print(figures.note, style="dim")


def number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"


def say(text: str) -> None:
    print(text, file=sys.stderr)


def with_progress(items: Iterable[Item], doing: str, total: int | None = None) -> Iterable[Item]:
    """A bar on a terminal. A log of a long job gets a line for each tenth instead."""
    console = Console(stderr=True)
    total = len(items) if total is None and isinstance(items, Sized) else total
    if console.is_terminal:
        return track(items, doing, total, console=console, transient=True)
    return _with_lines(items, doing, total) if total and total >= _LONG_JOB else items


def _with_lines(items: Iterable[Item], doing: str, total: int) -> Iterator[Item]:
    for done, item in enumerate(items, start=1):
        yield item
        if done <= total and (tenths := 10 * done // total) > 10 * (done - 1) // total:
            say(f"{doing}: {10 * tenths}%")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse now what would otherwise fail, or destroy an input, after a long run."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise UserError(f"{path} is an input, or is named twice. Give another name.")
        if path.exists() and not path.is_file():
            raise UserError(f"{path} is not a plain file. Give a file's name.")
        if not path.resolve().parent.is_dir():
            raise UserError(f"The folder of {path} does not exist. Make it first.")
        taken.add(path.resolve())


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))
    say(f"Wrote {path}.")


def write_json(path: Path, content: dict[str, object]) -> None:
    """NaN, which JSON lacks, becomes null."""
    text = json.dumps({"version": JSON_VERSION, "sunahead": __version__, **content})
    plain = json.loads(text, parse_constant=lambda _: None, parse_float=_rounded)
    write_text(path, json.dumps(plain, indent=1) + "\n")


def _rounded(text: str) -> float:
    return round(float(text), 6)
