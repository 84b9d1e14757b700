"""Where the camera stands and what plant it serves."""

from pydantic import Field

from sunahead.config.section import Section


class SiteSettings(Section):
    latitude: float = Field(ge=-90, le=90, description="Degrees north; south is negative")
    longitude: float = Field(ge=-180, le=180, description="Degrees east; west is negative")


class PlantSettings(Section):
    kwp: float = Field(gt=0, le=2_000_000, description="DC rating of the panels in kW")
    tilt_deg: float = Field(default=20, ge=0, le=90, description="0 is flat, 90 is upright")
    azimuth_deg: float | None = Field(
        default=None,
        ge=0,
        le=360,
        description="Where the panels face: 90 is east, 180 south; the equator if empty",
    )
    ac_limit_kw: float | None = Field(
        default=None, gt=0, le=2_000_000, description="The most the inverter gives; kwp if empty"
    )
