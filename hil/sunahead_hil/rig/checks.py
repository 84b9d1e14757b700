"""What a run showed, as checks that pass or fail, for the terminal and for the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from sunahead.outputs.registers import COUNTER_MODULUS
from sunahead_hil.rig.player import Outcome
from sunahead_hil.rig.reply_checker import ReplyChecker
from sunahead_hil.terminal import Figures, number

_MUST_NOT_HAPPEN = (
    "torn reads",
    "stale values marked usable",
    "forecasts from bad pictures",
    "malformed replies",
    "failed polls",
)
_MISSED_SHARE = 0.02
_LOST_SHARE = 0.1


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    at_most: float | None = None
    example: str | None = None

    @property
    def passed(self) -> bool:
        return self.at_most is None or self.value <= self.at_most


@dataclass(frozen=True)
class Verdict:
    name: str
    checks: Sequence[Check]
    statuses: dict[str, int]
    """How many polls found each."""
    steps: Sequence[Outcome] = ()
    details: dict[str, object] = field(default_factory=dict)
    """More for the report, as `more_tables` is for the terminal."""
    more_tables: Sequence[Figures] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks) and all(s.passed for s in self.steps)

    def as_json(self) -> dict[str, object]:
        return {
            "name": self.name,
            "passed": self.passed,
            "checks": [asdict(check) | {"passed": check.passed} for check in self.checks],
            "statuses": self.statuses,
            "steps": [asdict(step) for step in self.steps],
            **self.details,
        }

    def tables(self) -> list[Figures]:
        steps = [
            (each.step, str(each.frames), each.expected, each.status, _word(each.passed))
            for each in self.steps
            if each.expected or not each.passed
        ]
        checks = [
            (check.name, _figure(check.value), "", "")
            if check.at_most is None
            else (check.name, _figure(check.value), _figure(check.at_most), _word(check.passed))
            for check in self.checks
        ]
        notes = [f"First of the {c.name}: {c.example}" for c in self.checks if c.example]
        if polls := [f"{count} {status}" for status, count in self.statuses.items()]:
            notes.append(f"Polls: {', '.join(polls)}")
        tables = [Figures(self.name, ("", "found", "at most", ""), checks, "\n".join(notes))]
        if steps:
            tables.append(Figures("Steps", ("", "frames", "expected", "found", ""), steps))
        return [*tables, *self.more_tables]


def checks_of(checker: ReplyChecker, *, keep_up: bool) -> list[Check]:
    def limit(value: float) -> float | None:
        return value if keep_up else None

    latencies_ms = 1000 * np.array(checker.latencies_s or [np.nan])
    missed = 0
    if checker.first and checker.latest:
        missed = checker.latest.values.missed_deadlines - checker.first.values.missed_deadlines
    lost = max(0, checker.good_sent - checker.processed)
    return [
        Check("frames processed", checker.processed),
        Check(
            "good pictures not processed", lost, limit(max(2, checker.good_sent * _LOST_SHARE // 1))
        ),
        Check(
            "missed deadlines",
            missed % COUNTER_MODULUS,
            limit(max(2, checker.processed * _MISSED_SHARE // 1)),
        ),
        Check("latency, median, ms", float(np.median(latencies_ms))),
        Check(
            "latency, p95, ms",
            float(np.percentile(latencies_ms, 95)),
            limit(1000 * checker.period_s),
        ),
        Check("latency, longest, ms", float(latencies_ms.max())),
        *(
            Check(kind, checker.faults[kind], 0, checker.examples.get(kind))
            for kind in _MUST_NOT_HAPPEN
        ),
    ]


def _figure(value: float) -> str:
    return number(value, ".0f" if float(value).is_integer() else ".1f")


def _word(passed: bool) -> str:
    return "pass" if passed else "FAIL"
