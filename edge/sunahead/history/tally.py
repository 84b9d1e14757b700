"""Events counted up, and the count in plain words."""

import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sunahead.history.events import Event


@dataclass(frozen=True)
class Tally:
    shadings: int
    shadings_warned: int
    median_lead_s: float | None
    """Over the shadings that were warned of."""
    false_warnings: int
    by_meter: int = 0
    """How many of the shadings and false warnings the plant's meter judged."""

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        counts: Counter[str] = Counter()
        leads_s = []
        for event in events:
            if event.outcome in ("warned", "missed", "false"):
                counts.update((event.kind, event.judged_by))
            if event.outcome == "warned":
                leads_s.append(event.warning_s)
        median_lead_s = statistics.median(leads_s) if leads_s else None
        return cls(
            counts["shading"], len(leads_s), median_lead_s, counts["warning"], counts["meter"]
        )

    def sentence(self) -> str:
        alarms = f"{self.false_warnings or 'no'} false alarm{'s' * (self.false_warnings != 1)}"
        if not self.shadings:
            return f"There were no shadings; {alarms}."
        noun = "shading" if self.shadings == 1 else "shadings"
        verb = "was" if 1 in (self.shadings, self.shadings_warned) else "were"
        words = f"{self.shadings_warned} of {self.shadings} {noun} {verb} warned of"
        if self.shadings_warned and self.median_lead_s is not None:
            typically = "typically " if self.shadings_warned > 1 else ""
            words += f", {typically}{self.median_lead_s:.0f} s ahead"
        return f"{words}; {alarms}."

    def judged_by(self) -> str:
        """Empty if there was nothing to judge."""
        by_camera = self.shadings + self.false_warnings - self.by_meter
        if self.by_meter and by_camera:
            percent = min(max(round(100 * self.by_meter / (self.by_meter + by_camera)), 1), 99)
            return f"The plant's meter judged {percent}% of these, and the camera itself the rest."
        if by_camera:
            return "Judged by the camera itself, not by a meter."
        return "Judged by the plant's meter." if self.by_meter else ""
