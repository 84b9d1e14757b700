"""Examples from a recording that has a reference."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Array
from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.maths.sampling import to_fractions
from sunahead.pipeline import Pipeline
from sunahead.sky.view import Viewer
from sunahead.sun.candidates import darkest_channel, find_candidates
from sunahead.units import DAY_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.simulator.processing import Processing
from sunahead_hil.training.blemishes import with_dark_dot, with_text
from sunahead_hil.training.examples import Example, LabelledPicture
from sunahead_hil.trial import Trial

SunPositions: TypeAlias = Callable[[Frame], Array | None]
"""Gives the sun's position in picture fractions, if known. It is shown every frame in order."""

MOST_SHOTS = 10_000
"""Of one recording. This bounds the memory at about 400 MB; a longer one is thinned evenly."""

_TOLERANCE_PX = 7.0
_CLEAR_CSI = 0.95
_CLEAR_SUN_LASTS_S = 3 * 3600
_RECENT = 9
_ODD_SHARE = 0.4  # of the pictures are also shown with their colours or tones altered


def dated_examples(trial: Trial, reference: Path | None) -> list[tuple[str, Example]]:
    """Each comes with its day by the sun's time, so that no day is split at midnight UTC."""
    if trial.truth is None:
        raise UserError(f"{trial.recording.path} has no reference. Name one with --reference.")
    config = trial.config
    listed = _listed_positions(reference) if reference else None
    positions = listed or _tracked_positions(config)
    timed = _examples(trial.frames(), len(trial.recording), trial.truth, positions, config)
    longitude_deg = config.site.longitude if config.site else 0.0
    dated = [(solar_day(unix_s, longitude_deg), example) for unix_s, example in timed]
    if not any(np.isfinite(example.csi) for _, example in dated):
        raise UserError(
            f"The sun was not found in {trial.recording.path} while the reference had readings. "
            "Use a recording with some clear sun in it."
        )
    return dated


def solar_day(unix_s: float, longitude_deg: float) -> str:
    solar_s = round(unix_s + longitude_deg / 360 * DAY_S)
    return str(np.datetime64(solar_s, "s").astype("datetime64[D]"))


def _examples(
    frames: Iterable[Frame], count: int, truth: Truth, positions: SunPositions, config: Config
) -> Iterator[tuple[float, Example]]:
    """Each example comes with its frame's time."""
    rng = np.random.default_rng(0)
    viewer = Viewer(config.sky, mask=None)
    glares_px: deque[Array] = deque(maxlen=_RECENT)  # x and y from the sun, and the radius
    clear_suns: deque[tuple[float, Array]] = deque(maxlen=_RECENT)
    for index, frame in enumerate(frames):
        position = positions(frame)
        if position is None or index % (count // MOST_SHOTS + 1):
            continue
        view = viewer.look(frame)
        viewport, csi = view.viewport, float(truth.at(np.array([frame.unix_s]))[0])
        sun = viewport.to_zoomed(position * (1, viewport.lens.aspect))
        # The daemon follows the glare's centre, which a fitted lens misses by a little.
        if csi > _CLEAR_CSI:
            brightness = darkest_channel(view.zoomed).astype(np.float32)
            glares_px.extend(
                np.array([*(each.centre - sun), each.radius_px])
                for each in find_candidates(brightness, viewport.sun_allowed)
                if np.hypot(*(each.centre - sun)) < 2 * _TOLERANCE_PX
            )
        *miss_px, glare_px = np.median(glares_px or [(0, 0, 0)], axis=0)

        shot = LabelledPicture(
            view.zoomed, sun + miss_px, csi, view.white, _TOLERANCE_PX, glare_px=glare_px
        )
        known = [floors for at_s, floors in clear_suns if frame.time_s - at_s < _CLEAR_SUN_LASTS_S]
        blemish = with_dark_dot if csi > _CLEAR_CSI and rng.random() < 0.5 else with_text
        for each in (shot, blemish(shot, rng) if rng.random() < 0.3 else shot):
            floors = known[rng.integers(len(known))] if known else None
            yield from ((frame.unix_s, example) for example in each.examples(floors, rng))
        if rng.random() < _ODD_SHARE:
            odd = shot.through(Processing.random(rng))
            yield from ((frame.unix_s, example) for example in odd.examples(None, rng))
        if csi > _CLEAR_CSI:
            clear_suns.append((frame.time_s, shot.clear_floors()))


def _tracked_positions(config: Config) -> SunPositions:
    """Where the daemon itself puts the sun."""
    pipeline = Pipeline(config)

    def position(frame: Frame) -> Array | None:
        sun = pipeline.process(frame).sun
        return np.array(sun.position) if sun else None

    return position


def _listed_positions(reference: Path) -> SunPositions | None:
    """From the reference's columns `time` (ISO 8601, with a zone), `sun_x_px` and `sun_y_px`."""
    with reference.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        if "sun_x_px" not in file.readline():
            return None
        file.seek(0)
        try:
            listed = {
                round(datetime.fromisoformat(row["time"]).timestamp()): np.array(
                    [float(row["sun_x_px"]), float(row["sun_y_px"])]
                )
                for row in csv.DictReader(file)
                if row["sun_x_px"]
            }
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise UserError(
                f"Cannot read the sun's positions in {reference} ({error}). They need commas and "
                "the columns time, sun_x_px and sun_y_px. Without sun_x_px, the sun is tracked."
            ) from error

    def position(frame: Frame) -> Array | None:
        point = listed.get(round(frame.unix_s))
        return None if point is None else to_fractions(point, frame.pixels.shape)

    return position
