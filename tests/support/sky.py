"""Running simulated skies through the pipeline, and making cloud maps without one."""

from dataclasses import replace

import numpy as np

from sunahead.config import Config
from sunahead.maths.sampling import blur, distances_px
from sunahead.pipeline import Pipeline
from sunahead.sky.cloud_map import CloudMap, SunOnPlane

SHAPE = (120, 160)


def frames_of(sky, duration_s, interval_s=4, start_s=0):
    return [frame for frame, _ in sky.frames(duration_s, interval_s, start_s)]


def repaint(frames, paint):
    return [replace(frame, pixels=np.ascontiguousarray(paint(frame.pixels))) for frame in frames]


def reports_of(frames, pipeline=None, **settings):
    pipeline = pipeline or Pipeline(Config.model_validate(settings))
    return [pipeline.process(frame) for frame in frames]


def puff(x, y, radius_px=8.0):
    """A round cloud with a soft rim."""
    return np.clip((radius_px - distances_px(np.array([x, y]), SHAPE)) / 3 + 0.5, 0, 1).astype("f4")


def cloud_map(time_s, cloud, sun=(130, 60)):
    """Seen perfectly, with no glare."""
    csi = 1 - float(cloud[sun[1], sun[0]])
    return CloudMap(
        time_s=time_s,
        cloud=cloud,
        clarity=np.ones(cloud.shape, "f4"),
        in_view=np.ones(cloud.shape, bool),
        relief=0.3 * blur(cloud, 1.0),
        grey=0.2 + 0.7 * cloud,
        sun=SunOnPlane(np.array(sun, "f4"), np.zeros(2, "f4"), 1.0, csi),
    )
