"""Fit the default weights of the forecast from a reading, and write them into the source tree.

The one recording of real pictures counts for more than all the drawn skies together. It has only a
sensor, so it stands for the smallest plant, and larger ones lean towards its weights.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.maths.ridge import solve_ridge
from sunahead.maths.threads import use_one_thread
from sunahead.power import default_weights
from sunahead.power.nowcast import share_of
from sunahead.power.quantile_network import KNOTS_S
from sunahead.power.regression import KNOT_COLUMNS, PREDICTORS
from sunahead.stages.watts import PowerForecaster
from sunahead_hil.shadows.hours import MeteredPlant, measured_hours
from sunahead_hil.shadows.trials import (
    SIDES_M,
    WattTrial,
    drawn_hour,
    real_pictures,
    simulated_cumuli,
)

_REAL_SHARES = np.array([0.9, 0.35, 0.1])
"""For each of `SIDES_M`."""
_SHRINKAGE = 0.01
_CAMERA_ALONE = np.array([name == "sun" for name in PREDICTORS], float)
"""The weights are shrunk towards the change that the camera forecasts."""


def products(trial: WattTrial, plant: MeteredPlant) -> Array:
    """(knot, predictor, predictor + 1) sums, scaled so that every sky counts the same."""
    assert plant.config.site
    clear_sky_model = ClearSkyModel(plant.config.site, plant.config.plant)
    watts, rows = PowerForecaster(plant.config, clear_sky_model), []
    for camera in trial.seen:
        frame = camera.report.frame
        for_plant = replace(camera, clear_sky=clear_sky_model.at(frame.unix_s))
        estimate = watts.nowcast(for_plant, plant.reading(frame)).estimate
        if not (estimate and estimate.forecast and estimate.reading.is_new):
            continue
        if (predictors := estimate.forecast.predictors) is not None:
            times_s = frame.unix_s + np.append(0, KNOTS_S)
            values = np.zeros(len(predictors))
            values[np.append(0, KNOT_COLUMNS)] = np.interp(
                times_s, plant.unix_s, plant.ac_w, right=np.nan
            )
            shares = share_of(values, estimate.light)
            row = np.column_stack([predictors[KNOT_COLUMNS], shares[KNOT_COLUMNS] - shares[0]])
            rows.append(np.where(np.isnan(row[:, -1:]), 0, row))
    sums = np.einsum("fkp,fkq->kpq", rows, rows)
    return np.asarray(sums[:, :-1] / sums[:, -1:, -1:])


def fit(real: WattTrial, drawn: Sequence[WattTrial]) -> Array:
    """(size, knot, predictor) weights."""
    drawn_sums = np.mean(
        [[products(each, plant) for plant in each.plants] for each in drawn], axis=0
    )
    share = _REAL_SHARES[:, None, None, None]
    sums = share * products(real, real.plants[0]) + (1 - share) * drawn_sums
    precision = _SHRINKAGE * sums[..., :-1] * np.eye(len(PREDICTORS))
    return solve_ridge(sums, _CAMERA_ALONE, precision)


def as_source(weights: Array) -> str:
    lines = ['"""Written by `python -m sunahead_hil.shadows.fit_defaults`. Do not edit."""', ""]
    lines += [f"SIDES_M = {SIDES_M}", "# In hundredths. The columns are `regression.PREDICTORS`."]
    lines.append("DEFAULT_WEIGHTS = [")
    for side_m, table in zip(SIDES_M, weights, strict=True):
        lines.append(f"    # {side_m} m")
        for lead_s, row in zip(KNOTS_S, table, strict=True):
            lines.append(f"    [{', '.join(str(round(100 * w)) for w in row)}],  # {lead_s} s")
    return "\n".join([*lines, "]", ""])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(
            "Name the folders of real skies and of measured shadows; see docs/architecture.md."
        )
    use_one_thread()
    skies, shadows = map(Path, sys.argv[1:])
    drawn = [drawn_hour(hour, "plain lens") for hour in measured_hours(shadows)]
    fitted = fit(real_pictures(skies), [*drawn, *simulated_cumuli()])
    Path(default_weights.__file__).write_text(as_source(fitted))
