"""What the commands for an installed service have in common."""

from pathlib import Path
from typing import Annotated

import typer

SERVICE_CONFIG = Path("/etc/sunahead/sunahead.yaml")
ConfigOption = Annotated[Path, typer.Option("--config", "-c", help="The daemon's YAML file.")]
