"""The studies through the whole pipeline, on one shadow that crosses a field of sensors."""

import numpy as np

from sunahead_hil.shadows.hours import CAMERAS, Hour
from sunahead_hil.shadows.table import SHADOW_VELOCITIES_M_S
from sunahead_hil.worth.measured import measured_spells
from sunahead_hil.worth.ramp_study import compare_ramps

NAME = "plant-30mw-a"


def test_the_first_shadow_is_foreseen_and_the_ramp_rule_does_not_pull_the_forecast_down(tmp_path):
    east_m, north_m = (each.ravel() for each in np.mgrid[-300:301:100, -300:301:100])
    time_s = np.arange(0, 1201, 10)
    from_middle_s = time_s[:, None] - 780 - east_m / SHADOW_VELOCITIES_M_S[NAME].real
    light = 1 - 0.7 * np.exp(-((from_middle_s / 60) ** 4) - (north_m / 400) ** 4)
    header = ",".join(["time_s", *(f"{e} {n}" for e, n in zip(east_m, north_m, strict=True))])
    table = np.column_stack([time_s, light])
    np.savetxt(tmp_path / f"{NAME}.csv", table, "%.3f", ",", header=header, comments="")

    for plant in measured_spells([Hour(tmp_path, NAME)], CAMERAS["plain lens"], 0.1).values():
        (free,), ways = plant.free, compare_ramps(plant.curtailed)
        before = np.argmax(free.available < 0.9 * free.available[0]) - 30
        assert free.expected[before, :13].min() < 0.8 * free.available[before]
        assert 0 < ways["expected power"].energy_lost < 1.3 * ways["perfect forecast"].energy_lost
