"""Examples from simulated cameras, whose CSI is exact."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.maths.sampling import distances_px, to_pixels
from sunahead.sun.candidates import darkest_channel, find_candidates
from sunahead_hil.simulator import Sky, cumulus_sky, varied_sky
from sunahead_hil.simulator.clouds import Layer
from sunahead_hil.simulator.processing import Processing
from sunahead_hil.training.blemishes import (
    scratches_round,
    smear_round,
    with_buildings,
    with_scratches,
    with_shadow_band,
    with_smear,
    with_text,
)
from sunahead_hil.training.examples import FARTHEST_OUTSIDE_PX, Example, LabelledPicture

FIRST_SEED = 1_000_000
"""Far above the seeds of every sky that is scored."""

_CSI_EDGES = (0.02, 0.25, 0.5, 0.75, 0.98)
_CSI_SHARES = np.array([0.17, 0.15, 0.1, 0.1, 0.15, 0.33])
_SHOTS = 7
_ODD_SHARE = 0.5  # of the cameras have their colours or tones altered
_TOLERANCE_PX = 3.5
_GAMMA = 2.2


def simulated_examples(camera_number: int) -> Iterator[Example]:
    """Several pictures through one random camera, most with a cloud's edge near the sun."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    return _examples(aimed(varied_sky(FIRST_SEED + camera_number), rng), rng)


def deep_examples(camera_number: int) -> Iterator[Example]:
    """Cumuli with depth. Their edges thin out slowly, and blaze far round a sun that they hide."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = aimed(varied_sky(FIRST_SEED + camera_number), rng)
    (layer,) = cumulus_sky(sky.seed, cover=rng.uniform(0.15, 0.55)).layers
    assert isinstance(layer, Layer)
    cumuli = replace(layer, rise=rng.uniform(0.1, 0.45), thickness=rng.uniform(8, 30))
    return _examples(replace(sky, layers=(cumuli,)), rng)


def bright_examples(camera_number: int) -> Iterator[Example]:
    """A camera that exposes for the street, so that the glare may fill half of the sky."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = aimed(varied_sky(FIRST_SEED + camera_number), rng)
    optics = replace(sky.camera.optics, halo=rng.uniform(0, 0.9), halo_rad=rng.uniform(0.25, 0.7))
    exposure = math.exp(rng.uniform(math.log(1.5), math.log(6)))
    camera = replace(sky.camera, exposure=exposure, optics=optics)
    return _examples(replace(sky, camera=camera), rng)


def edge_examples(camera_number: int) -> Iterator[Example]:
    """A sun that is half in the picture of a plain lens, or just outside it."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = varied_sky(FIRST_SEED + camera_number)
    camera = replace(sky.camera, size=(320, 240), lens="plain", obstacles=False)
    half_px = np.array(camera.size) / 2
    sun_px, axis = rng.uniform(-half_px, half_px), rng.integers(2)
    sun_px[axis] = np.sign(sun_px[axis]) * (half_px[axis] + rng.uniform(-8, FARTHEST_OUTSIDE_PX))
    sun = complex(*sun_px) * camera.half_width / half_px[0]
    return _examples(replace(sky, camera=camera, sun_start=sun), rng)


def smeared_examples(camera_number: int) -> Iterator[Example]:
    """A dome with smears, which light up round the sun much as a thin cloud does."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = aimed(varied_sky(FIRST_SEED + camera_number), rng)
    clear = _shoot(replace(sky, layers=()))
    for shot in (clear, clear, clear, _shoot(sky)):
        smear = smear_round(clear, rng)
        yield from with_smear(shot, smear).examples(with_smear(clear, smear).clear_floors(), rng)


def low_sun_examples(camera_number: int) -> Iterator[Example]:
    """A clear, reddened sun at a fisheye's rim, where the simulator draws no clouds."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = varied_sky(FIRST_SEED + camera_number)
    camera = replace(sky.camera, size=(336, 336), lens="fisheye", obstacles=False)
    air = replace(sky.air, aureole=rng.uniform(1, 8))
    sun = cmath.rect(math.tan(rng.uniform(1.2, 1.47)), rng.uniform(0, math.tau))
    shot = _shoot(Sky(sky.seed, camera, (), sun, air))
    glow = np.exp(-distances_px(shot.sun, shot.picture.shape[:2]) / rng.uniform(20, 80))[..., None]
    darkening = 1 + glow * rng.uniform(0, 1.5) * np.array([1, 0.35, 0])
    warm = shot.white * np.minimum(shot.picture / shot.white, 1) ** darkening
    shot = replace(shot, picture=warm.astype(np.uint8))
    return shot.examples(shot.clear_floors(), rng)


def enhanced_examples(camera_number: int) -> Iterator[Example]:
    """A camera that enhances its contrast, which turns a lens's faint flare into texture."""
    rng = np.random.default_rng(FIRST_SEED + camera_number)
    sky = aimed(varied_sky(FIRST_SEED + camera_number), rng)
    flares, ghosts = rng.integers(5, size=2).tolist()
    optics = replace(sky.camera.optics, flares=flares, ghosts=ghosts, spikes=rng.uniform(0, 0.8))
    return _examples(replace(sky, camera=replace(sky.camera, optics=optics)), rng, enhances=True)


