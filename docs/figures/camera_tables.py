"""The results of the camera alone, on the public recordings."""

from collections.abc import Iterator
from pathlib import Path

from sunahead_hil.scorecard.recordings import frames_in, wide_lens_frames
from sunahead_hil.scorecard.table import AFTERNOON, figures, scorecard_rows
from sunahead_hil.scoring import fit_defaults
from sunahead_hil.scoring.dmd_gain import GAIN_LEADS_S, compare_orders, dmd_gain, dmd_gain_on_cumuli
from sunahead_hil.scoring.scores import score
from sunahead_hil.scoring.tables import score_tables
from sunahead_hil.scoring.trace import Period
from sunahead_hil.terminal import Figures, number, with_progress

_UNSEEN = Path(__file__).parents[2] / "build" / "unseen"
"""Where `make model` leaves the weights that did not see each day."""
_LEADS_S = (10, 30, 60, 120, 180, 300, 600)
_OF_BLEND = (
    ("RMSE of CSI", "rmse", ".2f"),
    ("Skill over persistence", "skill", ".0%"),
    ("Skill over damped persistence", "damped_skill", ".0%"),
    ("Outcomes from p10 to p90", "coverage", ".0%"),
    ("Pinball loss of the band", "pinball", ".3f"),
    ("Pinball loss of a band with no camera", "camera_free_pinball", ".3f"),
    ("Skill of the best constant, with hindsight", "constant_skill", ".0%"),
)


def seeing(skies: Path) -> Iterator[Figures]:
    unseen = _UNSEEN if any(_UNSEEN.glob("*.npz")) else None
    rows = scorecard_rows(skies, None, unseen, every=1)
    yield figures({name: measure() for name, measure in with_progress(rows.items(), "Scoring")})


def real_sky(skies: Path) -> Iterator[Figures]:
    frames, truth, from_s = wide_lens_frames(skies, AFTERNOON)
    scores = score(frames, truth, period=Period(from_s))
    lines = [(label, scores.sun["blend"], field, form) for label, field, form in _OF_BLEND]
    lines += [
        (f"Skill of `{method}` over persistence", sun, "skill", ".0%")
        for method, sun in scores.sun.items()
        if method not in ("blend", "persistence")
    ]
    rows = [
        [label, *(number(getattr(sun.leads[lead_s], field), form) for lead_s in _LEADS_S)]
        for label, sun, field, form in lines
    ]
    yield Figures("The forecast of CSI", ["", *(f"{lead_s} s" for lead_s in _LEADS_S)], rows)
    for table in score_tables(scores, describe=str):
        if table.title.startswith(("The warning", "The time until shade", "Whole cloud maps")):
            yield table


def dmd(skies: Path) -> Iterator[Figures]:
    gains = {
        "`pi-wide-10s`": dmd_gain(*wide_lens_frames(skies, AFTERNOON)),
        "`fisheye-3s`": dmd_gain(frames_in(skies / "fisheye-3s", 2.9)),
        "Simulated cumuli": dmd_gain_on_cumuli(range(2100, 2108)),
    }
    headings = ["", *(f"{lead_s} s" for lead_s in GAIN_LEADS_S)]
    maps = [
        [f"{name}, `{method}`", *(number(fall, ".1%") for fall in falls)]
        for name, gain in gains.items()
        for method, falls in gain.maps.items()
    ]
    yield Figures("The fall in the RMSE of whole maps", headings, maps)
    sun = [
        [name, *(number(100 * rise, "+.1f") for rise in gain.sun)]
        for name, gain in gains.items()
        if gain.sun
    ]
    yield Figures("The rise in the skill that is served, in points", headings, sun)


def orders(skies: Path) -> Iterator[Figures]:
    yield compare_orders("fisheye-3s", frames_in(skies / "fisheye-3s", 2.9))
    yield compare_orders("pi-wide-10s", wide_lens_frames(skies, AFTERNOON)[0])
    yield compare_orders("shadow-band-30s", frames_in(skies / "shadow-band-30s", 30))


def left_out(skies: Path) -> Iterator[str]:
    real, simulated = fit_defaults.real_skies(skies), fit_defaults.simulated_skies()
    for name, sky in real.items():
        weights = fit_defaults.fit([each for each in real.values() if each is not sky], simulated)
        yield f"**`{name}`, left out**\n\n```text\n{fit_defaults.summary(sky, *weights)}\n```"
