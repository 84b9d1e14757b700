"""The scorecard's table of watts: real plants' measured output, under skies drawn from it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias, get_args

import numpy as np

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead_hil.scorecard.measured import with_weights
from sunahead_hil.scoring.watts import WATT_LEADS_S, ServedWatts, WattScores, score_watts
from sunahead_hil.shadows.hours import SITE, PlantRun, PlantSize, measured_hours
from sunahead_hil.shadows.trials import WattTrial, drawn_hour
from sunahead_hil.terminal import Figures, number, with_progress

WattRows: TypeAlias = dict[str, dict[str, WattScores]]
"""By the row's name, and then by the hour's."""
_NO_METER = ", no meter"


def watt_rows(shadows: Path, lens: str, weights: Path | None = None) -> WattRows:
    config = with_weights(Config.model_validate({"site": SITE}), weights)
    hours = with_progress(measured_hours(shadows), f"Scoring the watts, {lens}")
    return judge_trials((drawn_hour(hour, lens, config) for hour in hours), lens)


def judge_trials(trials: Iterable[WattTrial], lens: str) -> WattRows:
    rows: WattRows = {}
    for trial in trials:
        for metered, suffix in ((True, ""), (False, _NO_METER)):
            for size, plant in zip(get_args(PlantSize), trial.plants, strict=True):
                scores = judge_run(trial.play(plant, metered=metered))
                rows.setdefault(f"{lens}, {size}{suffix}", {})[trial.name] = scores
    return rows


def judge_run(run: PlantRun) -> WattScores:
    plant, reports = run.plant, run.reports
    served = ServedWatts.stack(
        [each.frame.unix_s for each in reports], [each.power for each in reports]
    )
    return score_watts(served, plant.unix_s, plant.ac_w, plant.config.forecast.warning_window_s)


def judge_sensor_run(run: PlantRun) -> dict[int, float]:
    """The skill of the served CSI over holding a DNI sensor's, at each of `WATT_LEADS_S`."""
    sensor, site = run.plant, run.plant.config.site
    assert site
    clear_sky_model = ClearSkyModel(site, None)
    csi = sensor.ac_w / [clear_sky_model.at(each).dni.clear[0] for each in sensor.unix_s]
    served = {each.frame.unix_s: each.forecast.csi for each in run.reports if each.forecast}
    rows = np.array(list(served.values()))
    trace = ServedWatts(np.array(list(served)), rows, rows, rows, rows, rows[:, 0])
    scores = score_watts(trace, sensor.unix_s, csi, sensor.config.forecast.warning_window_s)
    return {lead_s: score.skill for lead_s, score in scores.leads.items()}


def mean_by_lead(hours: Iterable[WattScores], field: str) -> Sequence[float]:
    table = [[getattr(hour.leads[lead_s], field) for lead_s in WATT_LEADS_S] for hour in hours]
    return list(np.mean(table, axis=0))


def watt_figures(rows: WattRows) -> Figures:
    return Figures(
        "The watts, in %",
        ["", *(f"{lead_s} s" for lead_s in WATT_LEADS_S)],
        [line for name, hours in rows.items() for line in _lines(name, list(hours.values()))],
        "Means over the hours. The power is measured. The pictures are drawn from it, and the "
        "default weights were fitted to these hours.",
    )


def _lines(name: str, hours: Sequence[WattScores]) -> Iterator[list[str]]:
    def line(label: str, shares: Iterable[float]) -> list[str]:
        return [f"  {label}", *(number(100 * each, ".0f") for each in shares)]

    answered, undercut = np.mean([(hour.answered, hour.undercut) for hour in hours], axis=0)
    yield [name]
    yield line("skill over holding the meter", mean_by_lead(hours, "skill"))
    if not name.endswith(_NO_METER):
        yield line(
            "in the worst hour", (min(h.leads[s].skill for h in hours) for s in WATT_LEADS_S)
        )
        yield line("of the meter alone", mean_by_lead(hours, "meter_alone_skill"))
        yield line("skill over the meter alone", mean_by_lead(hours, "skill_over_meter_alone"))
    yield line("outcomes within the band", mean_by_lead(hours, "coverage"))
    yield [f"  answered {answered:.0%}; cautious power undercut in {undercut:.0%}"]
    gain = np.mean([hour.cautious_gain for hour in hours])
    side = "below" if gain >= 0 else "above"
    yield [f"  its pinball loss is {abs(gain):.0%} {side} that of the simple rule"]
