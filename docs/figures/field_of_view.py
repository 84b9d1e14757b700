"""The share of the yearly energy for which each lens has the sun in view, by latitude."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.geometry.clear_sky_model import ClearSkyModel, direction_of
from sunahead.geometry.yearly_view import SunYear
from sunahead_hil.terminal import Figures

LATITUDES_DEG = (0, 20, 35, 50, 60)
PANEL_TILT_PER_LATITUDE = 0.75


@dataclass(frozen=True)
class IdealLens:
    """A plain lens keeps straight lines straight. In a fisheye, the radius follows the angle."""

    name: str
    width_deg: float
    height_deg: float
    is_fisheye: bool = False
    points_up: bool = False

    def locate(self, directions: Array, elevation_deg: float) -> Array:
        """Facing south, with the long side level."""
        axis, west = direction_of(elevation_deg, 180.0), np.array([-1.0, 0, 0])
        sideways = directions @ np.column_stack([west, np.cross(axis, west)])
        off_axis = np.arccos(np.clip(directions @ axis, -1, 1))
        places = sideways * (self._radius(off_axis) / np.sin(off_axis).clip(1e-9))[:, None]
        half_size = self._radius(np.radians([self.width_deg, self.height_deg]) / 2)
        return np.where(off_axis[:, None] < np.pi / 2, 0.5 + places / half_size / 2, np.nan)

    def _radius(self, angle: Array) -> Array:
        return angle if self.is_fisheye else np.tan(angle)


LENSES = (
    IdealLens("Camera Module 3", 66, 41),
    IdealLens("Camera Module 3 Wide", 102, 67),
    IdealLens("HQ Camera with the M12 fisheye lens", 140, 102.6, is_fisheye=True),
    IdealLens("A fisheye cut off by a 16:9 sensor", 180, 101, is_fisheye=True, points_up=True),
    IdealLens("A fisheye with its whole circle", 180, 180, is_fisheye=True, points_up=True),
)


def year_at(latitude_deg: float) -> SunYear:
    plant = PlantSettings(kwp=1, tilt_deg=PANEL_TILT_PER_LATITUDE * latitude_deg)
    clear_sky_model = ClearSkyModel(SiteSettings(latitude=latitude_deg, longitude=0), plant)
    return SunYear(clear_sky_model, days=73, step_s=300)


def cell(lens: IdealLens, year: SunYear) -> str:
    if lens.points_up:
        return f"{year.share_in_view(partial(lens.locate, elevation_deg=90)):.0%}"
    share, elevation_deg = max(
        (year.share_in_view(partial(lens.locate, elevation_deg=elevation_deg)), elevation_deg)
        for elevation_deg in range(10, 91, 5)
    )
    return f"{share:.0%} at {elevation_deg}°"


def lenses(_skies: Path) -> Iterator[Figures]:
    years = [year_at(latitude_deg) for latitude_deg in LATITUDES_DEG]
    rows = [
        [f"{lens.name}, {lens.width_deg:.0f}° × {lens.height_deg:.0f}°"]
        + [cell(lens, year) for year in years]
        for lens in LENSES
    ]
    headings = ["", *(f"latitude {deg}°" for deg in LATITUDES_DEG)]
    yield Figures("Yearly energy with the sun in view, and the best aim", headings, rows)
