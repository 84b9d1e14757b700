"""The skies on which the watts are fitted and judged, each with the meters that stood under it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.stages.forecasting import CameraForecast
from sunahead.units import HOUR_S
from sunahead_hil.shadows import hours
from sunahead_hil.shadows.hours import MeteredPlant, PlantRun, PlantSize
from sunahead_hil.simulator import Camera, Sky, TrueSun, cumulus_sky
from sunahead_hil.simulator.scenes import CLOUD_BASE_M
from sunahead_hil.trial import Logger, Timing, open_trial

SIDES_M = (16, 250, 900)
_CUMULI = ((3000, Camera()), (3001, Camera((480, 480), "fisheye")))
_CUMULUS_S, _STEP_S = 2400.0, 5.0
_SHADE = 0.25
_WIDE_LENS_SITE = {"latitude": 6.9, "longitude": 79.9}
_WIDE_LENS_AHEAD_OF_UTC_S = 5.5 * HOUR_S


@dataclass(frozen=True)
class WattTrial:
    name: str
    seen: list[CameraForecast]
    plants: list[MeteredPlant]
    """One for each of `SIDES_M`, or a sensor alone."""

    def play(
        self, plant: MeteredPlant, *, metered: bool = True, warm_up_s: float = hours.WARM_UP_S
    ) -> PlantRun:
        run = PlantRun(plant, metered=metered, warm_up_s=warm_up_s)
        for camera in self.seen:
            run.take(camera)
        return run


def real_pictures(skies: Path) -> WattTrial:
    """pi-wide-10s from 12:30, with its proxy of the sunshine played as a DNI sensor."""
    folder = skies / "pi-wide-10s"
    day = open_trial(
        folder, None, Timing(begin="12:30", end="14:57"), Logger(folder / "reference.csv")
    )
    assert day.truth
    config = Config.model_validate({"site": _WIDE_LENS_SITE})
    assert config.site
    shift_s = day.recording.start_unix_s - day.timeline.start_s
    entries = day.recording.between(*(each + shift_s for each in day.period))
    frames = (
        replace(each.frame, unix_s=day.timeline.place(each) - _WIDE_LENS_AHEAD_OF_UTC_S, dated=True)
        for each in entries
        if each.frame
    )
    clear_sky_model = ClearSkyModel(config.site, None)
    unix_s = day.truth.unix_s - _WIDE_LENS_AHEAD_OF_UTC_S
    dni_w_m2 = day.truth.csi * [clear_sky_model.at(each).dni.clear[0] for each in unix_s]
    sensor = MeteredPlant(config, unix_s, dni_w_m2, kind="dni")
    return WattTrial(folder.name, list(hours.forecast_camera(frames, config)), [sensor])


def drawn_hour(hour: hours.Hour, lens: str, config: Config | None = None) -> WattTrial:
    """`config` is the camera's, if it is not the default."""
    plants = [hour.plant(size) for size in get_args(PlantSize)]
    seen = hours.forecast_camera(hour.frames(hours.CAMERAS[lens]), config or plants[0].config)
    return WattTrial(hour.name, list(seen), plants)


def simulated_cumuli() -> Iterator[WattTrial]:
    """The measured hours are mostly of thin cloud, so these stand in for sharp shadows."""
    for seed, camera in _CUMULI:
        sun = TrueSun(hours.SITE["latitude"], hours.SITE["longitude"], hours.START_UNIX_S)
        sky = cumulus_sky(seed, camera, cover=0.4, true_sun=sun)
        plants = [_under(sky, side_m) for side_m in SIDES_M]
        frames = (frame for frame, _ in sky.frames(_CUMULUS_S, _STEP_S))
        yield WattTrial(
            f"cumuli {seed}", list(hours.forecast_camera(frames, plants[0].config)), plants
        )


def _under(sky: Sky, side_m: float) -> MeteredPlant:
    axis = np.linspace(-0.45, 0.45, 9) * side_m / CLOUD_BASE_M
    ground, times_s = (axis + 1j * axis[:, None]).ravel(), np.arange(0, _CUMULUS_S, 2 * _STEP_S)
    csi = np.array([sky.csi_through(sky.sun_point(t) + ground, t).mean() for t in times_s.tolist()])
    shares = _SHADE + (1 - _SHADE) * csi
    return hours.metered_plant(0.04 * side_m**2, hours.START_UNIX_S + times_s, shares)
