"""The results of every method on simulated skies, whose truth is exact."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from sunahead.arrays import Array
from sunahead.report import Method
from sunahead_hil.scoring import judge
from sunahead_hil.scoring.lone_cloud import TIMES_S, expected_onsets_s
from sunahead_hil.scoring.scores import follow_sky
from sunahead_hil.scoring.sun import SunScore
from sunahead_hil.scoring.warning_scores import countdown_errors_s
from sunahead_hil.simulator import SHADE_DUE_S, Camera, Fate, Sky, cumulus_sky
from sunahead_hil.terminal import Figures

METHODS: tuple[Method, ...] = get_args(Method)
LEADS_S = (60, 120, 180)
DURATION_S, WARM_UP_S, INTERVAL_S = 2400, 300, 4
FIELDS = {
    "Plain lens": (Camera(), 1, range(1000, 1003)),
    "Fisheye": (Camera((480, 480), "fisheye"), 1, range(1010, 1013)),
    "Hunting exposure": (Camera(hunting=0.2), 1, range(1020, 1023)),
    "Two layers": (Camera(), 2, range(1030, 1033)),
}
CALLS: tuple[tuple[Fate, int, str], ...] = (
    ("dissolve", 30, "no shade"),
    ("pass-by", 60, "no shade"),
    ("steady", 60, "shade"),
    ("steady", 60, "onset within 15 s"),
    ("steady", 90, "onset within 20 s"),
    ("grow", 60, "shade"),
)


class Run(NamedTuple):
    camera: dict[Method, SunScore]
    countdown_errors_s: Array


def cumulus_fields(_skies: Path) -> Iterator[Figures]:
    errors, blend = [], []
    for name, (camera, layers, seeds) in FIELDS.items():
        runs = [play(cumulus_sky(seed, camera, layers=layers)) for seed in seeds]
        by_method = ([rmse([run.camera[m] for run in runs], s) for s in LEADS_S] for m in METHODS)
        errors.append([name, *(" / ".join(f"{e:.2f}" for e in each) for each in by_method)])
        blend.append([name, *blend_cells(runs)])
    yield Figures("RMSE of CSI at 60 / 120 / 180 s", ["", *METHODS], errors)
    headings = ["", "sun or shade", "warning's F1", "countdown's error, s", "not guessed, %"]
    headings += ["p10 to p90 at 60 / 120 / 180 s, %", "pinball gain at 60 s, %"]
    yield Figures("The default method, `blend`", headings, blend)


def play(sky: Sky) -> Run:
    trace, truth = follow_sky(sky, DURATION_S, INTERVAL_S, WARM_UP_S)
    timed_s, _ = countdown_errors_s(trace.unix_s, trace.forecasts["blend"], truth)
    return Run(judge(trace, truth).sun, timed_s)


def blend_cells(skies: Sequence[Run]) -> list[str]:
    blend = [sky.camera["blend"] for sky in skies]
    errors_s = np.concatenate([sky.countdown_errors_s for sky in skies])
    guesses = sum(each.countdown.guessed_frames for each in blend)
    return [
        f"{np.nanmean([each.balanced_accuracy for each in blend]):.2f}",
        f"{np.nanmean([each.warning.f1 for each in blend]):.2f}",
        f"{np.median(errors_s):.0f}",
        percent(len(errors_s) / (len(errors_s) + guesses)),
        percent(*(pooled(blend, lead_s, "coverage") for lead_s in LEADS_S)),
        percent(1 - pooled(blend, 60, "pinball") / pooled(blend, 60, "camera_free_pinball")),
    ]


def rmse(scores: Sequence[SunScore], lead_s: int) -> float:
    return math.sqrt(pooled(scores, lead_s, "rmse", power=2))


def pooled(scores: Sequence[SunScore], lead_s: int, field: str, power: int = 1) -> float:
    leads = [each.leads[lead_s] for each in scores if each.leads[lead_s].samples]
    values = [getattr(each, field) ** power for each in leads]
    return float(np.average(values, weights=[each.samples for each in leads]))


def percent(*shares: float) -> str:
    return " / ".join(f"{100 * share:.0f}" for share in shares)


def lone_clouds(_skies: Path) -> Iterator[Figures]:
    rows = []
    trials = {
        fate: [expected_onsets_s(fate, 45 * turn + 7, seed=1040 + turn) for turn in range(8)]
        for fate in get_args(Fate)
    }
    for fate, from_s, call in CALLS:
        cells = []
        for method in METHODS[1:]:
            onsets_s = np.array([each[method][from_s <= TIMES_S] for each in trials[fate]])
            right = {
                "no shade": np.isinf(onsets_s),
                "shade": np.isfinite(onsets_s),
                "onset within 15 s": np.abs(onsets_s - SHADE_DUE_S) <= 15,
                "onset within 20 s": np.abs(onsets_s - SHADE_DUE_S) <= 20,
            }[call].mean(axis=1)
            cells.append(f"{100 * right.mean():.0f} ({100 * right.min():.0f})")
        rows.append([f"`{fate}`: {call}, from {from_s} s on", *cells])
    yield Figures("Frames with the right call, in %", ["", *METHODS[1:]], rows)
