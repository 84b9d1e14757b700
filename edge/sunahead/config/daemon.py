"""How the daemon spends its time and where it keeps what it learns."""

from pathlib import Path

from pydantic import Field

from sunahead.config.section import Section


class DaemonSettings(Section):
    budget_s: float | None = Field(
        default=None, gt=0, le=120, description="Time allowed a frame; half the interval if empty"
    )
    state_dir: Path | None = Field(default=None, description="Where learned state is kept")
