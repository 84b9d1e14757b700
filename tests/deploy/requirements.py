"""Print what building and running sunahead needs from pip, one requirement a line."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
print(*project["project"]["dependencies"], *project["build-system"]["requires"], sep="\n")
