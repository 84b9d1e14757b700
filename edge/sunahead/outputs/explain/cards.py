"""One card for each inset: its snapshots, its eigenvalues in words, and its future."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from sunahead.arrays import Field
from sunahead.outputs.explain.panels import Panel
from sunahead.outputs.explain.stages import Stages
from sunahead.outputs.wording import duration
from sunahead.report import LEADS_S

_STEADY = 0.1  # a smaller share of a cloud, gained or lost, is no change
_GONE = 0.1
_SLOW_S = 3 * float(LEADS_S[-1])
_MOSTLY_SEEN = 0.8
_OUTSIDE = 0.75  # the brightness of a tile outside its inset


@dataclass(frozen=True)
class InsetCard:
    number: int
    arrival_s: float | None
    lead_s: float
    snapshots: list[Panel]
    eigenvalues: list[complex]
    modes: list[tuple[complex, str]]
    """A conjugate pair is listed once."""
    leading: tuple[float, str] | None
    future: Panel
    came: Panel | None
    expected: str
    outcome: str | None

    @classmethod
    def of(cls, stages: Stages, index: int) -> Self:
        area = stages.inset_labels == index + 1
        left, top, width, height = cv2.boundingRect(area.view(np.uint8))
        box = np.s_[top : top + height, left : left + width]

        def tile(cloud: Field) -> Panel:
            return Panel.of_clouds(np.where(area, cloud, 0)[box], np.where(area, 1, _OUTSIDE)[box])

        now, seen = stages.inset_snapshots[-1], area & np.isfinite(stages.future_came)
        is_seen = now[seen].sum() > _MOSTLY_SEEN * now[area].sum()
        kept = sorted(filter(None, stages.eigenvalues[index].tolist()), key=lambda z: abs(z - 1))
        leading = float(stages.leading_eigenvalues[index].real)
        arrival_s = float(stages.arrivals_s[index])
        return cls(
            number=index + 1,
            arrival_s=None if math.isnan(arrival_s) else arrival_s,
            lead_s=float(stages.future_leads_s[index]),
            snapshots=[tile(each) for each in stages.inset_snapshots],
            eigenvalues=kept,
            modes=[(z, mode_in_words(z, stages.step_s)) for z in kept if z.imag >= 0],
            leading=None
            if math.isnan(leading)
            else (leading, mode_in_words(leading, stages.step_s)),
            future=tile(stages.future_cloud),
            came=tile(stages.future_came) if seen.any() else None,
            expected=_change(now[area], stages.future_cloud[area]),
            outcome=_change(now[seen], stages.future_came[seen]) if is_seen else None,
        )


def inset_cards(stages: Stages) -> list[InsetCard]:
    """Those that will reach the sun come first, in the order of their arrival."""
    return [InsetCard.of(stages, i) for i in np.argsort(stages.arrivals_s, kind="stable").tolist()]


def mode_in_words(eigenvalue: complex, step_s: float) -> str:
    """ω = log(λ) / Δt. Its real part is the rate of growth, and its imaginary part of turning."""
    omega = cmath.log(eigenvalue or 1e-300) / step_s
    words = "steady"
    if abs(omega.real) * _SLOW_S > math.log(2):
        verb = "grows, doubling" if omega.real > 0 else "decays, halving"
        words = f"{verb} in {_time(math.log(2) / abs(omega.real))}"
    if abs(omega.imag) * _SLOW_S > math.tau:
        words += f"; oscillates every {_time(math.tau / abs(omega.imag))}"
    return words


def _time(seconds: float) -> str:
    words = f"{seconds:.0f} s" if seconds < 55 else duration(seconds)
    return words.replace(" ", "\N{NO-BREAK SPACE}")


def _change(now: Field, then: Field) -> str:
    ratio = float(then.sum() / max(now.sum(), 1e-6))
    if ratio < _GONE:
        return "dissolves"
    if abs(ratio - 1) < _STEADY:
        return "holds steady"
    if ratio >= 2:
        return "more than doubles"
    return f"{'grows' if ratio > 1 else 'decays'} by {abs(ratio - 1):.0%}"
