"""Scores in words and tables, for the terminal and the report alike."""

from collections.abc import Mapping

from sunahead_hil.scoring.scores import Scores
from sunahead_hil.terminal import Figures, number

_LEADS_S = (30, 60, 120, 180, 300, 600)
_AT_THE_SUN = (
    ("rmse", ".3f", "RMSE of CSI"),
    ("skill", ".1%", "RMSE skill over persistence of the reference"),
    ("brier", ".3f", "Brier score of the chance of shade"),
    ("coverage", ".0%", "Outcomes from p10 to p90 (80% is ideal)"),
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
    return [*lines, "Without a --reference, only whole cloud maps are scored."]


def score_tables(scores: Scores) -> list[Figures]:
    if not scores.sun:
        return [_maps(scores)]
    return [
        *(_by_lead(scores, *measure) for measure in _AT_THE_SUN),
        _warning(scores),
        _maps(scores),
    ]


def _by_lead(scores: Scores, measure: str, form: str, title: str) -> Figures:
    def row(name: str, method_leads: Mapping[int, object], field: str, form: str) -> list[str]:
        return [name, *(number(getattr(method_leads[s], field), form) for s in _LEADS_S)]

    rows = [row(method, sun.leads, measure, form) for method, sun in scores.sun.items()]
    shared, note = scores.sun["blend"].leads, ""
    if measure == "rmse":
        rows.append(row("reference, held", shared, "persistence_rmse", form))
        rows.append(row("samples", shared, "samples", "d"))
    elif measure == "skill":
        rows.append(row("a constant", shared, "constant_skill", form))
        note = "A constant warns of nothing, so read skill together with the warning's F1."
    return Figures(title, ["", *(f"{lead_s} s" for lead_s in _LEADS_S)], rows, note)


def _warning(scores: Scores) -> Figures:
    rows = [
        [
            method,
            *(
                number(x, ".2f")
                for x in (sun.warning.precision, sun.warning.recall, sun.warning.f1)
            ),
            f"{sun.warning.shadings_warned} of {sun.warning.shadings}",
            number(sun.warning.median_lead_s, ".0f"),
            str(scores.warning_frames[method]),
        ]
        for method, sun in scores.sun.items()
    ]
    now = number(scores.sun["blend"].balanced_accuracy, ".3f")
    return Figures(
        f"The warning of shade within {scores.warning_window_s} s, while the sun is out",
        ["", "precision", "recall", "F1", "warned of", "lead, s", "frames on"],
        rows,
        f"Sun or shade now: balanced accuracy {now}.",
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
