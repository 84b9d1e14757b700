"""Where the camera stands and what plant it serves."""

import difflib
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from sunahead.config.section import Section


class SiteSettings(Section):
    latitude: float = Field(ge=-90, le=90, description="Degrees north; south is negative")
    longitude: float = Field(ge=-180, le=180, description="Degrees east; west is negative")
    name: str | None = Field(
        default=None, max_length=80, description="The page's title. If empty, it is the host name"
    )
    timezone: str | None = Field(
        default=None,
        description="The zone of the page and the history, such as Europe/Berlin. If empty, it is "
        "the system's",
    )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, given: str | None) -> str | None:
        if given is None:
            return None
        known = {name.lower(): name for name in available_timezones()}
        wanted = given.strip().lower().replace(" ", "_")
        if wanted in known:
            return known[wanted]
        cities = sorted(name for name in known if name.endswith(f"/{wanted}"))
        guesses = cities or difflib.get_close_matches(wanted, known, n=1, cutoff=0.8)
        example = known[guesses[0]] if guesses else "Europe/Berlin"
        raise ValueError(f"must be a name from `timedatectl list-timezones`, such as {example}")


class PlantSettings(Section):
    kwp: float = Field(gt=0, le=2_000_000, description="DC rating of the panels in kW")
    tilt_deg: float = Field(
        default=20, ge=0, le=90, description="The panels' tilt: 0 is flat and 90 is upright"
    )
    azimuth_deg: float | None = Field(
        default=None,
        ge=0,
        le=360,
        description="Where the panels face: 90 is east and 180 south. If empty, toward the equator",
    )
    ac_limit_kw: float | None = Field(
        default=None,
        gt=0,
        le=2_000_000,
        description="The most power that the inverter gives. If empty, it equals kwp",
    )
