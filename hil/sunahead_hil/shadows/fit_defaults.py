"""Fit the default weights of the forecast from a reading, to the measured hours and to cumuli.

It prints edge/sunahead/power/default_weights.py, which it also imports, so save to another name.
The measured hours are mostly of thin cloud, so simulated cumuli stand in for sharp shadows.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from sunahead.arrays import Array
from sunahead.maths.threads import use_one_thread
from sunahead.power.change import COLUMNS, FROM_THE_METER, LEARNED_LEADS_S, PREDICTORS
from sunahead.stages.seeing import Sight
from sunahead_hil.shadows import hours
from sunahead_hil.shadows.hours import MeteredPlant, PlantRun, PlantSize
from sunahead_hil.simulator import Camera, Sky, TrueSun, cumulus_sky
from sunahead_hil.simulator.scenes import CLOUD_BASE_M

SIDES_M = (16, 250, 900)
_CUMULI = ((3000, Camera()), (3001, Camera((480, 480), "fisheye")), (3002, Camera(hunting=0.2)))
_CUMULUS_S, _STEP_S = 2400.0, 5.0
_SHADE = 0.25
_SETTLED_S = 200.0
_SHRINKAGE = 0.02


def products(seen: Iterable[Sight], plants: Sequence[MeteredPlant]) -> Array:
    """(plant, lead, row, column) sums over the predictors and the change that followed.

    They are scaled by the size of the changes, so that every sky counts the same.
    """
    runs = [PlantRun(plant) for plant in plants]
    rows: list[list[Array]] = [[] for _ in plants]
    for sight in seen:
        for run, examples in zip(runs, rows, strict=True):
            run.take(sight)
            followed, frame = run.forecasting.watts.followed, sight.report.frame
            is_new = np.isclose(run.plant.unix_s, frame.unix_s, rtol=0, atol=1e-3).any()
            if followed and followed.changes.with_camera and is_new and frame.time_s > _SETTLED_S:
                times_s = frame.unix_s + LEARNED_LEADS_S
                later_w = np.interp(times_s, run.plant.unix_s, run.plant.ac_w, right=np.nan)
                change = (later_w - followed.held[COLUMNS]) / followed.clear[COLUMNS]
                row = np.column_stack([followed.changes.predictors, change])
                examples.append(np.where(np.isnan(change)[:, None], 0, row))
    sums = np.array([np.einsum("flp,flq->lpq", each, each) for each in map(np.array, rows)])
    return np.asarray(sums / sums[..., -1:, -1:])


def fit(skies: Sequence[Array]) -> Array:
    """(size, regression, lead, predictor) weights, from the `products` of each sky."""
    sums = np.sum(skies, axis=0)
    weights = np.zeros((len(SIDES_M), 2, len(COLUMNS), len(PREDICTORS)))
    for regression, count in enumerate((len(FROM_THE_METER), len(PREDICTORS))):
        squares = sums[..., :count, :count] * (1 + _SHRINKAGE * np.eye(count))
        weights[:, regression, :, :count] = np.linalg.solve(squares, sums[..., :count, -1:])[..., 0]
    return weights


def measured_products(shadows: Path) -> Iterator[Array]:
    for hour in hours.measured_hours(shadows):
        plants = [hour.plant(size) for size in get_args(PlantSize)]
        for camera in hours.CAMERAS.values():
            yield products(hours.sights(hour.frames(camera), plants[0].config), plants)


def cumulus_products() -> Iterator[Array]:
    for seed, camera in _CUMULI:
        sun = TrueSun(hours.SITE["latitude"], hours.SITE["longitude"], hours.START_UNIX_S)
        sky = cumulus_sky(seed, camera, cover=0.4, true_sun=sun)
        plants = [_under(sky, side_m) for side_m in SIDES_M]
        frames = (frame for frame, _ in sky.frames(_CUMULUS_S, _STEP_S))
        yield products(hours.sights(frames, plants[0].config), plants)


def _under(sky: Sky, side_m: float) -> MeteredPlant:
    axis = np.linspace(-0.45, 0.45, 9) * side_m / CLOUD_BASE_M
    ground, times_s = (axis + 1j * axis[:, None]).ravel(), np.arange(0, _CUMULUS_S, 2 * _STEP_S)
    csi = np.array([sky.csi_through(sky.sun_point(t) + ground, t).mean() for t in times_s.tolist()])
    shares = _SHADE + (1 - _SHADE) * csi
    return hours.metered_plant(0.04 * side_m**2, hours.START_UNIX_S + times_s, shares)


def as_source(weights: Array) -> str:
    lines = ['"""Written by `python -m sunahead_hil.shadows.fit_defaults`. Do not edit."""', ""]
    lines += [f"SIDES_M = {SIDES_M}", "# In hundredths. The columns are `change.PREDICTORS`."]
    lines.append("DEFAULT_WEIGHTS = [")
    for size, regression in np.ndindex(weights.shape[:2]):
        lines.append(
            f"    # {SIDES_M[size]} m; {('the meter alone', 'with the camera')[regression]}"
        )
        for lead_s, row in zip(LEARNED_LEADS_S, weights[size, regression], strict=True):
            lines.append(f"    [{', '.join(str(round(100 * w)) for w in row)}],  # {lead_s} s")
    return "\n".join([*lines, "]", ""])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the folder of measured shadows, as docs/watts.md shows.")
    use_one_thread()
    print(as_source(fit([*measured_products(Path(sys.argv[1])), *cumulus_products()])), end="")
