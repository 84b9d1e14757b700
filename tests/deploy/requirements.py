"""Print what building and running sunahead needs from pip, one requirement a line."""

import tomllib
from pathlib import Path

with Path(__file__).resolve().parents[2].joinpath("pyproject.toml").open("rb") as file:
    project = tomllib.load(file)
print(*project["project"]["dependencies"], *project["build-system"]["requires"], sep="\n")
