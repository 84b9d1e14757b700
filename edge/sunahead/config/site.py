"""Where the camera stands and what plant it serves."""

from pydantic import Field

from sunahead.config.section import Section


class SiteSettings(Section):
    latitude: float = Field(ge=-90, le=90, description="Degrees north")
    longitude: float = Field(ge=-180, le=180, description="Degrees east")


class PlantSettings(Section):
    kwp: float = Field(gt=0, description="DC rating in kW")
