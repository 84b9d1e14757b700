"""How a forecast is made."""

from pydantic import Field

from sunahead.config.section import Section
from sunahead.report import Method


class ForecastSettings(Section):
    method: Method = Field(default="blend", description="The forecaster")
    warning_window_s: int = Field(
        default=120, ge=10, le=600, description="How far ahead registers 10, 11, 12 and 15 look"
    )
