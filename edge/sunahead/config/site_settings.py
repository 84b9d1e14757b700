"""Where the camera stands and what plant it serves."""

import difflib
import math
from typing import Any, ClassVar, Self
from zoneinfo import available_timezones

from pydantic import Field, field_validator, model_validator

from sunahead.config.section import Section

_USUAL_TILT_DEG = 20.0
_KWP_PER_M2 = 0.04
"""Of the ground that a plant covers, with the gaps between its rows."""

# No real plant exceeds these ratios, but a value in W in place of kW does.
_MOST_DC_OVER_AC = 50
_MOST_ARRAY_OVER_ARRAY = 250
_MOST_KWP_PER_M2 = 20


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


class TrackerSettings(Section):
    is_on_when_empty: ClassVar[bool] = True

    max_angle_deg: float = Field(
        default=60, gt=0, le=90, description="How far the rows turn to each side of level"
    )
    gcr: float = Field(
        default=0.35,
        gt=0,
        le=1,
        description="Ground cover ratio: a row's width over the distance from axis to axis",
    )
    backtrack: bool = Field(
        default=True, description="The rows turn back at a low sun, so as not to shade each other"
    )
    axis_azimuth_deg: float = Field(
        default=180, ge=0, le=360, description="Where the axis points: 180 is north to south"
    )


class Panels(Section):
    """The keys of one array, which may also stand directly under `plant`."""

    kwp: float | None = Field(
        default=None, gt=0, le=2_000_000, description="DC rating of the panels in kW"
    )
    tilt_deg: float | None = Field(
        default=None,
        ge=0,
        le=90,
        description=f"The panels' tilt: 0 is flat and 90 is upright. If empty, {_USUAL_TILT_DEG:g}",
    )
    azimuth_deg: float | None = Field(
        default=None,
        ge=0,
        le=360,
        description="Where the panels face: 90 is east and 180 south. If empty, toward the equator",
    )
    tracker: TrackerSettings | None = Field(
        default=None, description="Instead of a tilt and an azimuth: a single-axis tracker"
    )

    @model_validator(mode="before")
    @classmethod
    def _tilt_fixed_panels(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.get("arrays"):
            is_missing = given.get("tilt_deg") is None and given.get("tracker") is None
            return given | {"tilt_deg": _USUAL_TILT_DEG} if is_missing else given
        return given

    @model_validator(mode="after")
    def _is_fixed_or_tracks(self) -> Self:
        if self.tracker and (self.tilt_deg, self.azimuth_deg) != (None, None):
            raise ValueError(
                "has a tracker, which sets the tilt and the azimuth. Remove tilt_deg and "
                "azimuth_deg. The direction of the rows is tracker.axis_azimuth_deg"
            )
        return self


class ArraySettings(Panels):
    kwp: float = Field(gt=0, le=2_000_000, description="DC rating of this array's panels in kW")


class PlantSettings(Panels):
    arrays: tuple[ArraySettings, ...] = Field(
        default=(),
        max_length=32,
        description="For several arrays: an entry for each, which takes the keys above",
    )
    ac_limit_kw: float | None = Field(
        default=None,
        gt=0,
        le=2_000_000,
        description="The most that the inverters give together. If empty, it is the total kwp",
    )
    size_m: float | None = Field(
        default=None,
        gt=0,
        le=20_000,
        description="The side of the ground that the plant covers. If empty, it follows from kwp "
        "at 40 W/m²",
    )
    held_back: bool = Field(
        default=False,
        description="The plant may be held back without the reference saying so, as by an export "
        "limit or a battery on the DC side. While it is, the watts are what it could give",
    )

    @property
    def all_arrays(self) -> tuple[ArraySettings, ...]:
        return self.arrays or (ArraySettings(**self._own_array()),)

    @property
    def total_kwp(self) -> float:
        return self.kwp or sum(array.kwp for array in self.arrays)

    @property
    def limit_w(self) -> float:
        return 1000 * (self.ac_limit_kw or self.total_kwp)

    @property
    def side_m(self) -> float:
        return self.size_m or math.sqrt(self.total_kwp / _KWP_PER_M2)

    @property
    def fingerprint(self) -> tuple[float, ...]:
        """What was learned is saved with these numbers, and holds only while they are the same."""
        arrays = sorted(map(_fingerprint, self.all_arrays))
        return tuple(number for array in arrays for number in array)

    def _own_array(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in Panels.model_fields}

    @model_validator(mode="after")
    def _has_panels(self) -> Self:
        own_keys = [key for key, value in self._own_array().items() if value is not None]
        if self.arrays and own_keys:
            raise ValueError(
                f"plant.{own_keys[0]} stands beside plant.arrays. Give it in each array instead"
            )
        if not self.arrays and self.kwp is None:
            raise ValueError("plant.kwp is missing. Add it (DC rating of the panels in kW)")
        return self

    @model_validator(mode="after")
    def _has_consistent_units(self) -> Self:
        kwp, limit_kw = self.total_kwp, self.limit_w / 1000
        sizes = [array.kwp for array in self.all_arrays]
        if max(sizes) > _MOST_ARRAY_OVER_ARRAY * min(sizes):
            raise ValueError(
                f"plant.arrays has a kwp of {max(sizes):.10g} beside one of {min(sizes):g}, so it "
                f"looks like watts. Write {max(sizes) / 1000:g}, or leave out so small an array"
            )
        if kwp > _MOST_DC_OVER_AC * limit_kw:
            raise ValueError(
                f"plant.kwp comes to {kwp:.10g} with an ac_limit_kw of {limit_kw:g}, so it looks "
                f"like watts. Both are in kW: {kwp:.10g} W is {kwp / 1000:g}, "
                f"and {limit_kw:g} MW is {1000 * limit_kw:.10g}"
            )
        if limit_kw > _MOST_DC_OVER_AC * kwp:
            raise ValueError(
                f"plant.ac_limit_kw is {limit_kw:.10g} with a kwp of {kwp:g}, so it looks like "
                f"watts. Both are in kW: {limit_kw:.10g} W is {limit_kw / 1000:g}, "
                f"and {kwp:g} MW is {1000 * kwp:.10g}"
            )
        if kwp > _MOST_KWP_PER_M2 * self.side_m**2:
            raise ValueError(
                f"plant.size_m is {self.side_m:g}, which cannot hold {kwp:.10g} kWp. Either kwp is "
                "in watts and should be in kW, or size_m is in km and should be in metres"
            )
        return self


def _fingerprint(array: ArraySettings) -> tuple[float, ...]:
    if tracker := array.tracker:
        return (
            array.kwp,
            tracker.max_angle_deg,
            tracker.gcr,
            tracker.backtrack,
            tracker.axis_azimuth_deg,
        )
    return array.kwp, array.tilt_deg or 0, -1 if array.azimuth_deg is None else array.azimuth_deg
