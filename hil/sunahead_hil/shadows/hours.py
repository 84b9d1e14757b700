"""A measured hour as a camera and a plant's meter would have had it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.report import Reference, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead_hil.shadows.layer import ShadowLayer
from sunahead_hil.shadows.table import SHADOW_VELOCITIES_M_S, ShadowTable
from sunahead_hil.simulator import Camera, Sky, TrueSun

PlantSize: TypeAlias = Literal["roof", "2.5 MW", "whole plant"]

SITE = {"latitude": 40.0, "longitude": 0.0}
START_UNIX_S = datetime(2026, 6, 21, 10, 30, tzinfo=UTC).timestamp()
"""Most of the hours have no published place or date. Here the sun is 65° to 72° high."""
CAMERAS = {"plain lens": Camera(), "fisheye": Camera((480, 480), "fisheye")}
WARM_UP_S = 600.0
_SIDES_M: dict[PlantSize, float | None] = {"roof": 0.0, "2.5 MW": 250.0, "whole plant": None}
_KWP_PER_M2 = 0.04
_ROOF_SIDE_M = (10 / _KWP_PER_M2) ** 0.5
_FRAME_EVERY_S = 5.0


@dataclass(frozen=True)
class MeteredPlant:
    """A config, and the real samples of that plant's power."""

    config: Config
    unix_s: Array
    ac_w: Array
    kind: Literal["ac_power", "dni"] = field(default="ac_power", kw_only=True)
    """For a sensor, `ac_w` holds its irradiance."""

    def reading(self, frame: Frame) -> Reference | None:
        """The last sample, which a poller would still hold."""
        last = int(np.searchsorted(self.unix_s, frame.unix_s + 1e-3)) - 1
        return Reference(self.kind, float(self.ac_w[last]), poll=last) if last >= 0 else None


@dataclass(frozen=True)
class Hour:
    folder: Path
    name: str

    @cached_property
    def table(self) -> ShadowTable:
        return ShadowTable.read(self.folder / f"{self.name}.csv", SHADOW_VELOCITIES_M_S[self.name])

    def frames(self, camera: Camera) -> Iterator[Frame]:
        sun = TrueSun(SITE["latitude"], SITE["longitude"], START_UNIX_S)
        clear = Sky(0, camera, (), 0j, true_sun=sun)
        sky = Sky(
            0, camera, (ShadowLayer(self.table, clear.sun_point, sun.east),), 0j, true_sun=sun
        )
        return (frame for frame, _ in sky.frames(self.table.time_s[-1], _FRAME_EVERY_S))

    def shares(self, size: PlantSize) -> tuple[Array, float]:
        """The mean share that a plant's sensors measured, and the side of that plant in m."""
        side_m = _SIDES_M[size]
        shares = self.table.shares[:, self.table.within(side_m)].mean(axis=1)
        return shares, self.table.side_m if side_m is None else max(side_m, _ROOF_SIDE_M)

    def plant(self, size: PlantSize, **forecast: float) -> MeteredPlant:
        """Its power is that of a clear sky, times that share."""
        shares, side_m = self.shares(size)
        kwp = _KWP_PER_M2 * side_m**2
        return metered_plant(kwp, START_UNIX_S + self.table.time_s, shares, **forecast)


def measured_hours(folder: Path) -> list[Hour]:
    return [Hour(folder, name) for name in SHADOW_VELOCITIES_M_S]


def metered_plant(kwp: float, unix_s: Array, shares: Array, **forecast: float) -> MeteredPlant:
    config = Config.model_validate({"site": SITE, "plant": {"kwp": kwp}, "forecast": forecast})
    assert config.site
    ac_w = shares * ClearSkyModel(config.site, config.plant).clear_ac_w(unix_s)
    return MeteredPlant(config, unix_s, np.minimum(ac_w, 1000 * kwp))


def forecast_camera(frames: Iterable[Frame], config: Config) -> Iterator[CameraForecast]:
    """The camera's part of the pipeline, which is the same for every plant under one sky."""
    pipeline = Pipeline(config)
    for frame in frames:
        camera = pipeline.forecast_sky(frame)
        frame = replace(frame, pixels=np.zeros((0, 0), np.uint8))
        yield replace(camera, report=replace(camera.report, frame=frame), scene=None)


class PlantRun:
    """The rest of the pipeline, for one plant."""

    def __init__(
        self, plant: MeteredPlant, *, metered: bool = True, warm_up_s: float = WARM_UP_S
    ) -> None:
        assert plant.config.site
        self.plant, self._metered = plant, metered
        self._clear_sky_model = ClearSkyModel(plant.config.site, plant.config.plant)
        self._pipeline = Pipeline(plant.config)
        self._first_s, self._warm_up_s = np.inf, warm_up_s
        self.reports: list[Report] = []
        """Those after the warm-up."""

    def take(self, camera: CameraForecast) -> None:
        frame = camera.report.frame
        reading = self.plant.reading(frame) if self._metered else None
        camera = replace(
            camera, clear_sky=camera.clear_sky and self._clear_sky_model.at(frame.unix_s)
        )
        report = self._pipeline.serve(camera, reading)
        self._first_s = min(self._first_s, frame.time_s)
        if frame.time_s - self._first_s >= self._warm_up_s:
            self.reports.append(report)
