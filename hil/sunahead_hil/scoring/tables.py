"""Scores in words and tables, for the terminal and the report alike."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

from sunahead.report import Method
from sunahead_hil.scoring.scores import Scores
from sunahead_hil.scoring.sun import SunScore
from sunahead_hil.terminal import Figures, number

_LEADS_S = (10, 30, 60, 120, 180, 300, 600)
_WITH_REFERENCE = "with reference"
_MOST_SHADINGS = 60


class _Measure(NamedTuple):
    field: str
    form: str
    title: str
    yardsticks: Mapping[str, str] = {}
    """Further rows that need no camera, by their label and field."""
    note: str = ""


_AT_THE_SUN = (
    _Measure(
        "rmse",
        ".3f",
        "RMSE of CSI",
        {"reference, held": "persistence_rmse", "reference, damped": "damped_rmse"},
        f'The row "{_WITH_REFERENCE}" is the configured method when it is also given the '
        "reference. The rows above it use the camera alone.",
    ),
    _Measure(
        "skill",
        ".1%",
        "RMSE skill over persistence of the reference",
        {"a constant": "constant_skill"},
        "A constant warns of nothing, so read skill together with the warning's F1.",
    ),
    _Measure("damped_skill", ".1%", "RMSE skill over damped persistence of the reference"),
    _Measure("brier", ".3f", "Brier score of the chance of shade"),
    _Measure("coverage", ".0%", "Outcomes from p10 to p90 (80% is ideal)"),
    _Measure(
        "pinball",
        ".3f",
        "Pinball loss of p10 and p90 (lower is better)",
        {"camera-free band": "camera_free_pinball"},
    ),
)


def summary(scores: Scores, about: Mapping[str, object]) -> list[str]:
    tally = ", ".join(f"{count} {status}" for status, count in scores.statuses.items())
    altered = f", altered by {about['alterations']}" if about["alterations"] else ""
    lines = [
        f"{about['recording']}{altered}, from {about['from']} to {about['to']}.",
        f"{scores.frames} frames ({tally}); {scores.availability:.1%} have a forecast.",
    ]
    if skipped := about["skipped_pictures"]:
        lines.append(f"{skipped} damaged or repeated pictures were skipped.")
    if scores.sun:
        return [*lines, f"{about['reference']} covers {scores.frames_with_reference} frames."]
    return lines


def score_tables(scores: Scores, describe: Callable[[float], str]) -> list[Figures]:
    """`describe` writes out a time."""
    if not scores.sun:
        return [_maps(scores)]
    return [
        *(_by_lead(scores, measure) for measure in _AT_THE_SUN),
        _warning(scores),
        _countdown(scores),
        _maps(scores),
        *([_shadings(scores, describe)] if scores.sun["blend"].warning.shadings else []),
    ]


def _rows(scores: Scores) -> list[tuple[str, SunScore]]:
    fed = [(_WITH_REFERENCE, scores.with_reference)] if scores.with_reference else []
    return [*scores.sun.items(), *fed]


def _by_lead(scores: Scores, measure: _Measure) -> Figures:
    def row(name: str, sun: SunScore, field: str, form: str = measure.form) -> list[str]:
        return [name, *(number(getattr(sun.leads[s], field), form) for s in _LEADS_S)]

    blend = scores.sun["blend"]
    rows = [row(name, sun, measure.field) for name, sun in _rows(scores)]
    rows += [row(name, blend, field) for name, field in measure.yardsticks.items()]
    if measure.field == "rmse":
        rows.append(row("samples", blend, "samples", "d"))
    return Figures(measure.title, ["", *(f"{s} s" for s in _LEADS_S)], rows, measure.note)


def _warning(scores: Scores) -> Figures:
    rows = [
        [
            name,
            *(
                number(share, ".2f")
                for share in (sun.warning.precision, sun.warning.recall, sun.warning.f1)
            ),
            f"{sun.warning.shadings_warned} of {sun.warning.shadings}",
            number(sun.warning.median_lead_s, ".0f"),
            str(sun.warning.false_warnings),
            str(scores.warning_frames.get(cast(Method, name), "-")),
        ]
        for name, sun in _rows(scores)
    ]
    now = number(scores.sun["blend"].balanced_accuracy, ".3f")
    return Figures(
        f"The warning of shade within {scores.warning_window_s} s, while the sun is out",
        ["", "precision", "recall", "F1", "warned of", "lead, s", "false", "frames on"],
        rows,
        f"Sun or shade now, from the camera alone: balanced accuracy {now}.",
    )


def _countdown(scores: Scores) -> Figures:
    rows = [
        [
            name,
            str(sun.countdown.timed_frames),
            number(sun.countdown.median_error_s, ".0f"),
            str(sun.countdown.guessed_frames),
            number(sun.countdown.median_guess_error_s, ".0f"),
        ]
        for name, sun in _rows(scores)
    ]
    headings = ["", "frames timed", "error, s", "frames guessed", "error, s"]
    return Figures("The time until shade begins: its median error", headings, rows)


def _shadings(scores: Scores, describe: Callable[[float], str]) -> Figures:
    columns = {"blend": scores.sun["blend"], _WITH_REFERENCE: scores.with_reference}
    shown = {name: sun.warning.each_shading for name, sun in columns.items() if sun}
    rows = [
        [
            describe(same[0].unix_s),
            f"{same[0].sun_before_s:.0f}",
            *(f"{each.lead_s:.0f}" if each.lead_s else "missed" for each in same),
        ]
        for same in zip(*shown.values(), strict=True)
    ]
    more = len(rows) - _MOST_SHADINGS
    return Figures(
        "Each shading, and for how many seconds the warning had stood",
        ["began", "sun before, s", *shown],
        rows[:_MOST_SHADINGS],
        f"--json lists {more} more." if more > 0 else "",
    )


def _maps(scores: Scores) -> Figures:
    shared = scores.maps["blend"]
    rows = [
        [method, *(number(each.skill, ".1%") for each in leads.values())]
        for method, leads in scores.maps.items()
    ]
    rows.append(["maps", *(str(each.maps) for each in shared.values())])
    rows.append(["pixels scored", *(number(each.pixel_share, ".0%") for each in shared.values())])
    headings = ["", *(f"{lead_s} s" for lead_s in shared)]
    return Figures("Whole cloud maps: RMSE skill over persistence", headings, rows)
