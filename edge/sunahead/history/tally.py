"""Events counted up, and the count in plain words."""

import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sunahead.history.events import Event

_LONG_ALARMS_S = 600
"""A warning that is stuck on is a single false alarm, so the length must be told too."""


@dataclass(frozen=True)
class Tally:
    shadings: int
    shadings_warned: int
    median_lead_s: float | None
    """Over the shadings that were warned of."""
    false_warnings: int
    by_meter: int = 0
    """How many of the shadings and false warnings the plant's meter judged."""
    by_version_1_rules: int = 0
    """How many of them come from a version 1 file."""
    too_late: int = 0
    too_early: int = 0
    false_warning_s: float = 0.0
    lost_wh: float | None = None
    shadings_unjudged: int = 0
    """Those whose start was not seen. They are not among `shadings`."""
    limits_w: frozenset[float | None] = frozenset()
    """What the warning was about. None stands for shade."""

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        counts: Counter[str | None] = Counter()
        leads_s, losses_wh, limits_w, false_warning_s = [], [], set(), 0.0
        for event in events:
            if event.lost_wh is not None:
                losses_wh.append(event.lost_wh)
            if event.kind == "shading" or event.outcome == "false":
                limits_w.add(event.below_w)
            if event.outcome in ("true", "unjudged"):
                counts["unjudged"] += event.kind == "shading"
                continue
            counts.update((event.kind, event.judged_by, event.missed_because))
            counts["milder"] += event.length_s is None
            if event.outcome == "warned":
                leads_s.append(event.warning_s)
            if event.outcome == "false":
                false_warning_s += event.warning_s
        return cls(
            shadings=counts["shading"],
            shadings_warned=len(leads_s),
            median_lead_s=statistics.median(leads_s) if leads_s else None,
            false_warnings=counts["warning"],
            by_meter=counts["meter"],
            by_version_1_rules=counts["milder"],
            too_late=counts["too_late"],
            too_early=counts["too_early"],
            false_warning_s=false_warning_s,
            lost_wh=sum(losses_wh) if losses_wh else None,
            shadings_unjudged=counts["unjudged"],
            limits_w=frozenset(limits_w),
        )

    def sentence(self, *, has_gaps: bool = False) -> str:
        alarms = f"{self.false_warnings or 'no'} false alarm{'s' * (self.false_warnings != 1)}"
        if self.false_warning_s >= _LONG_ALARMS_S:
            alarms += f", lasting {self.false_warning_s / 60:,.0f} minutes in all"
        unjudged = self.shadings_unjudged
        if unjudged and not self.shadings:
            return f"{unjudged} {self._noun(unjudged)} could not be judged; {alarms}."
        if not self.shadings and has_gaps:
            return f"No {self._noun(1)} was seen in the time that could be judged; {alarms}."
        if not self.shadings:
            return f"There were no {self._noun(0)}; {alarms}."
        verb = "was" if 1 in (self.shadings, self.shadings_warned) else "were"
        noun = self._noun(self.shadings)
        words = f"{self.shadings_warned} of {self.shadings} {noun} {verb} warned of"
        if self.shadings_warned and self.median_lead_s is not None:
            typically = "typically " if self.shadings_warned > 1 else ""
            words += f", {typically}{self.median_lead_s:.0f} s ahead"
        elif self.too_late or self.too_early:
            words += " at a useful time"
        if unjudged:
            words += f", and {unjudged} more could not be judged"
        return f"{words}; {alarms}."

    def untimely(self) -> str:
        """Empty if no shading was missed in spite of a warning."""
        counts = {"too late": self.too_late, "too early": self.too_early}
        faults = [f"{when} for {count}" for when, count in counts.items() if count]
        return f"Of those missed, the warning came {' and '.join(faults)}." if faults else ""

    def judged_by(self) -> str:
        """Empty if there was nothing to judge."""
        by_camera = self.shadings + self.false_warnings - self.by_meter
        if self.by_meter and by_camera:
            percent = min(max(round(100 * self.by_meter / (self.by_meter + by_camera)), 1), 99)
            return f"The plant's meter judged {percent}% of these, and the camera itself the rest."
        if by_camera:
            return "Judged by the camera itself, not by a meter."
        return "Judged by the plant's meter." if self.by_meter else ""

    def _noun(self, count: int) -> str:
        ending = "s" * (count != 1)
        limit_w, *others = self.limits_w or [None]
        if others:
            return f"drop{ending} in sun or power"
        if limit_w is None:
            return f"shading{ending}"
        return f"drop{ending} below {limit_w / 1000:,.10g} kW"
