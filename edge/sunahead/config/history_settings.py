"""The record of what was forecast and what came."""

from pydantic import Field

from sunahead.config.section import Section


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
