"""Whole days of real meters, which come with no pictures."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sunahead.arrays import Array
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.forecast.cover import from_cloud_cover
from sunahead.frame import Frame
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.report import Reference, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead.status import Status
from sunahead.units import DAY_S
from sunahead_hil.scoring.watts import (
    CautiousWindows,
    ServedWatts,
    cautious_windows,
)

_LOGS = {
    "pyranometer-6s": (
        {"latitude": 44.98, "longitude": -93.26},
        {"kwp": 1.25, "tilt_deg": 0, "ac_limit_kw": 2},  # It gives about 1 W for each W/m².
    ),
    "inverters-15s": (
        {"latitude": 35.15, "longitude": 33.40},
        {"kwp": 18, "tilt_deg": 25, "ac_limit_kw": 16},
    ),
}
LOG_NAMES = tuple(_LOGS)
_HELD_OUT_EVERY = 3
_LOWEST_SUN_DEG = 10


@dataclass(frozen=True)
class MeterDay:
    config: Config
    unix_s: Array
    ac_w: Array
    is_held_out: bool
    """Every third day of a log is never trained on."""


def meter_days(folder: Path, name: str) -> Iterator[MeterDay]:
    """Each day of each meter in the log."""
    site, plant = _LOGS[name]
    config = Config.model_validate({"site": site, "plant": plant})
    try:
        log = pd.read_csv(folder / f"{name}.csv", index_col=0)
    except OSError as error:
        raise UserError(f"Cannot read {name}.csv in {folder}. See docs/architecture.md.") from error
    unix_s = np.array([time.timestamp() for time in pd.to_datetime(log.index)])
    days = (unix_s + site["longitude"] / 360 * DAY_S) // DAY_S
    for number, day in enumerate(np.unique(days)):
        for values in log.to_numpy(float).T:
            kept = (days == day) & np.isfinite(values)
            if kept.any():
                is_held_out = number % _HELD_OUT_EVERY == 1
                yield MeterDay(config, unix_s[kept], values[kept], is_held_out)


def play_meter_alone(day: MeterDay) -> CautiousWindows:
    """From a cold start, beside a camera with no sun in view. Only a sun above 10° is judged."""
    assert day.config.site
    clear_sky_model = ClearSkyModel(day.config.site, day.config.plant)
    pixels = np.zeros((0, 0), np.uint8)
    pipeline, times_s, powers = Pipeline(day.config), [], []
    steps_s = np.diff(day.unix_s, prepend=day.unix_s[0] - 1)
    for unix_s, step_s, ac_w in np.column_stack([day.unix_s, steps_s, day.ac_w]).tolist():
        seen = Report(Frame(pixels, unix_s, unix_s), Status.STARTING)
        guess, clear_sky = from_cloud_cover(seen, 0.0), clear_sky_model.at(unix_s)
        camera = CameraForecast(seen, clear_sky, Status.NO_SUN, step_s, guess, is_settled=True)
        power = pipeline.serve(camera, Reference("ac_power", ac_w)).power
        if clear_sky.elevation_deg > _LOWEST_SUN_DEG:
            times_s.append(unix_s)
            powers.append(power)
    served, window_s = ServedWatts.stack(times_s, powers), day.config.forecast.warning_window_s
    return cautious_windows(served, day.unix_s, day.ac_w, window_s)
