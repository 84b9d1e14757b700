"""Measures how much of a perfect forecast's gain the camera got, in the studies of worth.

    python -m sunahead_hil.worth.camera_share SHADOWS PI_WIDE_10S

This rewrites camera_share.json, from which `ramps` estimates what a camera would gain on a log.
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunahead.maths.threads import use_one_thread
from sunahead.report import LEAD_STEP_S
from sunahead_hil.controller import RAMP_LIMIT_PER_MIN
from sunahead_hil.shadows.hours import CAMERAS, measured_hours
from sunahead_hil.terminal import with_progress, write_text
from sunahead_hil.trial import Logger, Timing, open_trial
from sunahead_hil.worth.appraisal import CAMERA_SHARE_FILE, HORIZON_S, Use
from sunahead_hil.worth.battery_study import compare_batteries
from sunahead_hil.worth.generator_study import Backup, compare_generators
from sunahead_hil.worth.measured import measured_spells, recorded_spells
from sunahead_hil.worth.ramp_study import compare_ramps
from sunahead_hil.worth.spells import Spell


def camera_shares(free: Sequence[Spell], curtailed: Sequence[Spell]) -> dict[Use, float]:
    """Of the expected power. Each gain is over the best rule with no camera at the same cost."""
    free, curtailed = (
        [replace(spell, perfect=spell.perfect[:, : HORIZON_S // LEAD_STEP_S + 1]) for spell in each]
        for each in (free, curtailed)
    )
    rules, ways = compare_generators(free, Backup()), compare_ramps(curtailed)
    powers = {name: each.needed.power for name, each in compare_batteries(free).items()}
    blind = min(powers["the meter alone"], powers["the meter's running mean"])
    gains: dict[Use, list[float]] = {
        "generator": [
            rules[name].unserved_without_forecast - rules[name].operation.unserved
            for name in ("lowest power, expected", "perfect forecast")
        ],
        "battery": [blind - powers[name] for name in ("the forecast", "a perfect forecast")],
        "ramp": [
            ways[f"fixed cap as costly as {name}"].violations - ways[name].violations
            for name in (f"expected {free[0].basis}", "perfect forecast")
        ],
    }
    return {
        use: round(float(np.clip(camera / perfect, 0, 1)), 2) if perfect > 0 else 0.0
        for use, (camera, perfect) in gains.items()
    }


def main(shadows: Path, sky: Path) -> None:
    use_one_thread()
    timing, logger = Timing(begin="13:00", end="14:57"), Logger(sky / "reference.csv")
    real = recorded_spells(open_trial(sky, None, timing, logger))
    hours = with_progress(measured_hours(shadows), "Forecasting")
    plants = measured_spells(hours, CAMERAS["plain lens"], RAMP_LIMIT_PER_MIN)
    shares = {str(name): camera_shares(each.free, each.curtailed) for name, each in plants.items()}
    shares["real sky"] = camera_shares(real, real)
    by_use = {use: {name: each[use] for name, each in shares.items()} for use in shares["real sky"]}
    write_text(CAMERA_SHARE_FILE, json.dumps({"version": 1} | by_use, indent=1) + "\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
