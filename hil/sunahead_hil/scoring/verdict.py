"""What the scores come to, in a few plain sentences."""

import math

from sunahead.history.tally import Tally
from sunahead_hil.scoring.scores import Scores
from sunahead_hil.scoring.sun import SunScore

_LEADS_S = (30, 120)
_MAP_LEAD_S = 120
_CALM_RMSE = 0.02  # where the baseline errs less, there is nothing to beat
_USUAL_AVAILABILITY = 0.9
_ENOUGH_SHADINGS = 10


def verdict(scores: Scores) -> list[str]:
    if not scores.availability:
        return ["Verdict: no frame had a forecast. The statuses below say why."]
    lines = _at_the_sun(scores) if scores.sun else _on_maps(scores)
    if scores.availability < _USUAL_AVAILABILITY:
        lines.append(f"Only {scores.availability:.0%} of the frames had a forecast.")
    return [f"Verdict: {lines[0]}", *lines[1:]]


def _at_the_sun(scores: Scores) -> list[str]:
    blend = scores.sun["blend"]
    warning = blend.warning
    lead_s = warning.median_lead_s if warning.shadings_warned else None
    tally = Tally(warning.shadings, warning.shadings_warned, lead_s, warning.false_warnings)
    lines = [tally.sentence()]
    if warning.shadings_after_sun:
        lines.append(
            "After two minutes or more of sun, the warning typically came "
            f"{warning.median_lead_after_sun_s:.0f} s ahead."
        )
    if errors := _errors(blend):
        lines.append(f"From the camera alone, the error was {errors} than with no camera.")
    if scores.with_reference and (errors := _errors(scores.with_reference)):
        lines.append(f"With the reference as well, it was {errors}.")
    if warning.shadings < _ENOUGH_SHADINGS:
        lines.append("That is little to judge by: score some hours of broken cloud.")
    return lines


def _errors(sun: SunScore) -> str:
    """Against damped persistence."""
    return " and ".join(
        f"{_change(sun.leads[lead_s].damped_skill)} at {lead_s} s"
        for lead_s in _LEADS_S
        if sun.leads[lead_s].damped_rmse > _CALM_RMSE
    )


def _on_maps(scores: Scores) -> list[str]:
    lines = ["without a --reference, only whole cloud maps can be scored."]
    maps = scores.maps["blend"].get(_MAP_LEAD_S)
    if maps and math.isfinite(maps.skill):
        lines.append(
            f"Their error at {_MAP_LEAD_S} s was {_change(maps.skill)} "
            "than that of leaving the clouds where they were."
        )
    return lines


def _change(skill: float) -> str:
    return f"{abs(skill):.0%} {'lower' if skill >= 0 else 'higher'}"
