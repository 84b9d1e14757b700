"""Several polled daemons, one row for each. A row is never wrapped, so that grep can pick it."""

from collections.abc import Mapping

from rich.text import Text

from sunahead.outputs.client import PollError
from sunahead.outputs.problems import names_of
from sunahead.outputs.registers import Values
from sunahead.outputs.wording import watts
from sunahead.status import Flag

_HEADING = ("Host", "Status", "Age", "CSI", "Power", "Warning", "Relay", "Health")
_NOT_THE_SKY = Flag.REPLAY | Flag.REHEARSAL


def render_rows(polls: Mapping[str, Values | PollError]) -> Text:
    rows: list[tuple[tuple[str, ...], str]] = [(_HEADING, "dim")]
    for place, poll in polls.items():
        if isinstance(poll, PollError):
            rows.append(((place, "unreachable", "-", "-", "-", "-", "-", str(poll)), "red"))
        else:
            rows.append(((place, *_cells(poll)), "red" if poll.problems else ""))
    widths = [max(len(cells[column]) for cells, _ in rows) for column in range(len(_HEADING))]
    return Text("\n").join(
        Text("  ".join(map(str.ljust, cells, widths)).rstrip(), style) for cells, style in rows
    )


def _cells(values: Values) -> tuple[str, ...]:
    switch = {None: "-", True: "on", False: "off"}
    health = ["unknown"] if values.problems is None else names_of(values.problems) or ["healthy"]
    return (
        values.status.label,
        "-" if values.age_s is None else f"{values.age_s:.0f} s",
        "-" if values.csi_now is None else f"{values.csi_now:.2f}",
        "-" if values.ac_now_w is None else watts(values.ac_now_w),
        switch[values.warning],
        switch[values.relay_on],
        ", ".join(health + [str(flag.name).lower() for flag in values.flags & _NOT_THE_SKY]),
    )
