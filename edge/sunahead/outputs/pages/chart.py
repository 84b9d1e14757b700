"""A chart against time, as shapes of SVG that stretch to the screen's width. See chart.html."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

_WIDTH, _HEIGHT = 2000, 100
_LANE_STEP, _LANE_HEIGHT = 8, 7
_TOP = -18
"""Two lanes for bars lie above the plot, whose top is at 0."""

Points: TypeAlias = Iterable[tuple[float, float]]
"""Times and values."""


class Scale(NamedTuple):
    name: str
    top: float
    top_label: str
    middle_label: str


SUNLIGHT = Scale("Direct sunlight", 1.0, "100%", "50%")


class ChartShape(NamedTuple):
    tag: str
    kind: str
    geometry: Mapping[str, float | str]


class ChartMark(NamedTuple):
    kind: str
    time_s: float
    sign: str
    title: str


@dataclass(frozen=True)
class Chart:
    """A `kind` is a class in the page's style sheet. Later shapes cover earlier ones."""

    scale: Scale
    ticks: Mapping[float, str]
    """The first and the last are the ends of the time axis."""
    shapes: list[ChartShape] = field(default_factory=list)
    marks: list[ChartMark] = field(default_factory=list)

    view_box = f"0 {_TOP} {_WIDTH} {_HEIGHT - _TOP + 2}"

    def add_line(self, kind: str, points: Points) -> None:
        self.shapes.append(ChartShape("polyline", kind, {"points": self._path(points)}))

    def add_band(self, kind: str, lower: Points, upper: Points) -> None:
        outline = self._path([*lower, *reversed([*upper])])
        self.shapes.append(ChartShape("polygon", kind, {"points": outline}))

    def add_bar(self, kind: str, start_s: float, end_s: float, lane: int | None = None) -> None:
        """In lane 0 or 1 above the plot, or with None over the plot's whole height."""
        top, height = (0, _HEIGHT) if lane is None else (_TOP + _LANE_STEP * lane, _LANE_HEIGHT)
        left = self._x(start_s)
        box = {"x": left, "y": top, "width": round(self._x(end_s) - left, 1), "height": height}
        self.shapes.append(ChartShape("rect", kind, box))

    def percent(self, time_s: float) -> str:
        return f"{self._x(time_s) / _WIDTH:.2%}"

    @property
    def grid(self) -> str:
        across = "".join(f"M0 {y}H{_WIDTH}" for y in (0, _HEIGHT // 2, _HEIGHT))
        return across + "".join(f"M{self._x(time_s):g} 0V{_HEIGHT}" for time_s in self.ticks)

    def _x(self, time_s: float) -> float:
        start_s, end_s = min(self.ticks), max(self.ticks)
        return round(_WIDTH * float(time_s - start_s) / (end_s - start_s), 1)

    def _path(self, points: Points) -> str:
        return " ".join(
            f"{self._x(time_s):g},{round(_HEIGHT * (1 - float(value) / self.scale.top), 1):g}"
            for time_s, value in points
        )
