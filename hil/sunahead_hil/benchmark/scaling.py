"""What ten times the pixels, the clouds and the length cost."""

import math
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from sunahead.files.jpeg import to_jpeg
from sunahead.pictures.decode import read_picture
from sunahead_hil.benchmark.frames import FrameCosts, time_frames
from sunahead_hil.benchmark.plants import CAMERAS, SUNNY_SEED
from sunahead_hil.clip import Clip, clip_of_frames, write_clip
from sunahead_hil.simulator import Sky, cumulus_sky, lone_cloud_sky

_CAMERA = CAMERAS["plain lens"]
_FRAMES = 120
_INTERVAL_S = 2.0
_SMALLEST_CLOUD = 0.001
"""As a share of the picture."""


@dataclass(frozen=True)
class Scaling:
    few_pixels: FrameCosts
    many_pixels: FrameCosts
    few_clouds: FrameCosts
    many_clouds: FrameCosts
    cloud_counts: tuple[float, float]
    long: FrameCosts


def measure_scaling(clip: Clip, scratch: Path) -> Scaling:
    """The clouds are simulated, since nothing else can vary their number alone."""
    skies = (lone_cloud_sky("steady", camera=_CAMERA), cumulus_sky(SUNNY_SEED, _CAMERA))
    few_clouds, many_clouds = (
        time_frames(_simulated_clip(sky, scratch / f"clouds-{number}"))
        for number, sky in enumerate(skies)
    )
    return Scaling(
        few_pixels=time_frames(clip, min(_FRAMES, len(clip.paths))),
        many_pixels=time_frames(_enlarged(clip, scratch / "large")),
        few_clouds=few_clouds,
        many_clouds=many_clouds,
        cloud_counts=(_clouds_in_view(skies[0]), _clouds_in_view(skies[1])),
        long=time_frames(clip, 10 * len(clip.paths)),
    )


def _simulated_clip(sky: Sky, folder: Path) -> Clip:
    frames = sky.frames(_FRAMES * _INTERVAL_S, _INTERVAL_S)
    return clip_of_frames((frame for frame, _ in frames), folder)


def _enlarged(clip: Clip, folder: Path) -> Clip:
    side = math.sqrt(10)
    pictures = (cv2.resize(read_picture(path), None, fx=side, fy=side) for path in clip.paths)
    return write_clip(zip(clip.times_s[:_FRAMES], map(to_jpeg, pictures), strict=False), folder)


def _clouds_in_view(sky: Sky) -> float:
    counts = []
    for time_s in np.linspace(0, _FRAMES * _INTERVAL_S, 8):
        cloudy = (sky.cloud_map(time_s) > 0.5).astype(np.uint8)
        areas = cv2.connectedComponentsWithStats(cloudy)[2][1:, cv2.CC_STAT_AREA]
        counts.append((areas > _SMALLEST_CLOUD * cloudy.size).sum())
    return float(np.mean(counts))
