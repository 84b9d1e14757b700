"""How a picture is read."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from sunahead.config.section import Section
from sunahead.report import Point


class SkySettings(Section):
    lens: Literal["auto", "plain", "fisheye"] = Field(
        default="auto", description="auto looks for a fisheye's circle"
    )
    horizon_radius: float | None = Field(
        default=None,
        ge=0.1,
        le=2,
        description="A fisheye's horizon circle, in picture widths; found by itself if empty",
    )
    zenith_x: float = Field(
        default=0.5, ge=0.1, le=0.9, description="That circle's centre: 0 is left, 1 is right"
    )
    zenith_y: float = Field(
        default=0.5, ge=0.1, le=0.9, description="That circle's centre: 0 is top, 1 is bottom"
    )
    mask: Path | None = Field(
        default=None, description="A picture of the view: white is sky, black is ignored"
    )
    weights: Path | None = Field(
        default=None, description="Your own weights for the network, from `sunahead-hil train`"
    )
    sun_x: float | None = Field(
        default=None, ge=0, le=1, description="Where a shadow band hides the sun: 0 is left"
    )
    sun_y: float | None = Field(
        default=None, ge=0, le=1, description="Where a shadow band hides the sun: 0 is top"
    )

    @property
    def sun(self) -> Point | None:
        return None if self.sun_x is None or self.sun_y is None else (self.sun_x, self.sun_y)

    @model_validator(mode="after")
    def _sun_is_whole(self) -> Self:
        if (self.sun_x is None) != (self.sun_y is None):
            raise ValueError("needs both sun_x and sun_y, or neither")
        return self
