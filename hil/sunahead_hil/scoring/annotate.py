"""One frame of the annotated video: the sky, what was seen in it, and the forecast."""

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.report import LEADS_S, SHADE_CSI, Report
from sunahead_hil.reference.truth import Truth

_PANEL_PX = 480
_CHART_PX = 170
_FORECAST_LEAD_S = 120
_WHITE, _GREY, _BLACK = (255, 255, 255), (150, 150, 150), (20, 20, 20)
_AMBER, _DIM_AMBER, _GREEN, _RED = (40, 180, 255), (30, 70, 95), (120, 230, 120), (80, 80, 255)

_Colour = tuple[int, int, int]


def annotate(report: Report, clock: str, truth: Truth | None) -> Picture:
    now = _panel(report.frame.pixels)
    ahead = np.zeros_like(now)
    if report.scene:
        ahead = _panel(report.scene.forecast_picture(_FORECAST_LEAD_S), like=now)
    _draw_workings(now, report)
    _label(now, f"{clock}  {report.status.label}", (8, 20), _WHITE)
    _label(ahead, f"forecast for {_FORECAST_LEAD_S} s later", (8, 20), _WHITE)
    if report.forecast and report.forecast.warning:
        _label(now, "RAMP WARNING", (8, 42), _RED)
    return np.vstack([np.hstack([now, ahead]), _chart(report, truth)])


def _panel(pixels: Picture, like: Picture | None = None) -> Picture:
    height, width = (pixels if like is None else like).shape[:2]
    size = (_PANEL_PX, round(_PANEL_PX * height / width))
    panel = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    return panel if panel.ndim == 3 else cv2.cvtColor(panel, cv2.COLOR_GRAY2BGR)


def _draw_workings(panel: Picture, report: Report) -> None:
    size = np.array(panel.shape[1::-1])
    if scene := report.scene:
        sky = cv2.resize(scene.sky_mask().astype(np.uint8), size.tolist()).astype(bool)
        panel[~sky] //= 3
        for outline in scene.inset_outlines():
            _line(panel, outline * size, _GREEN, closed=True)
        _line(panel, scene.upwind_path() * size, _WHITE)
    if sun := report.sun:
        centre = (np.array(sun.position) * size).astype(int).tolist()
        radius = max(6, round(sun.glare_radius * _PANEL_PX))
        cv2.circle(panel, centre, radius, _RED if sun.seen else _GREY, 2, cv2.LINE_AA)
    if wind := report.wind:
        tip = np.array(wind.origin)
        tail, head = (tip * size, (tip + _FORECAST_LEAD_S * np.array(wind.velocity_per_s)) * size)
        ends = np.array([tail, head]).astype(int).tolist()
        cv2.arrowedLine(panel, ends[0], ends[1], _AMBER, 2, cv2.LINE_AA, tipLength=0.25)


def _chart(report: Report, truth: Truth | None) -> Picture:
    chart = np.full((_CHART_PX, 2 * _PANEL_PX, 3), _BLACK, np.uint8)
    left, right, top, bottom = 60, 2 * _PANEL_PX - 30, 28, _CHART_PX - 26
    x = np.interp(LEADS_S, LEADS_S[[0, -1]], (left, right))

    def points(csi: Array) -> Array:
        return np.column_stack([x, bottom + csi * (top - bottom)])

    if forecast := report.forecast:
        band = np.vstack([points(forecast.p10), points(forecast.p90)[::-1]])
        cv2.fillPoly(chart, [band.astype(np.int32)], _DIM_AMBER, cv2.LINE_AA)
        _line(chart, points(forecast.csi), _AMBER, thickness=2)
    _line(chart, points(np.full(len(x), SHADE_CSI)), _GREY)
    _label(chart, "forecast, with p10 to p90", (left, 17), _AMBER)
    if truth:
        _line(chart, points(truth.at(report.frame.unix_s + LEADS_S)), _WHITE)
        _label(chart, "what came", (left + 240, 17), _WHITE)
    for lead_s, at in zip(LEADS_S[::12], x[::12], strict=True):
        _label(chart, f"+{lead_s // 60} min", (int(at) - 36, _CHART_PX - 7), _GREY)
    _label(chart, "sun", (4, top + 5), _GREY)
    _label(chart, "shade", (4, bottom), _GREY)
    return chart


def _line(
    picture: Picture, points: Array, colour: _Colour, closed: bool = False, thickness: int = 1
) -> None:
    """It breaks at NaNs."""
    known = np.isfinite(points.sum(axis=1))
    runs = np.split(np.arange(len(points)), np.flatnonzero(np.diff(known)) + 1)
    lines = [points[run].round().astype(np.int32) for run in runs if len(run) and known[run[0]]]
    cv2.polylines(picture, lines, closed, colour, thickness, cv2.LINE_AA)


def _label(picture: Picture, text: str, corner: tuple[int, int], colour: _Colour) -> None:
    (width, height), below = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.5, 1)
    x, y = corner
    cv2.rectangle(picture, (x - 2, y - height - 2), (x + width + 2, y + below), _BLACK, cv2.FILLED)
    cv2.putText(picture, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)
