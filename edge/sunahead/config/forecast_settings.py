"""How a forecast is made."""

from typing import Self

from pydantic import Field, model_validator

from sunahead.config.section import Section
from sunahead.report import Method


class ForecastSettings(Section):
    method: Method = Field(
        default="blend",
        description="How clouds are forecast. The other methods are mainly for comparison",
    )
    dmd_order: int = Field(
        default=3, ge=1, le=8, description="The modes in each cloud's DMD, which is the paper's r"
    )
    dmd_window: int = Field(
        default=8,
        ge=3,
        le=16,
        description="The cloud maps that DMD is fitted to, which is the paper's M_m. It must be at "
        "least `dmd_order` + 2",
    )
    warning_window_s: int = Field(
        default=120,
        ge=10,
        le=600,
        description="How far ahead the warning looks, and registers 10 to 12 and 35 to 38",
    )
    warning_chance: float = Field(
        default=0.4,
        ge=0.05,
        le=0.95,
        description="The chance of shade within the window at which the warning turns on",
    )
    warning_below_kw: float | None = Field(
        default=None,
        gt=0,
        le=2_000_000,
        description="If set, the warning is about the plant's power falling below this, in place "
        "of shade. It needs a plant",
    )
    warning_hold_s: int = Field(
        default=0, ge=0, le=3600, description="The least time for which a warning stays on"
    )

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.dmd_window < self.dmd_order + 2:
            raise ValueError(
                f"forecast.dmd_window is {self.dmd_window}, which is too short for a dmd_order of "
                f"{self.dmd_order}. Make the window at least {self.dmd_order + 2}, or the order "
                f"at most {self.dmd_window - 2}"
            )
        return self
