"""A timeline of faults, with what the registers must say about each."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import yaml
from pydantic import BeforeValidator, Field, ValidationError

from sunahead.config.section import Section
from sunahead.config.syntax import refuse_deep_nesting
from sunahead.errors import UserError
from sunahead.files.textfile import read_text
from sunahead.status import Flag, Status

BUILT_IN = Path(__file__).with_name("scenarios")

Fault: TypeAlias = Literal[
    "stall",
    "disconnect",
    "freeze",
    "freeze-with-clock",
    "loop",
    "card",
    "empty",
    "cut-off",
    "garbage",
    "oversized",
    "smear",
    "blank",
    "black",
]


def _by_name(members: dict[str, Any]) -> BeforeValidator:
    def read(value: object) -> list[Any]:
        names = value if isinstance(value, list | tuple) else [value]
        if unknown := [name for name in names if str(name).upper() not in members]:
            raise ValueError(f"{unknown[0]} is not one of {', '.join(members).lower()}")
        return [members[str(name).upper()] for name in names]

    return BeforeValidator(read)


Statuses = Annotated[tuple[Status, ...], _by_name(dict(Status.__members__))]
Flags = Annotated[tuple[Flag, ...], _by_name(dict(Flag.__members__))]


class Step(Section):
    frames: int = Field(ge=1)
    fault: Fault | None = None
    every: int = Field(default=1, ge=1)
    """The fault strikes one frame in this many."""
    expect: Statuses = ()
    """The status as the step ends."""
    flags: Flags = ()
    """Set as the step ends."""
    within: int = Field(default=0, ge=0)
    """The step may run on to this many frames to meet `expect` and `flags`."""
    never: Statuses = ()

    def __str__(self) -> str:
        fault = self.fault or "good pictures"
        return fault if self.every == 1 else f"{fault}, 1 in {self.every}"


class Scenario(Section):
    version: Literal[1]
    about: str = ""
    keep_up: bool = False
    """Also fail on lost frames, missed deadlines and long latency."""
    steps: tuple[Step, ...] = Field(min_length=1)


def find_scenarios(name: str) -> dict[str, Scenario]:
    """`name` is a file, one of the built-in scenarios, or "all" of those."""
    built_in = {path.stem: path for path in sorted(BUILT_IN.glob("*.yaml"))}
    if name == "all":
        return {stem: load_scenario(path) for stem, path in built_in.items()}
    path = Path(name) if Path(name).is_file() else built_in.get(name)
    if path is None:
        raise UserError(f"{name} is neither a file nor one of: all, {', '.join(built_in)}.")
    return {path.stem: load_scenario(path)}


def load_scenario(path: Path) -> Scenario:
    text = read_text(path).expandtabs(4)
    refuse_deep_nesting(text, path)
    try:
        return Scenario.model_validate(yaml.safe_load(text))
    except yaml.YAMLError as error:
        raise UserError(f"{path} is not YAML: {' '.join(str(error).split())}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = " ".join(str(at + 1 if isinstance(at, int) else at) for at in first["loc"])
        place = place.replace("steps ", "step ") or "the file"
        problem = first["msg"].removeprefix("Value error, ")
        raise UserError(f"{path}: {place}: {problem}. docs/formats.md has the format.") from None
