"""The options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sunahead_hil.reference.logger import DateOrder

_REFERENCE = "Reference"

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", help="Settings for sky, forecast and site.")
]
JsonFile = Annotated[Path | None, typer.Option("--json", help="Write the figures as JSON.")]
ReferenceFile = Annotated[
    Path | None,
    typer.Option(
        "--reference",
        "-r",
        help="A CSV of CSI, DNI, GHI or the plant's power.",
        rich_help_panel=_REFERENCE,
    ),
]
ReferenceZone = Annotated[
    str | None,
    typer.Option(help="Of the logger's clock, if not the camera's.", rich_help_panel=_REFERENCE),
]
ColumnName = Annotated[
    str | None,
    typer.Option(
        help="The column or sensor to read, as NAME, ghi=NAME or power=NAME.",
        rich_help_panel=_REFERENCE,
    ),
]
Dates = Annotated[
    DateOrder | None,
    typer.Option(help="How to read 01/02/2026.", case_sensitive=False, rich_help_panel=_REFERENCE),
]


def refuse_non_finite(value: float | None) -> float | None:
    """NaN passes any range check."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("Give a number.")
    return value
