"""Show a labelled sky as another camera, in another place, would have seen it."""

from collections.abc import Sequence

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.maths.sampling import blur, distances_px, pixel_grid, resize, sample
from sunahead.sky.cloud_network import features
from sunahead.sky.exposure import GAMMA, peak_level
from sunahead.sky.lens import VIEW_SIDE_PX
from sunahead_hil.simulator.processing import Processing
from sunahead_hil.training.clouds.pictures import LabelledSky

_SHAPE = (VIEW_SIDE_PX, VIEW_SIDE_PX)
_AS_IT_IS_SHARE = 0.2


def augmented(
    sky: LabelledSky, obstacles: Sequence[Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The network's input, and its (3, row, column) labels, which are NaN where unknown."""
    is_altered = rng.random() > _AS_IT_IS_SHARE
    picture, labels, in_view = _framed(sky, rng, may_zoom=is_altered)
    hidden, white = np.zeros(_SHAPE, np.float32), sky.white
    if is_altered:
        if rng.random() < 0.45:
            drawn = np.rot90(obstacles[int(rng.integers(len(obstacles)))], int(rng.integers(4)))
            hidden = drawn[..., 3]
            daylight = min(cv2.mean(picture, in_view.view(np.uint8))[1] / 120, 1)
            picture = picture * (1 - hidden[..., None]) + daylight * drawn[..., :3]
        processing = Processing.random(rng)
        picture = processing.apply(_with_stray_light(picture / np.float32(white), rng))
        white = processing.white(255)
    colour = np.moveaxis(picture, -1, 0) + rng.uniform(0, 1) * rng.standard_normal(_SHAPE, "f4")
    if rng.random() < 0.4:  # A daemon that has seen no sun takes the brightest level for white.
        white = max(peak_level(colour.mean(axis=0)), 40)

    is_unknown = np.isnan(labels[..., 0]) & (hidden < 0.5)
    labels[hidden > 0.3] = np.nan
    labels = np.dstack([labels, np.where(is_unknown, np.nan, hidden > 0.3)])
    labels[~in_view] = np.nan
    inputs = features(np.maximum(colour, 0) / np.float32(white), in_view)
    return inputs, np.moveaxis(labels, -1, 0).astype(np.float32)


def _framed(
    sky: LabelledSky, rng: np.random.Generator, *, may_zoom: bool
) -> tuple[Picture, Array, Mask]:
    """Turned and mirrored. A part of a fisheye's picture passes for that of a plain lens."""
    size = np.array(sky.picture.shape[1::-1], np.float32)
    is_whole = not may_zoom or rng.random() < 0.5
    zoom = 1.0 if is_whole else rng.uniform(1.5 if sky.is_fisheye else 1.1, 2.6)
    turn_deg = rng.uniform(0, 360) if sky.is_fisheye else 180 * int(rng.integers(2))
    axes = cv2.getRotationMatrix2D((0, 0), turn_deg, size[0] / zoom / VIEW_SIDE_PX)[:, :2]
    axes[0] *= rng.choice([-1, 1])
    centre = (size - 1) / 2 + rng.uniform(-1, 1, 2) * size * (1 - 1 / zoom) * 0.25
    # Drawn at twice the size and halved, as the daemon makes its view.
    offsets = pixel_grid(2 * VIEW_SIDE_PX, 2 * VIEW_SIDE_PX) / 2 - (VIEW_SIDE_PX / 2 - 0.25)
    points = cv2.transform(offsets, np.column_stack([axes.T, centre]))
    centres = resize(points, _SHAPE)
    in_view = sample(sky.in_view.view(np.uint8), centres, outside=0.0).view(bool)
    if not is_whole:
        in_view[rng.choice([92, 120, 120, VIEW_SIDE_PX]) :] = False
    return resize(sample(sky.picture, points), _SHAPE), sample(sky.labels, centres), in_view


def _with_stray_light(levels: Array, rng: np.random.Generator) -> Picture:
    """Another exposure, with the tinted glow and the ghosts of a cheap lens. 1 clips."""
    light = cv2.pow(levels, GAMMA)
    _, _, _, brightest = cv2.minMaxLoc(blur(light[..., 1], 2.0))
    unclipped = 1 - np.minimum(light.min(axis=-1, keepdims=True), 1) ** 4
    light *= np.exp(unclipped * np.float32(rng.uniform(-2, 1) * (rng.random() < 0.5)))
    if rng.random() < 0.25:  # Far from the sun, a short exposure leaves the sky nearly black.
        falloff = distances_px(np.array(brightest), _SHAPE) * np.float32(rng.uniform(0.005, 0.03))
        light *= np.exp(-falloff)[..., None]
    typical = float(light[::8, ::8].mean())
    if rng.random() < 0.45:
        source = np.array(brightest) if rng.random() < 0.7 else rng.uniform(-30, 190, 2)
        glow = np.exp(-distances_px(source, _SHAPE) / np.float32(rng.uniform(8, 45)))
        tint = np.exp(rng.normal(0, 0.25, 3)) * typical * rng.uniform(0.3, 5)
        light += glow[..., None] * tint.astype(np.float32)
    if rng.random() < 0.25:
        ghost = np.zeros_like(light)
        centre, axes = rng.integers(VIEW_SIDE_PX, size=2).tolist(), rng.integers(2, 9, 2).tolist()
        tint = typical * rng.uniform(0.2, 1.5) * rng.permutation([1, 0.6 * rng.random(), 0.1])
        cv2.ellipse(ghost, centre, axes, rng.uniform(0, 180), 0, 360, tint.tolist(), cv2.FILLED)
        light += blur(ghost, rng.uniform(0.5, 2))
    black = rng.uniform(0, 0.6) * min(typical, 0.3) ** (1 / GAMMA) * (rng.random() < 0.25)
    levels = np.maximum(cv2.pow(light, 1 / GAMMA) - np.float32(black), 0)
    return np.asarray(cv2.convertScaleAbs(levels, alpha=255 / (1 - black)))
