"""How the order of DMD changes the forecast of whole cloud maps."""

from collections.abc import Iterable

from sunahead.config import Config
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.report import Method
from sunahead_hil.scoring.maps import MAP_LEADS_S, MapScore, MapScorer
from sunahead_hil.terminal import Figures, number

ORDERS = (1, 2, 3, 5)
_METHODS: tuple[Method, ...] = ("frozen", "dmd", "blend")


def compare_orders(name: str, frames: Iterable[Frame]) -> Figures:
    """Skill over the map that stays where it is. Every order is scored on the same pixels."""
    settings = (ForecastSettings(method="dmd", dmd_order=order) for order in ORDERS)
    runs = [
        (Pipeline(Config(forecast=each)), MapScorer(_METHODS, MAP_LEADS_S)) for each in settings
    ]
    for frame in frames:
        for pipeline, scorer in runs:
            report = pipeline.process(frame)
            scorer.verify(report)
            scorer.issue(report)
    scores = {order: scorer.scores() for order, (_, scorer) in zip(ORDERS, runs, strict=True)}
    frozen = scores[ORDERS[0]]["frozen"]
    rows = [_row("`frozen`", frozen)]
    rows += [_row(f"`{m}`, order {r}", scores[r][m]) for m in _METHODS[1:] for r in ORDERS]
    rows.append(["Maps scored", *(str(score.maps) for score in frozen.values())])
    headings = ["", *(f"{lead_s} s" for lead_s in MAP_LEADS_S)]
    return Figures(f"The skill of whole maps on `{name}`", headings, rows)


def _row(label: str, by_lead: dict[int, MapScore]) -> list[str]:
    return [label, *(number(score.skill, ".1%") for score in by_lead.values())]
