"""What `ramps` costs on a year of an inverter's log."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.errors import UserError
from sunahead.units import DAY_S
from sunahead_hil.benchmark.results import Target

STEP_S = 10

_FULL_W = 10_000
_NEW_YEAR = np.datetime64("2025-01-01T00:00:00")


@dataclass(frozen=True)
class LongLog:
    rows: int
    time_s: float
    """Of the processor, from the start of the command to its page."""
    peak_mb: float

    def targets(self) -> list[Target]:
        return [
            Target(f"`ramps` on a log of {self.rows:,} rows, s", self.time_s, "<=", 60),
            Target("Its peak memory, MB", self.peak_mb, "<=", 500),
        ]


def measure_long_log(scratch: Path, days: int = 365) -> LongLog:
    log, page = scratch / "year.csv", scratch / "year.html"
    seconds = np.arange(0, DAY_S, STEP_S)
    with log.open("w") as file:
        file.write("time,ac_w\n")
        for day in range(days):
            times = np.datetime_as_string(_NEW_YEAR + day * DAY_S + seconds).tolist()
            rows = zip(times, _made_up_watts(day, seconds).tolist(), strict=True)
            file.writelines(f"{when}+01:00,{watts:.0f}\n" for when, watts in rows)
    options = ["--html", str(page), "--fuel-price", "2", "--unserved-price", "5"]
    command = [sys.executable, "-m", "sunahead_hil", "ramps", "--reference", str(log), *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise UserError("`ramps` failed on the made-up year.")
    return LongLog(days * len(seconds), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def _made_up_watts(day: int, seconds: Array) -> Array:
    """Clear, broken and overcast days, with noise, and nights at 0 W."""
    chance = np.random.default_rng(day)
    season = -np.cos(2 * np.pi * (day + 10) / 365)
    clear = np.maximum(0, 0.25 * season - 0.75 * np.cos(2 * np.pi * seconds / DAY_S))
    knots_s = np.arange(0, DAY_S + 1, 120)
    sky = np.interp(seconds, knots_s, chance.normal(chance.uniform(-2, 4), 1, len(knots_s)))
    light = 0.25 + 0.75 / (1 + np.exp(-8 * sky))
    return np.asarray(_FULL_W * clear * light * chance.normal(1, 0.003, len(seconds)))
