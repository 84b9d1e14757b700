"""Help with pointing the camera."""

import math
from collections.abc import Sequence

from sunahead.outputs.wording import Note, compass_point, duration, note, side_of_picture
from sunahead.report import Point, Report

OFF_CENTRE = 0.22
"""In picture fractions. Any nearer the middle, and turning the camera would gain little."""
NEAR_EDGE = 0.12
WIDE_GLARE = 0.15


def aiming_notes(report: Report, reach: Sequence[tuple[Point, float]], window_s: int) -> list[Note]:
    if report.sun is None:
        return []
    x, y = report.sun.position
    if not (0 <= x <= 1 and 0 <= y <= 1):
        side = side_of_picture((x - 0.5, y - 0.5))
        return [note("warn", f"The sun is beyond the {side} of the picture.", _turn(report, side))]
    view = _upwind(report, window_s) or _crosswind(report, reach, window_s) or _edge(report)
    notes = [view] if view else []
    if report.sun.seen and report.sun.glare_radius > WIDE_GLARE:
        notes.append(
            note(
                "warn",
                "Wide glare hides the clouds next to the sun.",
                "Clean the lens or dome, and shorten the camera's exposure.",
            )
        )
    return notes


def _upwind(report: Report, window_s: int) -> Note | None:
    """The view is too short in the direction that clouds are coming from."""
    sun, wind, forecast = report.sun, report.wind, report.forecast
    if not (sun and wind and forecast) or forecast.horizon_s >= window_s:
        return None
    upwind = -wind.velocity_per_s[0], -wind.velocity_per_s[1]
    side = side_of_picture(upwind)
    source = f"{side} of the picture" if wind.from_deg is None else compass_point(wind.from_deg)
    warning = f"only {duration(forecast.horizon_s)} of warning from the {source}"
    offset = sun.position[0] - 0.5, sun.position[1] - 0.5
    if offset[0] * upwind[0] + offset[1] * upwind[1] > OFF_CENTRE * math.hypot(*upwind):
        return note("warn", f"The sun is near the edge: {warning}.", _turn(report, side))
    return note(
        "quiet",
        f"Clouds cross the view quickly: {warning}.",
        "If this is usual here, use a wider lens or a spot with more open sky on that side.",
    )


def _crosswind(report: Report, reach: Sequence[tuple[Point, float]], window_s: int) -> Note | None:
    """The view is long enough for today's wind, but too short for another."""
    if not (report.sun and reach):
        return None
    (x, y), (edge, seconds) = report.sun.position, min(reach, key=lambda end: end[1])
    if seconds >= window_s / 2 or math.hypot(x - 0.5, y - 0.5) < OFF_CENTRE:
        return None
    side = side_of_picture((edge[0] - x, edge[1] - y))
    return note(
        "quiet",
        f"Clouds from the {side} of the picture would give only {duration(seconds)} of warning.",
        _turn(report, side),
    )


def _edge(report: Report) -> Note | None:
    """With no cloud to time, as when installing on a fine day."""
    if report.sun is None or report.fisheye:
        return None
    x, y = report.sun.position
    margin, side = min((x, "left"), (1 - x, "right"), (y, "top"), (1 - y, "bottom"))
    if margin >= NEAR_EDGE:
        return None
    what = f"The sun is near the {side} edge, so clouds from there will come with little warning."
    return note("warn", what, _turn(report, side))


def _turn(report: Report, side: str) -> str:
    if report.fisheye:
        return "That is normal for a low sun. A fisheye should point straight up."
    return f"If this hour matters to you, turn the camera toward the {side} of the picture."