def _examples(sky: Sky, rng: np.random.Generator, *, enhances: bool = False) -> Iterator[Example]:
    sky = with_streak(sky, rng)
    processing = Processing.random(rng) if rng.random() < _ODD_SHARE else None
    if enhances:
        processing = replace(processing or Processing(), equalising=rng.uniform(1, 4))
    clear = _shoot(replace(sky, layers=()))
    scratches = scratches_round(clear, rng) if rng.random() < (0.8 if enhances else 0.25) else None
    clear = replace(clear, glare_px=_glare_px(clear))
    automatic = rng.random() < 0.4
    shots = [clear] if enhances or rng.random() < 0.6 else []
    for shift in _cloud_shifts(sky, rng):
        flat = (layer for layer in sky.layers if isinstance(layer, Layer))
        layers = tuple(replace(layer, origin=layer.origin + shift) for layer in flat)
        shots.append(replace(_shoot(replace(sky, layers=layers)), glare_px=clear.glare_px))
        if automatic:  # Such a camera opens up in shade.
            gain = rng.uniform(1, 2.5) ** (1 - shots[-1].csi)
            shots[-1] = replace(shots[-1], picture=_brightened(shots[-1], gain))
    hunting = rng.choice([0, 0.3], p=[0.7, 0.3])
    floors = clear.through(processing).clear_floors()
    built_up = rng.random() < 0.2
    for shot in shots:
        if (gain := math.exp(abs(rng.normal(0, hunting)))) > 1:
            shot = replace(shot, picture=_brightened(shot, gain))
        if scratches is not None:
            shot = with_scratches(shot, scratches)
        if built_up:
            shot = with_buildings(shot, rng)
        shot = shot.through(processing)
        if rng.random() < 0.07:
            shot = with_text(shot, rng)
        elif rng.random() < 0.04:
            shot = with_shadow_band(shot, rng)
        # What the daemon has learned of the clear sun is some minutes old.
        staleness = rng.normal(0, rng.choice([0.02, 0.05, 0.12]), 2)
        drift = np.exp(np.linspace(staleness[0], staleness.mean(), len(floors)))
        stale = np.where(floors > 0.97, floors, np.minimum(floors * drift, 1))
        yield from shot.examples(stale.astype(np.float32), rng)


def with_streak(sky: Sky, rng: np.random.Generator) -> Sky:
    """One camera in six draws a line through the sun."""
    optics = replace(sky.camera.optics, streak=rng.uniform(0.1, 1.5) * (rng.random() < 1 / 6))
    return replace(sky, camera=replace(sky.camera, optics=optics))


def aimed(sky: Sky, rng: np.random.Generator) -> Sky:
    """Put the sun anywhere: low on a fisheye, and at or beyond the edge of a plain lens."""
    camera, bearing = sky.camera, rng.uniform(0, math.tau)
    if camera.lens == "fisheye":
        return replace(sky, sun_start=cmath.rect(math.tan(rng.uniform(0, 1.3)), bearing))
    if rng.random() < 0.12:  # With no sun in view, a camera exposes until the clouds clip.
        bright = replace(camera, exposure=rng.uniform(1.5, 5))
        return replace(sky, camera=bright, sun_start=cmath.rect(2 * camera.half_width, bearing))
    x, y = rng.uniform(-1.03, 1.03, 2) * camera.half_width
    return replace(sky, sun_start=complex(x, 0.75 * y))


def _cloud_shifts(sky: Sky, rng: np.random.Generator) -> Array:
    """Moves of the clouds that give the sun every depth of shade."""
    shifts = rng.uniform(-2, 2, 600) + 1j * rng.uniform(-2, 2, 600)
    depth = np.digitize(sky.csi_through(sky.sun_point(0) - shifts, 0), _CSI_EDGES)
    chances = _CSI_SHARES[depth] / np.bincount(depth)[depth]
    return rng.choice(shifts, _SHOTS, replace=False, p=chances / chances.sum())


def _shoot(sky: Sky) -> LabelledPicture:
    frame, csi = sky.render(0)
    picture: Picture = frame.pixels
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    sun = to_pixels(np.array(sky.sun_position(0)), picture.shape)
    return LabelledPicture(picture, sun, csi, sky.camera.tone.white, _TOLERANCE_PX)


def _glare_px(clear: LabelledPicture) -> float:
    brightness = darkest_channel(clear.picture).astype(np.float32)
    spots = find_candidates(brightness, np.ones(brightness.shape, bool))
    on_sun = (each for each in spots if math.dist(each.centre, clear.sun) < each.radius_px)
    return next((each.radius_px for each in on_sun), 0.0)


def _brightened(shot: LabelledPicture, gain: float) -> Picture:
    brighter = cv2.convertScaleAbs(shot.picture, alpha=gain ** (1 / _GAMMA))
    return np.minimum(brighter, np.uint8(shot.white))
