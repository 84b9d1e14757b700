"""Help with pointing the camera.

A turn that helps at this hour may spoil another. So a turn is advised only on the sun's whole
path: over the year once the orientation is known, and until then over the day.
"""

import math
from collections.abc import Sequence

import numpy as np

from sunahead.outputs.wording import Note, compass_point, duration, note, side_of_picture
from sunahead.report import Point, Report, YearlyView

WORTH_A_TURN = 0.05
"""Of the yearly energy."""
WHOLE_CIRCLE = 0.9
"""A fisheye that covers less of the yearly energy is cut off by its sensor."""
OFF_CENTRE = 0.22
"""In picture fractions. Any nearer the middle, and a short view is due to the wind."""
NEAR_EDGE = 0.12
"""At the solstices, the path through a well aimed wide lens comes nearly this close."""
LEAST_CROSSING = 0.5
WIDE_GLARE = 0.15


def aiming_notes(report: Report, reach: Sequence[tuple[Point, float]], window_s: int) -> list[Note]:
    notes = (
        _turn_for_the_year(report) if report.yearly_view else _turn_for_the_day(report),
        _sun_out_of_view(report)
        or _upwind(report, window_s)
        or _crosswind(report, reach, window_s)
        or _edge(report),
        _glare(report),
    )
    return [words for words in notes if words]


def better_aim(report: Report) -> Point | None:
    """The position that should be at the picture's centre, if that is worth a turn."""
    view = report.yearly_view
    if view is None or report.fisheye or view.best_energy_share < view.energy_share + WORTH_A_TURN:
        return None
    return view.best_aim


def _turn_for_the_year(report: Report) -> Note | None:
    view, aim = report.yearly_view, better_aim(report)
    if view and report.fisheye and view.energy_share < WHOLE_CIRCLE:
        cure = "Use a lens or a camera mode that shows the whole circle, and point it straight up."
        return note("quiet", _covered(view), f"The picture cuts off part of the sky. {cure}")
    if not (view and aim):
        return None
    turn = f"Turn the camera toward the {_side_of(aim)} of the picture"
    if _margin(aim) >= 0:
        turn += ", until the sky at the cross is in the middle"
    return note(
        "warn",
        _covered(view),
        f"{turn}. That would make it {view.best_energy_share:.0%}.",
    )


def _turn_for_the_day(report: Report) -> Note | None:
    """Only across the sun's path. A turn along it would gain one hour and lose another."""
    if report.fisheye or not _crosses_the_picture(report.sun_path):
        return None
    if max(map(_margin, report.sun_path)) >= NEAR_EDGE:
        return None
    path = np.array(report.sun_path) - 0.5
    along, offset = path[-1] - path[0], path.mean(axis=0)
    x, y = offset - along * (offset @ along) / (along @ along)
    return note(
        "warn",
        "The sun keeps to the edge of the picture all day.",
        f"Turn the camera a little toward the {side_of_picture((x, y))} of the picture. Leave room "
        "on the other side, where the sun may pass in another season.",
    )


def _sun_out_of_view(report: Report) -> Note | None:
    if report.sun is None:  # Somebody who sees no sun in the picture is tempted to turn it.
        is_aimed = report.yearly_view and not (report.fisheye or better_aim(report))
        return (
            note("quiet", "The camera is well aimed.", _turning_advice(report))
            if is_aimed
            else None
        )
    if _margin(report.sun.position) >= 0:
        return None
    what = f"The sun is beyond the {_side_of(report.sun.position)} of the picture."
    return note("quiet", what, _turning_advice(report))


def _upwind(report: Report, window_s: int) -> Note | None:
    """The view is too short in the direction that clouds are coming from."""
    sun, wind, forecast = report.sun, report.wind, report.forecast
    if not (sun and wind and forecast) or forecast.horizon_s >= window_s:
        return None
    upwind = -wind.velocity_per_s[0], -wind.velocity_per_s[1]
    source = f"{side_of_picture(upwind)} of the picture"
    if wind.from_deg is not None and report.power and report.power.oriented:
        source = compass_point(wind.from_deg)
    warning = f"only {duration(forecast.horizon_s)} of warning from the {source}"
    offset = sun.position[0] - 0.5, sun.position[1] - 0.5
    if offset[0] * upwind[0] + offset[1] * upwind[1] > OFF_CENTRE * math.hypot(*upwind):
        return note("quiet", f"The sun is near the edge: {warning}.", _turning_advice(report))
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
        _turning_advice(report),
    )


def _edge(report: Report) -> Note | None:
    """With no cloud to time, as when installing on a fine day."""
    if report.sun is None or report.fisheye or _margin(report.sun.position) >= NEAR_EDGE:
        return None
    side = _side_of(report.sun.position)
    what = f"The sun is near the {side} edge, so clouds from there will come with little warning."
    return note("quiet", what, _turning_advice(report))


def _glare(report: Report) -> Note | None:
    sun = report.sun
    if report.too_bright or not (sun and sun.seen and sun.glare_radius > WIDE_GLARE):
        return None
    return note(
        "warn",
        "Wide glare hides the clouds next to the sun.",
        "Clean the lens or dome, and shorten the camera's exposure.",
    )


def _turning_advice(report: Report) -> str:
    """Whether to turn a camera whose view is poor at this hour."""
    if report.fisheye:
        return "That is normal for a low sun. A fisheye should point straight up."
    if better_aim(report):
        return "Aim for the whole year, as the note above says, and not for this hour."
    if view := report.yearly_view:
        return (
            f"Leave the camera as it is: its view covers {view.energy_share:.0%} of the yearly "
            "energy. Only a wider lens would cover much more."
        )
    return "That is normal early and late in the day. Judge the aim only at noon."


def _covered(view: YearlyView) -> str:
    return f"The sun is in view for {view.energy_share:.0%} of the yearly energy."


def _crosses_the_picture(path: Sequence[Point]) -> bool:
    """A path that is known for only part of the day says nothing of the rest."""
    if not path or math.dist(path[0], path[-1]) < LEAST_CROSSING:
        return False
    return max(_margin(path[0]), _margin(path[-1])) < NEAR_EDGE


def _margin(position: Point) -> float:
    """To the picture's nearest edge; negative outside it."""
    return 0.5 - max(abs(position[0] - 0.5), abs(position[1] - 0.5))


def _side_of(position: Point) -> str:
    return side_of_picture((position[0] - 0.5, position[1] - 0.5))
