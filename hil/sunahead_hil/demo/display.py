"""The demo's display: a live screen on a terminal, and plain lines in a log."""

import math

import cv2
import numpy as np
from rich.color import Color
from rich.console import Group, RenderableType
from rich.style import Style
from rich.table import Table
from rich.text import Text

from sunahead.arrays import Array, Picture
from sunahead.outputs.outlook import outlook
from sunahead.outputs.registers import Values
from sunahead.report import LEAD_STEP_S, LEADS_S, SHADE_CSI
from sunahead_hil.demo.poll_log import LOOK_BACK_S, WARNING_WINDOW_S, PollLog
from sunahead_hil.terminal import number

LOG_HEADINGS = (
    f"     elapsed  status    CSI  said {LOOK_BACK_S} s ago  the next ten minutes   warning"
)

_BARS = " ▁▂▃▄▅▆▇█"
_SKY_CELLS = (32, 12)
_PAST_S = np.linspace(-900, 0, 61)


def screen(log: PollLog, picture: Picture, footer: str) -> RenderableType:
    values, now_s = log.polls[-1], log.times_s[-1]
    csi = np.full(len(LEADS_S), np.nan) if values.csi is None else values.csi
    forecast = Group(
        Text(f"{_elapsed(now_s)}  {values.status.label}  CSI {number(csi[0], '.2f')}", "bold"),
        Text(_headline(values), "bold white on red" if values.warning else "green"),
        Text("\nSunshine in the next ten minutes", "dim"),
        _chart(np.interp(np.linspace(0, LEADS_S[-1], 41), LEADS_S, csi), rows=7),
        Text("now     +2      +4      +6      +8    +10", "dim"),
    )
    top = Table.grid(padding=(0, 3))
    top.add_row(_picture(picture), forecast)
    past = Table.grid(padding=(0, 1))
    said = log.forecast_for(now_s + _PAST_S, LOOK_BACK_S)
    past.add_row(f"\nForecast\n{LOOK_BACK_S} s earlier", _chart(said, rows=3))
    past.add_row("\nWhat came", _chart(log.outcome(now_s + _PAST_S), rows=3))
    past.add_row("", Text(f"{'-15 min':20}{'-10':20}{'-5':18}now", "dim"))
    return Group(top, "", past, Text(footer, "dim"))


def log_line(log: PollLog) -> str:
    values, now_s = log.polls[-1], np.array(log.times_s[-1:])
    came, said = log.outcome(now_s)[0], log.forecast_for(now_s, LOOK_BACK_S)[0]
    ahead = "" if values.csi is None else _chart(values.csi[:: 30 // LEAD_STEP_S], rows=1).plain
    warning = "on" if values.warning else ""
    return (
        f"{_elapsed(now_s[0]):>12}  {values.status.label:8} {number(came, '.2f'):>4}  "
        f"{number(said, '.2f'):>13}  {ahead:21}  {warning:7}  {_headline(values)}"
    )


def _headline(values: Values) -> str:
    if not values.status.usable:
        return "No forecast"
    return outlook(values, values.flags, WARNING_WINDOW_S)["what"]


def _elapsed(time_s: float) -> str:
    """With its units, so that it cannot be taken for a time of day."""
    return "{} min {:02d} s".format(*divmod(round(time_s), 60))


def _chart(csi: Array, rows: int) -> Text:
    """Deep shade keeps a sliver of a bar, so that it differs from no value."""
    steps = len(_BARS) - 1
    chart = Text(no_wrap=True)
    for row in reversed(range(rows)):
        for value in csi.tolist():
            height = 0 if math.isnan(value) else max(1, round(value * rows * steps))
            bar = _BARS[min(max(height - row * steps, 0), steps)]
            chart.append(bar, "bright_blue" if value < SHADE_CSI else "yellow")
        chart.append("\n" if row else "")
    return chart


def _picture(pixels: Picture) -> Text:
    """Each character is two pixels: an upper half block, and its background."""
    columns, rows = _SKY_CELLS
    small = cv2.resize(pixels, (columns, 2 * rows), interpolation=cv2.INTER_AREA)
    rgb = cv2.cvtColor(small, cv2.COLOR_BGR2RGB if small.ndim == 3 else cv2.COLOR_GRAY2RGB).tolist()
    lines = [Text() for _ in range(rows)]
    for line, uppers, lowers in zip(lines, rgb[::2], rgb[1::2], strict=True):
        for upper, lower in zip(uppers, lowers, strict=True):
            line.append("▀", Style(color=Color.from_rgb(*upper), bgcolor=Color.from_rgb(*lower)))
    return Text("\n", no_wrap=True).join(lines)
