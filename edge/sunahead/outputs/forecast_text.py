"""A polled forecast, laid out for a person at a terminal."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sunahead.arrays import Series
from sunahead.outputs.outlook import outlook
from sunahead.outputs.problems import PROBLEM_MEANINGS
from sunahead.outputs.registers import Values
from sunahead.outputs.registers.meanings import FLAG_MEANINGS, STATUS_MEANINGS
from sunahead.outputs.wording import watts
from sunahead.report import LEAD_STEP_S, LEADS_S, SHADE_CSI
from sunahead.status import Flag, Status

_TABLE_LEADS_S = (0, 30, 60, 120, 180, 300, 600)
_CHART_ROWS = 8
_AXIS_WIDTH = 6
_SATURATED_AGE_S = 6553.4
_STATUS_COLOURS = {Status.OK: "green", Status.DEGRADED: "yellow", Status.STALE: "red"}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_PICTURE_SIDES = (
    *("top", "top right", "right", "bottom right"),
    *("bottom", "bottom left", "left", "top left"),
)


def render(values: Values, place: str, *, width: int = 80, unicode: bool = True) -> RenderableType:
    parts: list[RenderableType] = [_heading(values, place), ""]
    if values.csi is None:
        parts.append(Text(f"No forecast. {STATUS_MEANINGS[values.status]}"))
    else:
        chart = _chart(values, values.csi, width, " ▁▂▃▄▅▆▇█░" if unicode else "  ..::###'")
        parts += [_outlook(values), "", *chart, "", _lead_table(values, values.csi)]
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="dim", no_wrap=True)
    for label, fact in (*_facts(values), *_notes(values)):
        facts.add_row(label, Text(fact))
    return Group(*parts, "", facts)


def _heading(values: Values, place: str) -> Text:
    colour = _STATUS_COLOURS.get(values.status, "blue")
    heading = Text.assemble((place, "bold"), "  ", (values.status.label, f"bold {colour}"))
    if values.frame_unix_s is not None and values.age_s is not None:
        taken = datetime.fromtimestamp(values.frame_unix_s).astimezone()
        age = f"{values.age_s:.1f} s" if values.age_s < 60 else _duration(values.age_s)
        if values.age_s >= _SATURATED_AGE_S:
            age = f"over {_duration(_SATURATED_AGE_S // 60 * 60)}"
        heading.append(f"  frame {values.sequence}, {taken:%Y-%m-%d %H:%M:%S %Z}, {age} old", "dim")
    return heading


def _outlook(values: Values) -> Text:
    words = outlook(values, values.flags, below_w=values.warning_below_w)
    line = Text.assemble((f"{words['what']}.", "bold"), f" {words['todo']}")
    if values.warning:
        line.append("  ").append(" RAMP WARNING ", "bold white on red")
    return line


def _chart(values: Values, csi: Series, width: int, glyphs: str) -> Iterator[Text]:
    """A bar for each lead. `glyphs` are the nine heights of a cell, then the mark for the band."""
    stride = 1 if width >= _AXIS_WIDTH + len(LEADS_S) + 3 else 2
    leads = range(0, len(LEADS_S), stride)
    top = np.nan_to_num(csi if values.p90 is None else values.p90) * _CHART_ROWS
    eighths = np.rint(np.nan_to_num(csi) * _CHART_ROWS * 8).astype(int)
    yield Text(f"Direct sunlight (CSI); {glyphs[-1]} up to the 90th percentile", "dim")
    for row in reversed(range(_CHART_ROWS)):
        label = {_CHART_ROWS - 1: "1.0", _CHART_ROWS // 2 - 1: "0.5"}.get(row, "")
        line = Text.assemble((f"{label:>4} |", "dim"))
        for lead in leads:
            height = min(max(eighths[lead] - 8 * row, 0), 8)
            if height == 0 and top[lead] > row + 0.5:
                line.append(glyphs[-1], "dim")
            else:
                line.append(glyphs[height], "blue" if csi[lead] < SHADE_CSI else "yellow")
        yield line
    per_tick = 120 // LEAD_STEP_S // stride
    ticks = "".join(f"{minute or 'now':<{per_tick}}" for minute in range(0, 10, 2))
    yield Text(f"{'min':>4}  {ticks}10", "dim")


def _lead_table(values: Values, csi: Series) -> Table:
    leads = [lead_s // LEAD_STEP_S for lead_s in _TABLE_LEADS_S]
    columns = {"Lead": [_duration(lead_s) if lead_s else "now" for lead_s in _TABLE_LEADS_S]}
    columns["CSI"] = [f"{csi[i]:.2f}" for i in leads]
    if values.p10 is not None and values.p90 is not None:
        columns["p10-p90"] = [f"{values.p10[i]:.2f}-{values.p90[i]:.2f}" for i in leads]
    if values.p_shade is not None:
        columns["Shade"] = [f"{values.p_shade[i]:.0%}" for i in leads]
    if values.ghi_w_m2 is not None:
        columns["GHI W/m2"] = [f"{values.ghi_w_m2[i]:.0f}" for i in leads]
    if values.ac_w is not None and values.ac_p10_w is not None and values.ac_p90_w is not None:
        unit, unit_w = ("MW", 1e6) if values.ac_p90_w.max() >= 1e6 else ("kW", 1e3)
        digits = 2 if values.ac_p90_w.max() < 10 * unit_w else 1
        expected, low, high = (
            [f"{series[i] / unit_w:.{digits}f}" for i in leads]
            for series in (values.ac_w, values.ac_p10_w, values.ac_p90_w)
        )
        columns[f"AC {unit}"] = expected
        columns[f"p10-p90 {unit}"] = [f"{a}-{b}" for a, b in zip(low, high, strict=True)]
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in columns:
        table.add_column(heading, justify="right", overflow="fold")
    for row in zip(*columns.values(), strict=True):
        table.add_row(*row)
    return table


def _facts(values: Values) -> Iterator[tuple[str, str]]:
    if values.window_p_shade is not None and values.window_min_csi is not None:
        below_w = values.warning_below_w
        event = "shade" if below_w is None else f"less than {watts(below_w)}"
        chance = f"{values.window_p_shade:.0%} chance of {event}"
        yield "Window", f"{chance}, lowest CSI {values.window_min_csi:.2f}"
    if values.window_min_ac_w is not None and values.window_min_ac_p10_w is not None:
        expected, cautious = values.window_min_ac_w, values.window_min_ac_p10_w
        yield "Power", f"lowest in the window {expected:,} W, at p10 {cautious:,} W"
    if values.relay_on is not None:
        yield "Relay", f"the load is {'on' if values.relay_on else 'off'}"
    if values.horizon_s is not None and Flag.SUN_OUT_OF_VIEW not in values.flags:
        yield "View", f"the camera sees {_duration(values.horizon_s)} ahead"
    if values.cloud_cover is not None:
        yield "Clouds", f"{values.cloud_cover:.0%} cover{_motion(values)}"
    skills = {"1 min": values.skill_60_s, "2 min": values.skill_120_s, "5 min": values.skill_300_s}
    if known := [f"{skill:+z.0%} at {lead}" for lead, skill in skills.items() if skill is not None]:
        yield "Skill", f"{', '.join(known)}, over persistence"
    cycle = "" if values.cycle_s is None else f"{1000 * values.cycle_s:.0f} ms a frame; "
    counts = f"{values.missed_deadlines} late, {values.dropped_frames} dropped"
    yield "Frames", f"{cycle}{counts}, {values.bad_frames} bad"


def _notes(values: Values) -> Iterator[tuple[str, str]]:
    for problem, meaning in PROBLEM_MEANINGS.items():
        if values.problems and problem in values.problems:
            yield "Problem", meaning
    for flag, meaning in FLAG_MEANINGS.items():
        if flag in values.flags:
            yield "Note", meaning


def _motion(values: Values) -> str:
    if values.cloud_from_deg is not None:
        return f", from the {_COMPASS[round(values.cloud_from_deg / 45) % 8]}"
    if values.cloud_from_picture_deg is not None and values.cloud_speed_per_min:
        side = _PICTURE_SIDES[round(values.cloud_from_picture_deg / 45) % 8]
        return f", from the {side} of the picture"
    return ""


def _duration(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    parts = [f"{minutes} min" if minutes else "", f"{seconds} s" if seconds or not minutes else ""]
    return " ".join(filter(None, parts))
