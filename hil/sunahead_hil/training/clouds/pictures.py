"""Pictures in which every pixel has a label: simulated skies, and real ones with their masks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture
from sunahead.maths.sampling import blur, pixel_grid, ramp, resize
from sunahead.sky.fisheye import find_fisheye
from sunahead.sky.lens import Lens
from sunahead_hil.scorecard.cloud_masks import TRAINING_HALF, cloud_mask_paths, read_true_mask
from sunahead_hil.scorecard.measured import CLEAR_DAYS, Measured
from sunahead_hil.simulator import Sky, varied_sky
from sunahead_hil.simulator.clouds import Layer
from sunahead_hil.simulator.scenes import cumulus_layer
from sunahead_hil.training.simulated import FIRST_SEED, aimed, with_streak

_SHOTS = 2
_VISIBLE_OPACITY = (0.04, 0.2)  # from where a cloud begins to show, to where it plainly does
_HAZY_ZENITH_RAD = 1.3  # the simulator's clouds fade out below this
_FIXED_SHARE = 0.97  # of the masks: what is cloud in so many is a mast
_HIDDEN_BLUE = (0.1, 0.7)  # the share of the sky's blue that no cloud hides, and an opaque one
_LEAST_BLUE, _OVERCAST_BLUE = 0.25, 0.16
_SURELY_CLEAR_CSI = 0.97


class LabelledSky(NamedTuple):
    picture: Picture
    labels: Array
    """(row, column, 2): how surely each pixel is cloud, and its opacity. NaN where unknown."""
    in_view: Mask
    white: float
    """The grey level at which the camera clips."""
    is_fisheye: bool


def simulated_skies(camera_number: int) -> Iterator[LabelledSky]:
    """Through one random camera, under anything from a clear sky to overcast."""
    rng = np.random.default_rng([FIRST_SEED, camera_number])
    sky = with_streak(aimed(varied_sky(FIRST_SEED + camera_number), rng), rng)
    camera = replace(sky.camera, obstacles=False)
    if rng.random() < 0.1:  # It exposes for the street.
        camera = replace(camera, exposure=rng.uniform(2, 5))
    sky = replace(sky, camera=camera)
    for shot in range(_SHOTS):
        yield _photographed(replace(sky, layers=_weather(sky, rng)), time_s=900.0 * shot)


def masked_skies(skies: Path) -> list[LabelledSky]:
    """The training half of the WSISEG pictures, with the masks that their authors drew."""
    paths = cloud_mask_paths(skies)[TRAINING_HALF]
    masks = np.array([read_true_mask(path) for path in paths])
    masks[:, np.nan_to_num(masks).mean(axis=0) > _FIXED_SHARE] = np.nan
    pictures = (np.asarray(cv2.imread(str(path))) for path in paths)
    return [
        _in_fisheye(picture, np.dstack([mask, _opacity_by_colour(picture, mask)]))
        for picture, mask in zip(pictures, masks, strict=True)
    ]


def uniform_skies(skies: Path) -> tuple[list[LabelledSky], list[LabelledSky]]:
    """The cloudless and the overcast pictures of fisheye-measured, whose dome is dirty or wet.

    A rule labels them: by the roof's power, by the day, and by whether any blue shows.
    """
    measured = Measured.read(skies)
    paths = sorted((measured.folder / "frames").glob("*.jpg"))
    csi = measured.columns["csi"]

    def labelled(chosen: Mask, cloud: float) -> list[LabelledSky]:
        pictures = (np.asarray(cv2.imread(str(paths[row]))) for row in np.flatnonzero(chosen))
        return [
            _in_fisheye(each, np.full((*each.shape[:2], 2), cloud, np.float32)) for each in pictures
        ]

    cloudless = labelled(measured.on(CLEAR_DAYS) & (csi > _SURELY_CLEAR_CSI), cloud=0)
    shaded = labelled(csi == 0, cloud=1)
    return cloudless, [
        sky
        for sky in shaded
        if np.quantile(_blueness(sky.picture)[sky.in_view], 0.97) < _OVERCAST_BLUE
    ]


def _weather(sky: Sky, rng: np.random.Generator) -> tuple[Layer, ...]:
    kind = rng.choice(["clear", "as drawn", "cumuli", "overcast"], p=[0.1, 0.3, 0.5, 0.1])
    if kind in ("clear", "as drawn"):
        return tuple(each for each in sky.layers if isinstance(each, Layer) and kind != "clear")
    cover = 1.0 if kind == "overcast" else rng.uniform(0.03, 0.85)
    size = math.exp(rng.uniform(math.log(0.1), math.log(0.6)))
    layer = cumulus_layer(int(rng.integers(2**31)), cover, 0j, typical_sigma=size)
    grain, smooth = rng.uniform(0.35, 1.3), rng.uniform(0.05, 1) if kind == "overcast" else 1
    return (
        replace(
            layer,
            thickness=layer.thickness * math.exp(rng.uniform(-0.7, 1.2)),
            roughness=(smooth * rng.uniform(0.6, 1.5), smooth * rng.uniform(0.15, 1.2)),
            grain=(grain, grain),
            rise=rng.uniform(0.05, 0.3) * (rng.random() < 0.3),
        ),
    )


def _photographed(sky: Sky, time_s: float) -> LabelledSky:
    picture, camera = sky.render(time_s)[0].pixels, sky.camera
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    opacity = sky.cloud_map(time_s)
    labels = np.dstack([ramp(opacity, *_VISIBLE_OPACITY), opacity])
    labels[camera.zenith_angle > _HAZY_ZENITH_RAD] = np.nan
    in_view = camera.zenith_angle < np.radians(83)
    is_fisheye = camera.lens == "fisheye"
    return LabelledSky(picture, labels, in_view, camera.tone.white, is_fisheye)


def _in_fisheye(picture: Picture, labels: Array) -> LabelledSky:
    """Cropped as the daemon crops it, at twice the size of its view."""
    lens = find_fisheye(picture)
    assert lens
    picture, labels = (lens.view_of(each, zoom=2) for each in (picture, labels))
    in_view = resize(lens.field_of_view.astype(np.float32), picture.shape) > 0.5
    labels[_is_dark_rim(picture, lens)] = np.nan
    return LabelledSky(picture, labels, in_view, 255.0, is_fisheye=True)


def _is_dark_rim(picture: Picture, lens: Lens) -> Mask:
    """Trees and masts, which the real labels do not leave out."""
    is_low = lens.zenith_deg(pixel_grid(*picture.shape[:2]) / 2) > 70
    return np.asarray(is_low & (picture[..., 0] < 0.4 * np.median(picture[..., 0])))


def _blueness(picture: Picture) -> Field:
    blue, _, red = cv2.split(blur(picture.astype(np.float32), 1.0))
    return np.asarray(1 - red / np.maximum(blue, 1))


def _opacity_by_colour(picture: Picture, mask: Field) -> Field:
    """A model's label: a cloud stops about as much sun as it hides of the blue sky beside it."""
    blueness, clear = _blueness(picture), (mask == 0).astype(np.float32)
    nearby = blur(clear, 25.0)
    usual = blur(blueness * clear, 25.0) / np.maximum(nearby, 1e-6)
    opacity = ramp(1 - blueness / np.maximum(usual, _LEAST_BLUE), *_HIDDEN_BLUE)
    is_known = (mask == 1) & (nearby > 1e-3) & (usual > _LEAST_BLUE) & (picture[..., 0] < 250)
    return np.where(is_known, opacity, np.float32("nan"))
