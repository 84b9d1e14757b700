"""The daemon's full job, to be timed: a site, a plant and a meter under a simulated sky."""

from pathlib import Path

import numpy as np

from sunahead.files.jpeg import to_jpeg
from sunahead.report import Reference
from sunahead_hil.benchmark.frames import Metering
from sunahead_hil.clip import Clip, write_clip
from sunahead_hil.shadows.hours import SITE, metered_plant
from sunahead_hil.simulator import Camera, TrueSun, cumulus_sky
from sunahead_hil.simulator.sky import START_UNIX_S

CAMERAS = {
    "plain lens": Camera((640, 480), jpeg_quality=None),
    "fisheye": Camera((640, 480), "fisheye", jpeg_quality=None),
}
SUNNY_SEED = 10
"""Its sky begins in sunshine, so that forecasts begin at once."""

_INTERVAL_S = 2.0
_KWP = 2500.0
_DIFFUSE_SHARE = 0.25
_METER_NOISE = 0.005


def metered_clip(camera: Camera, count: int, folder: Path) -> tuple[Clip, Metering]:
    """Broken cloud before the true sun, with a new reading of the meter in every frame."""
    sun = TrueSun(SITE["latitude"], SITE["longitude"], START_UNIX_S)
    sky = cumulus_sky(SUNNY_SEED, camera, true_sun=sun)
    times_s = _INTERVAL_S * np.arange(count)
    jpegs = ((time_s, to_jpeg(sky.render(time_s)[0].pixels)) for time_s in times_s.tolist())
    shares = _DIFFUSE_SHARE + (1 - _DIFFUSE_SHARE) * np.array([sky.csi(t) for t in times_s])
    shares *= np.random.default_rng(0).normal(1, _METER_NOISE, count)
    plant = metered_plant(_KWP, START_UNIX_S + times_s, shares)
    readings = [Reference("ac_power", ac_w) for ac_w in plant.ac_w.tolist()]
    return write_clip(jpegs, folder), Metering(plant.config, readings)
