"""Print the tables of docs/method.md that come from simulated skies. Tuning used none of them."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from sunahead.report import Method
from sunahead.threads import use_one_thread
from sunahead_hil.scoring import score_sky
from sunahead_hil.scoring.lone_cloud import TIMES_S, expected_onsets_s
from sunahead_hil.simulator import SHADE_DUE_S, Camera, Fate, cumulus_sky

METHODS: tuple[Method, ...] = get_args(Method)
LEADS_S = (60, 120, 180)
FIELDS = {
    "Plain lens": (Camera(), 1, range(1000, 1006)),
    "Fisheye": (Camera((480, 480), "fisheye"), 1, range(1010, 1016)),
    "Hunting exposure": (Camera(hunting=0.2), 1, range(1020, 1026)),
    "Two layers": (Camera(), 2, range(1030, 1036)),
}
CALLS: tuple[tuple[Fate, int, str], ...] = (
    ("dissolve", 30, "no shade"),
    ("pass-by", 60, "no shade"),
    ("steady", 60, "shade"),
    ("steady", 60, "onset within 15 s"),
    ("grow", 60, "shade"),
)


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def cumulus_fields() -> None:
    row("Sky", *METHODS, "dmd under frozen, %", "Coverage, %", "Sun or shade", "F1")
    for name, (camera, layers, seeds) in FIELDS.items():
        skies = (cumulus_sky(seed, camera, layers=layers) for seed in seeds)
        runs = [score_sky(sky, duration_s=2400, warm_up_s=300).sun for sky in skies]
        leads = {m: [[run[m].leads[lead_s] for run in runs] for lead_s in LEADS_S] for m in METHODS}
        rmse = {
            method: np.sqrt([pooled([(s.rmse**2, s.samples) for s in each]) for each in by_lead])
            for method, by_lead in leads.items()
        }
        coverage = [pooled([(s.coverage, s.samples) for s in each]) for each in leads["blend"]]
        row(
            name,
            *(" / ".join(f"{value:.2f}" for value in rmse[method]) for method in METHODS),
            " / ".join(f"{100 * value:.1f}" for value in 1 - rmse["dmd"] / rmse["frozen"]),
            " / ".join(f"{100 * value:.0f}" for value in coverage),
            f"{np.mean([run['blend'].balanced_accuracy for run in runs]):.2f}",
            f"{np.mean([run['blend'].warning.f1 for run in runs]):.2f}",
        )


def pooled(means_and_counts: Sequence[tuple[float, int]]) -> float:
    means, counts = np.transpose([pair for pair in means_and_counts if pair[1]])
    return float(np.average(means, weights=counts))


def lone_clouds() -> None:
    row("Cloud", "Right call", *METHODS[1:])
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
            }[call].mean(axis=1)
            cells.append(f"{100 * right.mean():.0f} ({100 * right.min():.0f})")
        row(fate, f"{call}, from {from_s} s", *cells)


if __name__ == "__main__":
    use_one_thread()
    lone_clouds()
    cumulus_fields()
