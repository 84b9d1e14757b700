"""From registers back to named values, as a client sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sunahead.arrays import Series
from sunahead.outputs.problems import Problem, names_of
from sunahead.outputs.registers.layout import NO_VALUE, Register
from sunahead.outputs.registers.register_map import BLOCKS, OVERVIEW
from sunahead.status import Flag, Status


@dataclass(frozen=True)
class Values:
    """The table's registers under their names, in their units. None is "no value"."""

    map_version: int
    status: Status
    flags: Flag
    sequence: int
    age_s: float | None
    frame_unix_s: int | None
    lead_step_s: int
    horizon_s: int | None
    csi_now: float | None
    window_min_csi: float | None
    window_min_p10: float | None
    window_p_shade: float | None
    shade_begins_s: int | None
    shade_ends_s: int | None
    warning: bool | None
    cloud_cover: float | None
    cloud_speed_per_min: float | None
    cloud_from_picture_deg: int | None
    cloud_from_deg: int | None
    cycle_s: float | None
    missed_deadlines: int
    dropped_frames: int
    bad_frames: int
    skill_60_s: float | None
    skill_120_s: float | None
    skill_300_s: float | None
    reference_skill_120_s: float | None
    ghi_now_w_m2: int | None
    clear_ghi_now_w_m2: int | None
    ac_now_w: int | None
    clear_ac_now_w: int | None
    sun_elevation_deg: float | None
    csi: Series | None
    p10: Series | None
    p90: Series | None
    p_shade: Series | None
    ghi_w_m2: Series | None
    ghi_p10_w_m2: Series | None
    ghi_p90_w_m2: Series | None
    clear_ghi_w_m2: Series | None
    ac_w: Series | None
    ac_p10_w: Series | None
    ac_p90_w: Series | None
    clear_ac_w: Series | None
    window_min_ac_w: int | None = None
    window_min_ac_p10_w: int | None = None
    warning_below_w: int | None = None
    relay_on: bool | None = None
    problems: Problem | None = None
    headroom_w: int | None = None

    def as_json(self) -> dict[str, Any]:
        """The same, with the status, flags and problems by name, and with null for "no value"."""
        plain = {
            name: [None if np.isnan(item) else item for item in value.tolist()]
            if isinstance(value, np.ndarray)
            else value
            for name, value in vars(self).items()
        }
        flags = [name.lower() for name, flag in Flag.__members__.items() if flag in self.flags]
        problems = None if self.problems is None else names_of(self.problems)
        return plain | {"status": self.status.label, "flags": flags, "problems": problems}


def decode(words: Mapping[int, int]) -> Values:
    """Decode registers given by address: 0 to 100, and whichever other blocks were read."""
    others = (r for block in BLOCKS if block is not OVERVIEW for r in block.registers[1:])
    fields = {r.name: _decode(r, words) for r in (*OVERVIEW.registers, *others)}
    fields["status"] = Status(fields["status"])
    fields["flags"] = Flag((fields["flags"] or 0) | (fields.pop("more_flags") or 0) << 16)
    for name, kind in (("warning", bool), ("relay_on", bool), ("problems", Problem)):
        fields[name] = None if fields[name] is None else kind(fields[name])
    return Values(**fields)


def _decode(register: Register, words: Mapping[int, int]) -> Any:
    own = [words.get(address, NO_VALUE) for address in register.addresses]
    if own.count(NO_VALUE) == len(own):
        return None
    size = register.format.size
    values = [register.format.decode(own[at : at + size]) for at in range(0, len(own), size)]
    return values[0] if register.count == 1 else np.array(values, dtype=float)
