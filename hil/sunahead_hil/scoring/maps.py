"""Forecast cloud maps against the maps that were seen later. This needs no reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunahead.clouds.scene import FrameScene
from sunahead.forecast.verification import skill_score
from sunahead.report import Method, Report, Scene
from sunahead.sky.lens import Lens

MAP_LEADS_S = (30, 60, 120, 240)

_ISSUE_EVERY_S = 30.0
"""Forecasts closer together than this share most of their errors, and maps are slow to make."""
_LEAD_TOLERANCE = 0.2


@dataclass(frozen=True)
class MapScore:
    maps: int
    rmse: float
    skill: float
    """Over the map of the issuing frame, left where it was."""
    pixel_share: float
    """Of the sky seen later, the part that every method had a forecast for. Only it is scored."""


class _Pending(NamedTuple):
    scene: Scene
    issued_s: float
    lead_s: int


@dataclass
class _Sums:
    squares: dict[Method, float]
    unmoved_squares: float = 0.0
    maps: int = 0
    pixels: int = 0
    seen_pixels: int = 0


class MapScorer:
    def __init__(self, methods: Sequence[Method], leads_s: Sequence[int]) -> None:
        self._methods = methods
        self._sums = {lead_s: _Sums(dict.fromkeys(methods, 0.0)) for lead_s in leads_s}
        self._pending: list[_Pending] = []
        self._issued_s = -math.inf
        self._previous_s = -math.inf

    @property
    def waiting(self) -> bool:
        return bool(self._pending)

    def issue(self, report: Report) -> None:
        now_s = report.frame.time_s
        if report.scene and now_s - self._issued_s >= _ISSUE_EVERY_S:
            self._issued_s = now_s
            self._pending += [_Pending(report.scene, now_s, lead) for lead in self._sums]

    def verify(self, report: Report) -> None:
        """Score each pending forecast on the frame nearest to its lead."""
        now_s = report.frame.time_s
        half_step_s, self._previous_s = (now_s - self._previous_s) / 2, now_s
        later = []
        for pending in self._pending:
            elapsed_s = now_s - pending.issued_s
            tolerance_s = _LEAD_TOLERANCE * pending.lead_s
            same_plane = _lens(pending.scene) == _lens(report.scene)
            if elapsed_s < pending.lead_s - min(half_step_s, tolerance_s):
                later.append(pending)
            elif report.scene and same_plane and elapsed_s <= pending.lead_s + tolerance_s:
                self._add(pending, elapsed_s, report.scene)
        self._pending = later

    def scores(self) -> dict[Method, dict[int, MapScore]]:
        return {
            method: {lead_s: _score(sums, method) for lead_s, sums in self._sums.items()}
            for method in self._methods
        }

    def _add(self, pending: _Pending, elapsed_s: float, scene: Scene) -> None:
        outcome, unmoved = scene.cloud_map(), pending.scene.cloud_map()
        if outcome.shape != unmoved.shape:
            return
        maps = [unmoved, *(pending.scene.forecast_map(elapsed_s, m) for m in self._methods)]
        errors = np.stack(maps) - outcome
        errors = errors[:, np.isfinite(errors).all(axis=0)]
        unmoved_squares, *squares = np.square(errors, dtype=float).sum(axis=1).tolist()
        sums = self._sums[pending.lead_s]
        sums.maps += 1
        sums.pixels += errors.shape[1]
        sums.seen_pixels += int(np.isfinite(outcome).sum())
        sums.unmoved_squares += unmoved_squares
        for method, total in zip(self._methods, squares, strict=True):
            sums.squares[method] += total


def _lens(scene: Scene | None) -> Lens | None:
    return scene.lens if isinstance(scene, FrameScene) else None


def _score(sums: _Sums, method: Method) -> MapScore:
    if not sums.pixels:
        return MapScore(sums.maps, math.nan, math.nan, math.nan)
    squares = sums.squares[method]
    skill = skill_score(math.sqrt(squares), math.sqrt(sums.unmoved_squares))
    share = sums.pixels / sums.seen_pixels
    return MapScore(sums.maps, math.sqrt(squares / sums.pixels), skill, share)
