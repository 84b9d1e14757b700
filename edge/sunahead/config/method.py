"""How a picture is read and a forecast made."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from sunahead.config.section import Section
from sunahead.report import Method


class SkySettings(Section):
    lens: Literal["auto", "plain", "fisheye"] = Field(
        default="auto", description="auto looks for a fisheye's circle"
    )
    mask: Path | None = Field(
        default=None, description="A picture of the view: white is sky, black is ignored"
    )


class ForecastSettings(Section):
    method: Method = Field(default="blend", description="The forecaster")
    warning_window_s: int = Field(
        default=120, ge=10, le=600, description="How far ahead registers 10, 11, 12 and 15 look"
    )
