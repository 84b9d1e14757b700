"""How the daemon spends its time, and where it keeps its learned state and its history."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from sunahead.config.section import Section


class DaemonSettings(Section):
    budget_s: float | None = Field(
        default=None,
        gt=0,
        le=120,
        description="The time allowed for one frame. If empty, it is half of camera.interval_s",
    )
    state_dir: Path | None = Field(
        default=None,
        description="Where learned state and the history are kept. If empty, a live camera under "
        "systemd uses /var/lib/sunahead. Otherwise nothing is saved",
    )
    save_every_s: float = Field(
        default=1800, ge=0.01, le=86_400, description="Time between saves of learned state"
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="Messages of this level and above are logged"
    )


class HistorySettings(Section):
    enabled: bool = Field(
        default=True, description="Keep a row a minute, and every shading and warning"
    )
    quota_mb: float = Field(
        default=100,
        ge=1,
        le=10_000,
        description="The most disk space to use. The oldest days are deleted to make room",
    )
